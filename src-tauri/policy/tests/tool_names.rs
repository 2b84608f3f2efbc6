//! A tool or a route that a person names is the one that a call then matches, and no other.

use lanyard_policy::{Gate, Mode, Scope, Target, check_route, covers, lists_route, tool_name};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// Few letters, so that two names often nearly match. With `%`, one name could be another's spelling.
const NAME: &str = "[ab:/ \t\u{a0}é*]{1,4}";

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 2000, ..ProptestConfig::default() })]

    #[test]
    fn an_edit_token_for_one_name_covers_that_name_alone(named in NAME, called in NAME) {
        let gate: Gate = "g".parse().unwrap();
        let held = gate.edit_scope(&named).unwrap();
        let allows = |tool| covers(&held, &gate.call_scopes(tool).edit, Mode::Production);
        prop_assert!(allows(&named));
        prop_assert_eq!(allows(&called), named == called || named == "*");
        // What is stored reads back as itself.
        prop_assert_eq!(&held.as_str().parse::<Scope>().unwrap(), &held);
    }

    #[test]
    fn a_route_that_passes_the_check_is_matched_by_its_call(path in "(/[a1:.*?{ é]{0,3}){1,3}") {
        let (gate, written): (Gate, _) = ("g".parse().unwrap(), format!("DELETE {path}"));
        if check_route(&written).is_ok() {
            let call = Target::Route { method: "DELETE", path: &path, may_override_method: false };
            prop_assert!(!path.contains(['*', '?', '{', ' ', 'é']), "{path}");
            prop_assert_eq!(gate.edit_scope(&tool_name(written)).unwrap(), gate.call_scopes(&call.tool()).edit);
        }
    }

    #[test]
    fn a_star_takes_one_plain_name_and_only_where_patterns_are_on(id in "([a1.*/:;\\\\]|%2[Ff]|%3[Aa]|%25){0,3}") {
        let (entries, path) = (["POST /jobs/*/plan".to_owned()], format!("/jobs/{id}/plan"));
        let is_plain = !id.is_empty() && id.chars().all(|c| "a1.*".contains(c));
        prop_assert_eq!(lists_route(&entries, true, "POST", &path), is_plain);
        prop_assert_eq!(lists_route(&entries, false, "POST", &path), id == "*");
    }
}
