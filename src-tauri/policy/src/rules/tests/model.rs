//! `decide` against a model that shares no code with it, and the ways in which it must never allow more.

use proptest::collection::{btree_map, vec};
use proptest::option::weighted;
use proptest::prelude::*;
use proptest::sample::{Index, select, subsequence};
use proptest::test_runner::RngSeed;
use serde_json::{Value as Json, json};

use crate::rules::globs::{Globs, Sense};
use crate::rules::number::is_at_most;
use crate::*;

/// A call at the gate `g`, where `look` reads and `change` edits, by an agent that may read.
#[derive(Clone, Debug)]
struct World {
    tool: &'static str,
    arguments: Json,
    asks: bool,
    gate: Vec<Rule>,
    /// The rules of each node from the app down to the agent.
    agent: Vec<Vec<Rule>>,
    agent_may_edit: bool,
    /// The same for an edit token that comes with the call.
    edit_token: Option<Vec<Vec<Rule>>>,
    grants: Vec<Vec<Rule>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Answer {
    No,
    Ask,
    Yes,
}

fn sources(lists: &[Rules]) -> Vec<RuleSource<'_>> {
    lists.iter().map(|rules| RuleSource { node: Some("node"), rules }).collect()
}

impl World {
    fn decided(&self) -> Answer {
        let checked = |lists: &[Vec<Rule>]| {
            Vec::from_iter(lists.iter().map(|list| Rules::try_from(list.clone()).unwrap()))
        };
        let (of_gate, agent, grants) =
            (self.gate.clone().try_into().unwrap(), checked(&self.agent), checked(&self.grants));
        let token = checked(self.edit_token.as_deref().unwrap_or_default());
        let [read, edit] = ["read:gate/g:*", "edit:gate/g:*"].map(|scope| ScopeSet::parse([scope]).unwrap());
        let rights = |scopes, lists| Rights { scopes, uses_left: None, rules: sources(lists) };
        let mut credentials = vec![CallCredential::Agent {
            rights: rights(if self.agent_may_edit { &edit } else { &read }, &agent),
            approvals: grants.chunks(1).map(|grant| rights(&edit, grant)).collect(),
        }];
        credentials
            .extend(self.edit_token.as_ref().map(|_| CallCredential::OtherNode(rights(&edit, &token))));

        let (gate, target) = (&"g".parse().unwrap(), Target::Tool(self.tool));
        let read_only = ReadOnly { entries: &["look".into()], has_patterns: true };
        let lists = [&of_gate].into_iter().chain(&agent).chain(&token).chain(&grants);
        let check = RuleCheck::new(&Subject::new(gate, target, read_only), lists);
        let findings = &check.run(&Arguments::from_json(&self.arguments.to_string()), None);
        let context = Context {
            switch_on: true,
            mode: Mode::Production,
            read_only,
            asks: self.asks,
            rules: Some(&of_gate),
        };
        match decide(&Call { gate, target, findings, credentials: &credentials }, &context) {
            Decision::Allow { .. } => Answer::Yes,
            Decision::Ask { .. } => Answer::Ask,
            Decision::Refuse(_) | Decision::Violate(_) => Answer::No,
        }
    }

    fn modelled(&self) -> Answer {
        let pass = |list: &Vec<Rule>| list.iter().all(|rule| self.passes(rule));
        if !(pass(&self.gate) && self.agent.iter().all(pass) && self.edit_token.iter().flatten().all(pass)) {
            Answer::No
        } else if self.tool == "look"
            || self.agent_may_edit
            || self.edit_token.is_some()
            || self.grants.iter().any(pass)
        {
            Answer::Yes
        } else if self.asks {
            Answer::Ask
        } else {
            Answer::No
        }
    }

    fn passes(&self, rule: &Rule) -> bool {
        let is_read = self.tool == "look";
        if rule.gate.as_ref().is_some_and(|gate| gate.as_str() != "g")
            || rule.tools.as_ref().is_some_and(|tools| tools != &[self.tool])
            || rule.calls.is_some_and(|calls| (calls == CallKind::Read) != is_read)
        {
            return true;
        }
        let values = |name: &String| {
            let pointer = if name == "*" { String::new() } else { format!("/{}", name.replace('.', "/")) };
            let into_objects = name == "*" || rule.never.is_some();
            self.arguments.pointer(&pointer).map(|value| leaves(value, into_objects)).unwrap_or_default()
        };
        let all: Vec<_> = rule.arguments.iter().flat_map(values).collect();
        if let Some(globs) = &rule.only {
            let fits = |text: &str| {
                globs.iter().any(|glob| match is_path_glob(glob) {
                    true => text.starts_with('/') && covers_path(glob, text, is_read),
                    false => matches(glob, text),
                })
            };
            return !all.is_empty() && all.iter().all(|value| value.as_str().is_some_and(fits));
        }
        if let Some(globs) = &rule.never {
            let hits = |value: &Json, is_named: bool| {
                let text = value.as_str().map_or_else(|| value.to_string(), str::to_lowercase);
                globs.iter().any(|glob| match glob.chars().next() {
                    Some('/') if !text.starts_with('/') => value.is_string() && is_named,
                    _ if is_path_glob(glob) => value.is_string() && covers_path(glob, &text, true),
                    _ => matches(glob, &text),
                })
            };
            return !rule
                .arguments
                .iter()
                .any(|name| values(name).iter().any(|value| hits(value, name != "*")));
        }
        let limit = rule.at_most.as_ref().unwrap().as_f64().unwrap();
        rule.arguments.iter().all(|name| !values(name).is_empty())
            && all.iter().all(|value| value.as_f64().is_some_and(|number| number <= limit))
    }

    fn lists(&mut self) -> Vec<&mut Vec<Rule>> {
        let nodes = self.agent.iter_mut().chain(self.edit_token.iter_mut().flatten()).chain(&mut self.grants);
        nodes.chain([&mut self.gate]).collect()
    }
}

fn leaves(value: &Json, into_objects: bool) -> Vec<&Json> {
    match value {
        Json::Array(members) => members.iter().flat_map(|member| leaves(member, into_objects)).collect(),
        Json::Object(members) if into_objects => {
            members.values().flat_map(|member| leaves(member, true)).collect()
        }
        _ => vec![value],
    }
}

fn covers_path(glob: &str, text: &str, with_the_folder: bool) -> bool {
    let mut names = Vec::new();
    for name in text.split('/') {
        match name {
            "" | "." => {}
            ".." => drop(names.pop()),
            _ => names.push(name),
        }
    }
    let path = format!("/{}", names.join("/"));
    matches(glob, &path) || with_the_folder && glob.strip_suffix("/**") == Some(&path)
}

fn matches(glob: &str, text: &str) -> bool {
    let (run, rest) = match (glob.strip_prefix("**"), glob.strip_prefix('*')) {
        (Some(rest), _) => (text.len(), rest),
        (_, Some(rest)) => (text.find('/').unwrap_or(text.len()), rest),
        _ if glob.is_empty() || text.is_empty() => return glob == text,
        _ => return glob.get(..1) == text.get(..1) && matches(glob.split_at(1).1, text.split_at(1).1),
    };
    (0..=run).any(|taken| matches(rest, text.split_at(taken).1))
}

fn any_rule() -> impl Strategy<Value = Rule> {
    let globs =
        || subsequence(vec!["/docs/**", "/docs/api/**", "/docs/*", "**/.env", "x", "x*", "**", "5"], 1..3);
    let test = prop_oneof![
        2 => globs().prop_map(|globs| ("only", json!(globs))),
        4 => globs().prop_map(|globs| ("never", json!(globs))),
        1 => select(vec![0.0, 5.0, 99.5]).prop_map(|limit| ("at_most", json!(limit))),
    ];
    let about = (weighted(0.2, "g|h"), weighted(0.2, "look|change"), weighted(0.3, "read|edit"));
    (about, subsequence(vec!["a", "b", "o.a", "*"], 1..3), test).prop_map(|((gate, tool, calls), names, (kind, limit))| {
        let rule = json!({"gate": gate, "tools": tool.map(|it| [it]), "calls": calls, "arguments": names, kind: limit});
        serde_json::from_value(rule).unwrap()
    })
}

fn any_arguments() -> impl Strategy<Value = Json> {
    let scalar = || {
        prop_oneof![
            4 => r"(/docs)?(/(docs|Docs|api|x|\.env|\.ENV|\.\.|\.|)){1,4}".prop_map(Json::from),
            2 => select(vec![json!("x"), json!("X"), json!("x/y"), json!(".env"), json!("5")]),
            2 => select(vec![json!(5), json!(-1), json!(100), json!(true), json!(null)]),
        ]
    };
    let value = || prop_oneof![4 => scalar(), 1 => vec(scalar(), 0..3).prop_map(Json::from)];
    (btree_map("a|b|z", value(), 0..3), weighted(0.3, value())).prop_map(|(members, inner)| {
        Json::from_iter(members.into_iter().chain(inner.map(|inner| ("o".into(), json!({"a": inner})))))
    })
}

fn any_world() -> impl Strategy<Value = World> {
    let list = || prop_oneof![2 => Just(Vec::new()), 1 => vec(any_rule(), 1..3)];
    let call =
        (select(vec!["look", "change", "change"]), any_arguments(), any::<bool>(), prop::bool::weighted(0.3));
    (call, list(), vec(list(), 1..3), weighted(0.3, vec(list(), 1..3)), vec(list(), 0..3)).prop_map(
        |((tool, arguments, asks, agent_may_edit), gate, agent, edit_token, grants)| World {
            tool,
            arguments,
            asks,
            gate,
            agent,
            agent_may_edit,
            edit_token,
            grants,
        },
    )
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::with_cases(2000) })]

    #[test]
    fn every_decision_agrees_with_the_model(world in any_world()) {
        prop_assert_eq!(world.decided(), world.modelled());
    }

    #[test]
    fn another_rule_or_another_level_never_allows_more(world in any_world(), rule in any_rule(), place: Index) {
        let (before, mut with_rule, mut lower) = (world.decided(), world.clone(), world);
        place.get_mut(&mut with_rule.lists()).push(rule.clone());
        prop_assert!(with_rule.decided() <= before);
        lower.agent.push(vec![rule]);
        prop_assert!(lower.decided() <= before);
    }

    #[test]
    fn an_edit_token_sheds_none_of_the_agents_rules(world in any_world()) {
        let by_itself = World { agent_may_edit: true, edit_token: None, ..world.clone() };
        let with_token = World { edit_token: Some(Vec::new()), ..world };
        prop_assert_eq!(with_token.decided(), by_itself.decided());
    }

    #[test]
    fn two_stars_cross_slashes_wherever_they_stand(glob in r"(\*\*?)?[ab]([ab/][ab]?(\*\*?)?[ab]){0,2}(/?\*\*?)?", text in "[ab/]{0,7}") {
        for sense in [Sense::Allow, Sense::Forbid] {
            prop_assert_eq!(Globs::new([&glob], sense).unwrap().matches(&text), matches(&glob, &text));
        }
    }

    #[test]
    fn an_escaped_text_matches_itself_alone(text in r"[a/*?\[\]{},!\\]{1,6}", other in r"[a/*?\[\]{},!\\]{1,6}") {
        let glob = Globs::new([escape_glob(&text)], Sense::Allow).unwrap();
        prop_assert!(glob.matches(&text));
        prop_assert_eq!(glob.matches(&other), other == text);
    }

    #[test]
    fn numbers_compare_as_floats_do_where_those_are_exact(pair in vec(r"-?[019]{1,3}(\.[05]{1,2})?([eE][+-]?[012])?", 2)) {
        let [number, limit] = [&pair[0], &pair[1]].map(|text| text.parse::<f64>().unwrap());
        prop_assert_eq!(is_at_most(&pair[0], &pair[1]), Some(number <= limit));
    }

    #[test]
    fn json_is_read_alike_however_it_is_spaced(json in any_arguments()) {
        let read = Value::from_json(&json.to_string());
        prop_assert_ne!(&read, &Value::Unreadable);
        prop_assert_eq!(Value::from_json(&format!(" {json:#}\n").replace(',', " ,").replace("\":", "\" :")), read);
    }
}
