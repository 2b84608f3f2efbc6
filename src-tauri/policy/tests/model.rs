//! The rules, checked against a model that spells out every action a scope permits.
#![allow(clippy::unwrap_used)]

use std::collections::BTreeSet;

use lanyard_policy::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const ACTIONS: [&str; 6] = ["read", "Read", "edit", "admin", "app", "*"];
const RESOURCES: [&str; 4] = ["data", "gate/a", "gate/b", "*"];
const IDENTIFIERS: [&str; 4] = ["x", "xy", "x*", "*"];

fn universe() -> Vec<String> {
    let mut all = Vec::new();
    for action in ACTIONS {
        for resource in RESOURCES {
            all.extend(IDENTIFIERS.map(|identifier| format!("{action}:{resource}:{identifier}")));
        }
    }
    all
}

fn permitted(held: &[String], mode: Mode) -> BTreeSet<String> {
    let mut permitted = BTreeSet::new();
    for scope in held {
        if scope == "*:*:*" {
            let is_task = |s: &String| !s.starts_with("admin:") && !s.starts_with("app:");
            permitted.extend(universe().into_iter().filter(|s| mode == Mode::Development && is_task(s)));
        } else if let Some(stem) = scope.strip_suffix(":*") {
            permitted.extend(IDENTIFIERS.map(|identifier| format!("{stem}:{identifier}")));
        } else {
            permitted.insert(scope.clone());
        }
    }
    permitted
}

fn scopes() -> impl Strategy<Value = Vec<String>> {
    prop::collection::vec(prop::sample::select(universe()), 1..30)
}

fn modes() -> impl Strategy<Value = Mode> {
    prop_oneof![Just(Mode::Production), Just(Mode::Development)]
}

fn set(texts: &[String]) -> ScopeSet {
    ScopeSet::parse(texts).unwrap()
}

#[test]
fn every_pair_of_scopes_agrees_with_the_model() {
    for mode in [Mode::Production, Mode::Development] {
        for held in universe() {
            let permitted = permitted(std::slice::from_ref(&held), mode);
            for wanted in universe() {
                let covered = covers(&held.parse().unwrap(), &wanted.parse().unwrap(), mode);
                assert_eq!(covered, permitted.contains(&wanted), "{held} over {wanted} in {mode:?}");
            }
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn the_excess_is_what_the_model_does_not_permit(wanted in scopes(), held in scopes(), mode in modes()) {
        let permitted = permitted(&held, mode);
        let expected: BTreeSet<String> = wanted.iter().filter(|s| !permitted.contains(*s)).cloned().collect();
        let excess: BTreeSet<String> = match fits(&set(&wanted), &set(&held), mode) {
            Ok(()) => BTreeSet::new(),
            Err(Excess(excess)) => excess.iter().map(Scope::to_string).collect(),
        };
        prop_assert_eq!(excess, expected);
    }

    #[test]
    fn a_child_that_fits_permits_nothing_new(asked in scopes(), parent in scopes(), mode in modes()) {
        let fitting = |s: &String| fits(&set(std::slice::from_ref(s)), &set(&parent), mode).is_ok();
        let child: Vec<String> = asked.into_iter().filter(fitting).collect();
        prop_assert!(permitted(&child, mode).is_subset(&permitted(&parent, mode)));
    }

    #[test]
    fn a_dropped_scope_shares_nothing_with_the_child(parent in scopes(), child in scopes(), mode in modes()) {
        let kept = permitted(&child, mode);
        let narrowing = Narrowing::between(&set(&parent), &set(&child), mode);
        for scope in narrowing.dropped {
            prop_assert!(permitted(&[scope.to_string()], mode).is_disjoint(&kept));
        }
        for scope in narrowing.narrowed.iter().map(Scope::to_string) {
            prop_assert!(!parent.contains(&scope) && permitted(&parent, mode).contains(&scope));
        }
    }

    #[test]
    fn a_scope_is_given_up_where_the_model_loses_it(
        steps in prop::collection::vec(scopes(), 1..5),
        wanted in prop::sample::select(universe()),
        mode in modes(),
    ) {
        let sets: Vec<ScopeSet> = steps.iter().map(|step| set(step)).collect();
        let enough = BTreeSet::from([wanted.clone(), wanted.replace("read:gate/", "edit:gate/")]);
        let expected = steps.iter().position(|step| permitted(step, mode).is_disjoint(&enough));
        prop_assert_eq!(given_up_at(&sets, &wanted.parse().unwrap(), mode), expected);
    }

    #[test]
    fn text_parses_exactly_when_it_has_three_clean_parts(text in "[a*/é :\\n\\x00]{0,4}(:[a*/é :\\t]{0,3}){0,3}") {
        let parts: Vec<&str> = text.split(':').collect();
        let is_clean = |part: &&str| !part.is_empty() && !part.contains([' ', '\n', '\t', '\0']);
        match text.parse::<Scope>() {
            Ok(scope) => prop_assert!(parts.iter().all(is_clean) && parts == scope.parts()),
            Err(_) => prop_assert!(parts.len() != 3 || !parts.iter().all(is_clean)),
        }
    }
}

#[test]
fn each_fault_in_a_scope_is_named() {
    let long = format!("read:data:{}", "x".repeat(247));
    for (text, words) in [
        ("read:data", "two parts"),
        ("read::x", "empty resource"),
        ("read:data:a:b", "read:data:a/b"),
        ("read:data:a b", "whitespace"),
        (long.as_str(), "256 bytes"),
    ] {
        let message = text.parse::<Scope>().unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    assert!(!"hunter2".parse::<Scope>().unwrap_err().to_string().contains("hunter2"));
}

#[test]
fn a_set_holds_one_to_64_scopes() {
    let many = |count| ScopeSet::parse((0..count).map(|n| format!("read:data:{n}")));
    assert_eq!(many(0), Err(ScopeError::EmptySet));
    assert!(many(64).is_ok());
    assert_eq!(many(65), Err(ScopeError::TooMany(65)));
}

#[test]
fn only_task_scopes_start_a_chain() {
    let starts = |text, mode| fits_task_family(&ScopeSet::parse([text]).unwrap(), mode).is_ok();
    assert!(starts("read:*:*", Mode::Production) && starts("*:*:*", Mode::Development));
    assert!(!starts("*:*:*", Mode::Production));
    assert!(!starts("admin:revoke:*", Mode::Development) && !starts("app:agents:*", Mode::Development));
}

#[test]
fn a_step_shows_what_it_narrowed_and_dropped() {
    let parent = ScopeSet::parse(["read:data:*", "write:logs:*", "list:files:a"]).unwrap();
    let child = ScopeSet::parse(["read:data:orders", "list:files:a"]).unwrap();
    let Narrowing { narrowed, dropped } = Narrowing::between(&parent, &child, Mode::Production);
    assert_eq!(narrowed, ["read:data:orders".parse().unwrap()]);
    assert_eq!(dropped, ["write:logs:*".parse().unwrap()]);
}

#[test]
fn stars_that_are_not_wildcards_are_noticed() {
    let noticed = |text: &str| text.parse::<Scope>().unwrap().has_literal_star();
    assert!(noticed("read:*:*") && noticed("read:data:cust*") && noticed("*:data:x"));
    assert!(!noticed("read:data:*") && !noticed("*:*:*") && !noticed("read:data:x"));
}
