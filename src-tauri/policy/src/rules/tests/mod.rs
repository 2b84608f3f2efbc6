//! Rules by example here, and against a naive model in `model`.

mod model;

use serde_json::{Value as Json, json};

use super::Fault::*;
use super::*;
use crate::{ReadOnly, Target};

fn rules(json: Json) -> Rules {
    serde_json::from_value(json).unwrap()
}

fn violation(rule: &Json, target: Target<'_>, arguments: &Arguments) -> Option<Violation> {
    let rules = rules(json!([rule]));
    let subject = Subject::new(&"g".parse().unwrap(), target, ReadOnly::default());
    RuleCheck::new(&subject, [&rules])
        .run(arguments, None)
        .first_violation([RuleSource { node: None, rules: &rules }])
}

/// For an edit at a remote server. `json` is text, so that it can hold what a `Value` would change.
fn fault(rule: &Json, json: impl ToString) -> Option<Fault> {
    violation(rule, Target::Edit("write"), &Arguments::from_json(&json.to_string())).map(|found| found.fault)
}

fn http_fault(rule: &Json, request: &str, body: Option<Json>) -> Option<Fault> {
    let (route, query) = request.split_once('?').unwrap_or((request, ""));
    let (method, path) = route.split_once(' ').unwrap();
    let may_override_method = query.contains("_method");
    let mut arguments = body.map_or_else(Arguments::default, |body| Arguments::from_json(&body.to_string()));
    arguments.add_form(query);
    arguments.set_route(method, path, may_override_method);
    violation(rule, Target::Route { method, path, may_override_method }, &arguments).map(|found| found.fault)
}

#[test]
fn a_rule_that_makes_no_sense_is_refused_by_name() {
    for (rule, named) in [
        (json!({"arguments": ["a"], "only": ["x"], "tool": ["t"]}), "`tool`"),
        (json!({"only": ["x"]}), "`arguments`"),
        (json!({"arguments": ["a"]}), "exactly one"),
        (json!({"arguments": ["a"], "only": ["x"], "at_most": 1}), "exactly one"),
        (json!({"arguments": [], "only": ["x"]}), "arguments is an empty list"),
        (json!({"arguments": ["a"], "never": []}), "never is an empty list"),
        (json!({"arguments": ["a"], "tools": [], "at_most": 1}), "tools is an empty list"),
        (json!({"arguments": ["a.*"], "at_most": 1}), "a.*"),
        (json!({"arguments": ["a"], "only": [""]}), "only has an entry that is empty"),
        (json!({"arguments": ["a"], "only": ["/docs/[a"]}), "/docs/[a"),
        (json!({"arguments": ["a"], "never": ["{a"]}), "never has a bad glob"),
        (json!({"arguments": ["a"], "never": ["/a/../b"]}), "match nothing"),
        (json!({"arguments": ["a"], "only": ["x".repeat(1025)]}), "limit"),
        (json!({"arguments": ["a"], "only": vec!["x".repeat(1000); 17]}), "16 KiB"),
    ] {
        let error = serde_json::from_value::<Rules>(json!([rule])).unwrap_err().to_string();
        assert!(error.contains(named), "{rule}: {error}");
    }
}

#[test]
fn a_rule_comes_back_as_it_was_written_and_reads_as_a_sentence() {
    for (rule, sentence) in [
        (
            json!({"gate": "files", "calls": "edit", "arguments": ["path", "paths"], "only": ["/app/docs/**"]}),
            "In edits at files, path and paths may only be /app/docs/**",
        ),
        (
            json!({"arguments": ["*"], "never": ["**/.env", "a b"]}),
            "In any call, no argument may be **/.env or \"a b\"",
        ),
        (
            json!({"tools": ["pay", "refund", "tip"], "arguments": ["order.amount"], "at_most": 100}),
            "In calls to pay, refund or tip, order.amount must be at most 100",
        ),
    ] {
        let checked = rules(json!([rule]));
        assert_eq!(json!(checked), json!([rule]));
        assert_eq!(checked.iter().next().unwrap().to_string(), sentence);
    }
}

#[test]
fn no_spelling_of_a_path_gets_past_only() {
    let rule = json!({"arguments": ["path", "uri"], "only": ["/app/docs/**"]});
    for inside in ["/app/docs/a", "/app//docs/./a/", "/app/x/../docs/a", "/app/docs/100%", "/app/docs/a b"] {
        assert_eq!(fault(&rule, json!({"path": inside})), None, "{inside}");
    }
    for outside in [
        "/app/docs/../a",
        "/app/docs/..",
        "/app/docs/.. ",
        "/app/docs/",
        "/app/docs/.",
        "/app/docs-old/a",
        "/app/Docs/a",
        "/app/docs/..\\a",
        "/app/docs/%2e%2e/a",
        "/app/docs/a%2Fb\\..\\..\\c",
        "/etc/passwd\0/../../app/docs/a",
        "app/docs/a",
        "~/../../app/docs/a",
        "file:///app/docs/a",
        "",
    ] {
        assert!(fault(&rule, json!({"path": outside})).is_some(), "{outside}");
    }
    assert_eq!(fault(&rule, json!({"uri": "file:///app/docs/a%20b"})), None);
    for outside in
        ["file:///app/docs/%2e%2e/a", "file://host/app/docs/a", "file:///etc/passwd?/../../app/docs/a"]
    {
        assert!(fault(&rule, json!({"uri": outside})).is_some(), "{outside}");
    }
    let listing = Arguments::from_json(r#"{"path": "/app/docs/"}"#);
    assert_eq!(violation(&rule, Target::Read("list"), &listing), None);
}

#[test]
fn no_spelling_of_a_path_gets_round_never() {
    let rule = json!({"arguments": ["*"], "never": ["**/.env", "/home/me/.ssh/**"]});
    for forbidden in [
        ".env",
        "./.ENV",
        "/a/.env/",
        "/a/.env/.",
        "/a/.env/x/..",
        "/a/.env\0.txt",
        " '/a/.env' ",
        "a\\.env",
        "FILE://localhost/a/%2Eenv?x#y",
        "file:///a/.e\tnv",
        "repo://me/app/.env?ref=main",
        "/home/me/.ssh",
        "/home/me/a%2Fb\\..\\.ssh\\id",
        "/home//me/x/../.ſſh/id",
        "~/.ssh/id",
        "../me/.ssh/id",
        &format!("{}.env", "a/../".repeat(2000)),
    ] {
        assert_eq!(fault(&rule, json!({"a": [{"b": forbidden}]})), Some(Forbidden), "{forbidden}");
    }
    for harmless in [".env.example", "a.env", "/a/.env/../b", "/home/me/.sshd", "Copy .env first", ""] {
        assert_eq!(fault(&rule, json!({"a": harmless, "b": [1, null]})), None, "{harmless}");
    }
    // The rule says that this is a path, and nothing says where a remote server would read it from.
    assert_eq!(
        fault(&json!({"arguments": ["a"], "never": ["/x/*/key"]}), json!({"a": "key"})),
        Some(RelativePath)
    );
}

#[test]
fn never_ignores_unicode_form_and_only_does_not() {
    let (composed, decomposed) = ("/cl\u{e9}s", "/cle\u{301}s");
    for (glob, value) in [(composed, decomposed), (decomposed, composed), (composed, "/CLE\u{301}S")] {
        for start in ["", "text"] {
            let (globs, call) = ([format!("{start}{glob}/**")], json!({"a": format!("{start}{value}/x")}));
            assert_eq!(fault(&json!({"arguments": ["a"], "never": globs}), &call), Some(Forbidden), "{call}");
            assert_eq!(fault(&json!({"arguments": ["a"], "only": globs}), &call), Some(NotAllowed), "{call}");
        }
    }
    assert_eq!(fault(&json!({"arguments": ["a"], "never": [composed]}), json!({"a": "/cles"})), None);
}

#[test]
fn each_kind_of_rule_judges_each_shape_of_value() {
    let only = json!({"arguments": ["a", "b.c"], "only": ["ok", "5"]});
    let never = json!({"arguments": ["a", "b.c"], "never": ["bad", "true", "7"]});
    let at_most = json!({"arguments": ["b.c"], "at_most": 100});
    for (rule, json, expected) in [
        (&only, r#"{"a": ["ok", ["5"]], "z": 1}"#, None),
        (&only, r#"{"a": "ok", "b": [{"c": "ok"}, {"c": "no"}]}"#, Some(NotAllowed)),
        (&only, r#"{"a": "ok", "b.c": "no"}"#, Some(NotAllowed)),
        (&only, r#"{"a": "ok", "B": {"c": "no"}}"#, Some(NotAllowed)),
        (&only, r#"{"a": "ok", "A": "ok"}"#, Some(SecondSpelling)),
        (&only, r#"{"a": [], "b.c": "ok"}"#, Some(Missing)),
        (&only, r#"{"A": "ok"}"#, Some(Missing)),
        (&only, r#"{"a": 5}"#, Some(NotText)),
        (&only, r#"{"a": null}"#, Some(NotText)),
        (&only, r#"{"a": {"x": "ok"}}"#, Some(NotText)),
        (&never, r#"{"z": "bad", "a": [false, 70]}"#, None),
        (&never, r#"{"A": "BAD"}"#, Some(Forbidden)),
        (&never, r#"{"a": {"x": [true]}}"#, Some(Forbidden)),
        (&never, r#"{"a": 7}"#, Some(Forbidden)),
        (&never, r#"{"a": "[\"bad\"]"}"#, Some(Forbidden)),
        (&never, r#"{"b": "{\"c\": \"bad\"}"}"#, Some(Unreadable)),
        (&never, r#"{"a": "\ud800"}"#, Some(Unreadable)),
        (&never, r#"{"b": {"c": "", "C": ""}}"#, Some(SecondSpelling)),
        (&at_most, r#"{"b": [{"c": 100.0}, {"c": [1e2, -1e999, 0]}]}"#, None),
        (&at_most, r#"{"b": {"c": 100.000000000000000001}}"#, Some(OverLimit)),
        (&at_most, r#"{"b": {"c": 1e999}}"#, Some(OverLimit)),
        (&at_most, r#"{"b": {"c": "5"}}"#, Some(NotANumber)),
        (&at_most, r#"{"b": [{"c": 5}, {}]}"#, Some(Missing)),
        (&at_most, r#"{"b": {"c": 5}, "B": {"c": 5}}"#, Some(SecondSpelling)),
        (&at_most, "{}", Some(Missing)),
        (&at_most, "{", Some(Unreadable)),
    ] {
        assert_eq!(fault(rule, json), expected, "{json}");
    }
}

#[test]
fn a_route_is_judged_as_it_is_sent_and_as_it_is_served() {
    let only = json!({"arguments": ["route"], "only": ["POST /issues/*/comments", "DELETE /p/a%2Fb/*"]});
    for allowed in ["POST /issues/7/comments?route=x", "DELETE /p/a%2Fb/7"] {
        assert_eq!(http_fault(&only, allowed, None), None, "{allowed}");
    }
    for refused in [
        "POST /issues/7%2Fclose%2F8/comments",
        "POST /issues/7%252Fclose/comments",
        "POST /issues/7%5Cclose/comments",
        "POST /issues/7%3F/comments",
        "POST /issues//comments",
        "DELETE /p/a%2Fb/",
        "DELETE /p/a/b/7",
        "DELETE /repo?route=POST+/issues/7/comments",
    ] {
        let posing = json!({"route": "POST /issues/7/comments"});
        assert_eq!(http_fault(&only, refused, Some(posing)), Some(NotAllowed), "{refused}");
    }
    let never = json!({"arguments": ["route"], "never": ["DELETE /repos/*", "/admin/**"]});
    assert_eq!(http_fault(&never, "DELETE /repos/a/issues", None), None);
    for refused in ["DELETE /repos/a/", "DELETE /%72epos//a", "DELETE /Repos;x/a", "GET /admin/users"] {
        assert_eq!(http_fault(&never, refused, None), Some(Forbidden), "{refused}");
    }
    for rule in [only, never] {
        assert_eq!(http_fault(&rule, "POST /issues/7/comments?_method=DELETE", None), Some(MethodOverride));
    }
}

#[test]
fn a_field_is_judged_at_every_occurrence() {
    let rule = json!({"arguments": ["order.net_amount"], "at_most": 100});
    let fault = |query: &str| {
        http_fault(&rule, &format!("POST /pay?{query}"), Some(json!({"order": {"net_amount": 5}})))
    };
    for fine in ["", "order[net_amount]=100&order[id]=999", "order.net_amount=007.5"] {
        assert_eq!(fault(fine), None, "{fine}");
    }
    for over in [
        "order[net_amount]=1&order%5Bnet_amount%5D=101",
        "order[0][net_amount][]=101",
        "a=b;order.net_amount=101",
    ] {
        assert_eq!(fault(over), Some(OverLimit), "{over}");
    }
    for no_number in ["", "0x10", "1000e-1", "+5", "NaN"] {
        assert_eq!(fault(&format!("order.net_amount={no_number}")), Some(NotANumber), "{no_number}");
    }
    let rule = json!({"arguments": ["net_amount"], "never": ["9"]});
    assert_eq!(http_fault(&rule, "GET /?net.amount=9", None), Some(Forbidden), "as PHP reads it");
    assert_eq!(http_fault(&rule, "POST /", Some(json!([{"net_amount": 9}]))), Some(Forbidden));
}

#[test]
fn no_spelling_of_a_tool_slips_out_from_under_its_rule() {
    let rule = json!({"tools": ["POST /pay", "write_*"], "calls": "edit", "arguments": ["n"], "at_most": 1});
    for about in ["POST /pay", "POST /pay/", "POST /%70ay", "POST /PAY", "PUT /pay?_method=POST"] {
        assert_eq!(http_fault(&rule, about, None), Some(Missing), "{about}");
    }
    assert_eq!(http_fault(&rule, "POST /payer", None), None);
    let is_about = |target| violation(&rule, target, &Arguments::default()).is_some();
    assert!(
        [Target::Tool("Write_File"), Target::Edit("POST/pay"), Target::Edit("*")].into_iter().all(is_about)
    );
    assert!(![Target::Tool("read"), Target::Read("write_file"), Target::Visit].into_iter().any(is_about));
}

#[test]
fn what_was_not_checked_or_is_too_much_to_check_fails() {
    let list = rules(json!(vec![json!({"arguments": ["*"], "never": ["x"]}); 64]));
    let source = [RuleSource { node: None, rules: &list }];
    assert_eq!(Findings::default().first_violation(source).unwrap().fault, NotChecked);

    let check =
        RuleCheck::new(&Subject::new(&"g".parse().unwrap(), Target::Edit("t"), ReadOnly::default()), [&list]);
    let fault = |findings: Findings| findings.first_violation(source).unwrap().fault;
    let of_zeros = |count| Arguments::from_json(&format!(r#"{{"a": [{}0]}}"#, "0,".repeat(count)));
    assert_eq!(fault(check.give_up()), TooCostly);
    assert_eq!(fault(check.run(&of_zeros(100_000), None)), Unreadable);
    assert_eq!(
        fault(check.run(&Arguments::from_json(&json!({"a": "a".repeat(5 << 20)}).to_string()), None)),
        TooCostly
    );
    assert_eq!(fault(check.run(&Arguments::not_given(), None)), NoArguments);
}

#[test]
fn a_refusal_names_the_argument_but_no_value_and_no_key_that_could_be_a_token() {
    let rule = json!({"arguments": ["*"], "never": ["**/.env"]});
    let said = |key: &str| {
        let arguments = Arguments::from_json(&json!({key: "/private/.env"}).to_string());
        violation(&rule, Target::Read("read"), &arguments).unwrap().to_string()
    };
    let end = "names something forbidden, which breaks the rule “In any call, no argument may be **/.env”";
    assert_eq!(said("path"), format!("the argument path {end}"));
    assert_eq!(said(&"f".repeat(64)), format!("an argument {end}"));
}
