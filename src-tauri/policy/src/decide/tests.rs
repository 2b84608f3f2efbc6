//! Each rule by example, and then every mix of them against a naive model.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::json;

use super::*;
use crate::{Findings, OutsideClaims, Rights};

const ALLOW: Decision = Decision::Allow { credential: 0, approval: None };
const ASK: Decision = Decision::Ask { credential: 0 };
const NO_SCOPE: Decision = Decision::Refuse(Reason::InsufficientScope);
const NO_EDIT: Decision = Decision::Refuse(Reason::NoEditScope);
const OFF: Decision = Decision::Refuse(Reason::RemediationDisabled);

/// A credential that owns its data.
#[derive(Clone, Debug)]
enum Token {
    Agent { scopes: ScopeSet, uses_left: Option<u64>, approvals: Vec<ScopeSet> },
    Edit { scopes: ScopeSet, uses_left: Option<u64> },
    SharedSecret,
    Outside(OutsideClaims),
    Ended,
    Unknown,
}

fn set(scopes: &str) -> ScopeSet {
    ScopeSet::parse(scopes.split(' ')).unwrap()
}

fn agent(scopes: &str) -> Token {
    Token::Agent { scopes: set(scopes), uses_left: None, approvals: Vec::new() }
}

fn edit_token(tool: &str, uses_left: Option<u64>) -> Token {
    Token::Edit { scopes: set(&format!("read:gate/g:* edit:gate/g:{tool}")), uses_left }
}

fn outside(permission: &str) -> Token {
    Token::Outside(serde_json::from_value(json!({"permission": permission})).unwrap())
}

/// At the gate `g`, whose one read-only tool is `look`.
fn decide_at_g(target: Target<'_>, tokens: &[Token], switch_on: bool, asks: bool) -> Decision {
    let credentials: Vec<_> = tokens
        .iter()
        .map(|token| match token {
            Token::Agent { scopes, uses_left, approvals } => CallCredential::Agent {
                rights: Rights { scopes, uses_left: *uses_left, rules: Vec::new() },
                approvals: approvals
                    .iter()
                    .map(|scopes| Rights { scopes, uses_left: None, rules: Vec::new() })
                    .collect(),
            },
            Token::Edit { scopes, uses_left } => {
                CallCredential::OtherNode(Rights { scopes, uses_left: *uses_left, rules: Vec::new() })
            }
            Token::SharedSecret => CallCredential::SharedSecret,
            Token::Outside(claims) => CallCredential::Outside(claims),
            Token::Ended => CallCredential::Ended,
            Token::Unknown => CallCredential::Unknown,
        })
        .collect();
    let call = Call {
        gate: &"g".parse().unwrap(),
        target,
        findings: &Findings::default(),
        credentials: &credentials,
    };
    let read_only = ReadOnly { entries: &["look".into()], has_patterns: true };
    decide(&call, &Context { switch_on, mode: Mode::Production, read_only, asks, rules: None })
}

fn calling(tool: &str, tokens: &[Token]) -> Decision {
    decide_at_g(Target::Tool(tool), tokens, true, false)
}

fn asking(tool: &str, tokens: &[Token]) -> Decision {
    decide_at_g(Target::Tool(tool), tokens, true, true)
}

#[test]
fn reading_needs_neither_the_switch_nor_an_edit_token_nor_a_use() {
    for token in [agent("read:gate/g:*"), edit_token("*", None), edit_token("change", Some(0))] {
        assert_eq!(decide_at_g(Target::Tool("look"), &[token], false, false), ALLOW);
    }
}

#[test]
fn a_scope_reads_at_its_own_gate_and_tool_only() {
    for scope in ["read:gate/g:look", "edit:gate/g:look", "edit:gate/g:*"] {
        assert_eq!(calling("look", &[agent(scope)]), ALLOW, "{scope}");
        assert!(permits(&set(scope), &"read:gate/g:look".parse().unwrap(), Mode::Production));
    }
    for scope in ["read:data:*", "read:gate/gx:*", "read:gate/g:other", "edit:gate/g:change", "*:*:*"] {
        assert_eq!(calling("look", &[agent(scope)]), NO_SCOPE, "{scope}");
        assert!(!permits(&set(scope), &"read:gate/g:look".parse().unwrap(), Mode::Production));
    }
    let elsewhere = Token::Edit { scopes: set("read:gate/another:* edit:gate/another:*"), uses_left: None };
    assert_eq!(calling("look", &[elsewhere]), NO_SCOPE);
    assert!(!permits(&set("edit:data:*"), &"read:data:x".parse().unwrap(), Mode::Production));
}

#[test]
fn any_scope_on_the_gate_may_visit_it() {
    let visit = |scope| decide_at_g(Target::Visit, &[agent(scope)], false, false);
    assert_eq!([visit("read:gate/g:look"), visit("edit:gate/g:change")], [ALLOW; 2]);
    assert_eq!([visit("read:gate/h:*"), visit("write:gate/g:*")], [NO_SCOPE; 2]);
}

#[test]
fn an_edit_needs_both_the_switch_and_an_edit_token() {
    for token in [edit_token("*", None), agent("edit:gate/g:change"), Token::SharedSecret, outside("edit")] {
        let tokens = [token];
        assert_eq!(calling("change", &tokens), ALLOW);
        assert_eq!(decide_at_g(Target::Tool("change"), &tokens, false, true), OFF);
    }
    for token in [agent("read:gate/g:*"), outside("read"), Token::Ended, Token::Unknown] {
        assert_eq!(calling("change", &[token]), NO_EDIT);
    }
}

#[test]
fn an_edit_token_is_good_for_its_gate_and_tools_only() {
    let tokens = [edit_token("change", None)];
    assert_eq!(
        ["change", "other", "CHANGE", "*"].map(|tool| calling(tool, &tokens)),
        [ALLOW, NO_EDIT, NO_EDIT, NO_EDIT]
    );
    let elsewhere = Token::Edit { scopes: set("edit:gate/another:*"), uses_left: None };
    assert_eq!(calling("change", &[agent("read:gate/g:*"), elsewhere]), NO_EDIT);
}

#[test]
fn a_token_with_no_use_left_gives_way_to_one_that_has() {
    let (spent, fresh) = (edit_token("*", Some(0)), edit_token("*", Some(1)));
    assert_eq!(calling("change", std::slice::from_ref(&spent)), Decision::Refuse(Reason::UsesExhausted));
    assert_eq!(calling("change", &[spent, fresh]), Decision::Allow { credential: 1, approval: None });
}

#[test]
fn an_approval_allows_its_own_tool_while_the_switch_is_on() {
    let approvals = vec![set("edit:gate/g:other"), set("edit:gate/g:change")];
    let tokens = [Token::Agent { scopes: set("read:gate/g:*"), uses_left: None, approvals }];
    assert_eq!(asking("change", &tokens), Decision::Allow { credential: 0, approval: Some(1) });
    assert_eq!(asking("third", &tokens), ASK);
    assert_eq!(decide_at_g(Target::Tool("change"), &tokens, false, true), OFF);
}

#[test]
fn nobody_is_asked_when_the_answer_is_known() {
    let reader = || agent("read:gate/g:*");
    assert_eq!(asking("change", &[reader()]), ASK);
    assert_eq!(asking("change", &[reader(), Token::Unknown]), ASK);

    assert_eq!(asking("look", &[reader()]), ALLOW);
    assert_eq!(asking("change", &[edit_token("*", None), reader()]), ALLOW);
    assert_eq!(asking("change", &[reader(), Token::Ended]), NO_EDIT);
    assert_eq!(asking("change", &[reader(), edit_token("other", None)]), NO_EDIT);
    assert_eq!(asking("change", &[agent("read:gate/g:look")]), NO_EDIT);
    assert_eq!(asking("change", &[]), NO_EDIT);
    assert_eq!(decide_at_g(Target::Tool("change"), &[reader()], false, true), OFF);
}

#[test]
fn a_name_that_fits_in_no_scope_needs_the_whole_gate_and_is_never_asked_about() {
    for tool in ["x".repeat(300), "\n".repeat(50), String::new(), "*".into()] {
        assert_eq!(calling(&tool, &[edit_token("*", None)]), ALLOW);
        assert_eq!(calling(&tool, &[edit_token("change", None)]), NO_EDIT);
        assert_eq!(asking(&tool, &[agent("read:gate/g:*")]), NO_EDIT);
    }
}

#[test]
fn a_route_is_read_only_by_its_method_or_as_it_is_listed() {
    let entries = &["POST /look".to_owned(), "POST/jobs/7:plan".to_owned()];
    let listed = ReadOnly { entries, has_patterns: true };
    let route = |method, path| Target::Route { method, path, may_override_method: false };
    for (method, path) in [
        ("GET", "/a"),
        ("HEAD", "/a"),
        ("OPTIONS", "/a"),
        ("POST", "/look"),
        ("POST", "/jobs/7:plan"),
        ("POST", "/jobs/7%3Aplan"),
    ] {
        assert!(route(method, path).is_read_only(listed), "{method} {path}");
        assert!(!Target::Route { method, path, may_override_method: true }.is_read_only(listed));
    }
    for (method, path) in [
        ("PUT", "/look"),
        ("POST", "/look/more"),
        ("POST", "/looks"),
        ("POST", "/LOOK"),
        ("POST", "/look;/change"),
        ("POST", "/%6Cook"),
    ] {
        assert!(!route(method, path).is_read_only(listed), "{method} {path}");
    }
    assert!(!route("OPTIONS", "/a").is_read_only(ReadOnly { has_patterns: false, ..listed }));
}

#[test]
fn a_tool_is_named_as_it_is_listed_or_percent_encoded() {
    let allows = |scope: &str, tool| {
        let token = Token::Edit { scopes: ScopeSet::parse([scope]).unwrap(), uses_left: None };
        calling(tool, &[token]) == ALLOW
    };
    for scope in ["edit:gate/g:db:drop table", "edit:gate/g:db%3Adrop%20table"] {
        assert!(allows(scope, "db:drop table") && !allows(scope, "db:drop") && !allows(scope, "db"));
    }
    assert!(allows("edit:gate/g:a\tb\u{a0}c", "a\tb\u{a0}c") && !allows("edit:gate/g:a\tb", "a\nb"));
    // This scope never covered a name with a tab, so a token that holds it must not come to.
    assert!(!allows("edit:gate/g:a%09b", "a\tb"));
    assert!(!allows("edit:gate/g:db:*", "db:drop"));
    assert_eq!("edit:gate/g:POST /a:b".parse::<Scope>().unwrap().as_str(), "edit:gate/g:POST/a%3Ab");
    for slip in [
        "read:gate/g:* ",
        "read:gate/g: a",
        "read:gate/g:* edit:gate/g:*",
        "read:data:a b",
        "read:gate/g h:a",
    ] {
        assert!(slip.parse::<Scope>().is_err(), "{slip}");
    }
}

#[test]
fn a_route_is_spelt_as_one_tool_however_a_person_writes_it() {
    let route = |method, path| Target::Route { method, path, may_override_method: false };
    for written in ["POST /jobs/7:cancel", "POST/jobs/7:cancel", "POST/jobs/7%3Acancel"] {
        let tokens = [edit_token(&crate::tool_name(written.into()), None)];
        let decided = |target| decide_at_g(target, &tokens, true, false);
        assert_eq!(decided(route("POST", "/jobs/7:cancel")), ALLOW, "{written}");
        for other in [route("POST", "/jobs/8:cancel"), route("DELETE", "/jobs/7:cancel"), route("POST", "/*")]
        {
            assert_eq!(decided(other), NO_EDIT, "{written} for {other:?}");
        }
    }
    for not_a_route in ["write_file", "files/write", "post /a", "POST /a?b", "/a"] {
        assert_eq!(crate::tool_name(not_a_route.into()), not_a_route);
    }
}

fn any_scopes() -> impl Strategy<Value = ScopeSet> {
    prop::collection::vec("(read|edit|write):gate/(g|g|h):(look|change|other|\\*)", 1..4)
        .prop_map(|scopes| ScopeSet::parse(scopes).unwrap())
}

fn any_token() -> impl Strategy<Value = Token> {
    let uses = || prop::option::of(0..2u64);
    let approvals =
        prop::collection::vec("edit:gate/(g|h):(change|other)".prop_map(|scope| set(&scope)), 0..3);
    prop_oneof![
        6 => (any_scopes(), uses(), approvals)
            .prop_map(|(scopes, uses_left, approvals)| Token::Agent { scopes, uses_left, approvals }),
        2 => (any_scopes(), uses()).prop_map(|(scopes, uses_left)| Token::Edit { scopes, uses_left }),
        3 => prop::sample::select(vec![Token::SharedSecret, outside("edit"), outside("read"), Token::Ended, Token::Unknown]),
    ]
}

/// The model compares text, and knows nothing of `covers`.
fn names(scopes: &ScopeSet, action: &str, tool: &str) -> bool {
    scopes
        .iter()
        .any(|scope| [tool, "*"].iter().any(|name| scope.as_str() == format!("{action}:gate/g:{name}")))
}

fn model_allows(token: &Token, tool: &str, switch_on: bool) -> bool {
    let reads = tool == "look";
    let by_scopes = |scopes, uses_left: &Option<u64>| match reads {
        true => names(scopes, "read", tool) || names(scopes, "edit", tool),
        false => names(scopes, "edit", tool) && *uses_left != Some(0),
    };
    let has_the_right = match token {
        Token::Agent { scopes, uses_left, approvals } => {
            by_scopes(scopes, uses_left)
                || (names(scopes, "read", tool) || names(scopes, "edit", tool))
                    && approvals.iter().any(|approval| names(approval, "edit", tool))
        }
        Token::Edit { scopes, uses_left } => by_scopes(scopes, uses_left),
        Token::SharedSecret => true,
        Token::Outside(claims) => claims.say_edit(),
        Token::Ended | Token::Unknown => false,
    };
    has_the_right && (reads || switch_on)
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::with_cases(3000) })]

    #[test]
    fn every_decision_agrees_with_the_model(
        tokens in prop::collection::vec(any_token(), 0..4),
        tool in "look|change|other",
        switch_on: bool,
        asks: bool,
    ) {
        let allower = tokens.iter().position(|token| model_allows(token, &tool, switch_on));
        let was_answered = tokens.iter().any(|token| matches!(token, Token::Edit { .. } | Token::Ended));
        let asker = tokens
            .iter()
            .position(|token| matches!(token, Token::Agent { scopes, .. } if names(scopes, "read", &tool)))
            .filter(|_| allower.is_none() && asks && switch_on && !was_answered);
        match decide_at_g(Target::Tool(&tool), &tokens, switch_on, asks) {
            Decision::Allow { credential, .. } => prop_assert_eq!(Some(credential), allower),
            Decision::Ask { credential } => prop_assert_eq!(Some(credential), asker),
            Decision::Violate(violation) => prop_assert!(false, "{violation}"),
            Decision::Refuse(reason) => {
                prop_assert_eq!((allower, asker), (None, None));
                prop_assert_eq!(reason == Reason::RemediationDisabled, tool != "look" && !switch_on);
            }
        }
    }
}
