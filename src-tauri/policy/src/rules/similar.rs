//! Suggests what "calls like this one" are: those that act in the same place, whatever they do there.
//!
//! It goes by the arguments' names, so it can miss one. A person reads the description before anything is allowed.

use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::ToSchema;

use super::arguments::Arguments;
use super::globs::escape_glob;
use super::paths::portable_path;
use super::rule::{Rule, Rules};
use super::value::Value;

/// How the name of an argument ends if its value may be a path. An absolute one stands for its folder.
const PATH_WORDS: [&str; 9] =
    ["path", "file", "filename", "dir", "directory", "folder", "cwd", "source", "destination"];
/// The same for any other place, whose value must stay as it is. `field` is a GraphQL gate's `fields`.
const PLACE_WORDS: [&str; 12] = [
    "owner",
    "repo",
    "repository",
    "branch",
    "ref",
    "project",
    "channel",
    "database",
    "table",
    "bucket",
    "zone",
    "field",
];
/// More than this is not a description that anybody reads.
const MAX_DESCRIPTION_BYTES: usize = 600;

/// Rules that one call passes, and that hold other calls to the same place.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, TS, ToSchema)]
pub struct SimilarCalls {
    /// To send with an answer.
    #[ts(as = "Vec<Rule>")]
    pub rules: Rules,
    /// The same for people, such as `path is under "/app/docs"`.
    pub description: String,
}

impl SimilarCalls {
    /// None if no argument names a place, or one of them cannot be put in a rule.
    pub fn of(arguments: &Arguments) -> Option<Self> {
        let (mut rules, mut clauses) = (Vec::new(), Vec::new());
        for (name, value) in arguments.members() {
            let word = last_word(name);
            let is_path = PATH_WORDS.contains(&&*word);
            let Some(texts) = texts_of(value).filter(|_| is_path || PLACE_WORDS.contains(&&*word)) else {
                continue;
            };
            let mut limits: Vec<_> = texts.into_iter().map(|text| limit_for(text, is_path)).collect();
            limits.sort();
            limits.dedup();
            let (globs, phrases): (Vec<_>, Vec<_>) = limits.into_iter().unzip();
            rules.push(Rule { arguments: vec![name.clone()], only: Some(globs), ..Rule::default() });
            clauses.push(format!("{name} is {}", phrases.join(" or ")));
        }
        // Allowing pushes to a branch must not allow deleting it, or sending push options, which can change a repository.
        let has = |wanted| {
            arguments.members().iter().any(|(name, value)| name == wanted && texts_of(value).is_some())
        };
        for (name, clause) in [("deletes", "nothing is deleted"), ("options", "no options are sent")] {
            if has("refs") && !has(name) {
                rules.push(Rule {
                    arguments: vec![name.into()],
                    never: Some(vec!["**".into()]),
                    ..Rule::default()
                });
                clauses.push(clause.into());
            }
        }
        let description = clauses.join(", and ");
        let is_readable = (1..=MAX_DESCRIPTION_BYTES).contains(&description.len());
        is_readable.then(|| Some(Self { rules: rules.try_into().ok()?, description }))?
    }
}

/// A glob, and what it means. The root is no limit, so a file directly in it stands only for itself.
fn limit_for(text: &str, is_path: bool) -> (String, String) {
    let path = portable_path(text);
    let folder = path.trim_end_matches('/').rsplit_once('/').map(|(folder, _)| folder.trim_end_matches('/'));
    match folder.filter(|folder| is_path && folder.starts_with('/')) {
        Some(folder) => (format!("{}/**", escape_glob(folder)), format!("under {folder:?}")),
        None => (escape_glob(text), format!("{text:?}")),
    }
}

/// None unless it is text, or a list of some.
fn texts_of(value: &Value) -> Option<Vec<&str>> {
    let members = match value {
        Value::List(members) if !members.is_empty() => members.as_slice(),
        one => std::slice::from_ref(one),
    };
    let texts = members.iter().map(|member| match member {
        Value::Text(text) | Value::Field(text) if !text.is_empty() => Some(text.as_str()),
        _ => None,
    });
    texts.collect()
}

/// `path` for `file_path`, `filePaths`, `repo_path_name` or `PATH`, and `channel` for `channel_id`. Empty for a
/// name that a person could take for more than a name.
fn last_word(name: &str) -> String {
    if name.len() > 64 || !name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte)) {
        return String::new();
    }
    let mut spaced = String::new();
    let mut follows_small_letter = false;
    for letter in name.chars() {
        spaced.extend((letter.is_ascii_uppercase() && follows_small_letter).then_some('_'));
        spaced.push(letter.to_ascii_lowercase());
        follows_small_letter = letter.is_ascii_lowercase();
    }
    let mut words = spaced.rsplit(['_', '-']).map(|word| word.strip_suffix('s').unwrap_or(word));
    words.find(|word| !matches!(*word, "id" | "name")).unwrap_or_default().into()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::json;

    use super::*;
    use crate::{ReadOnly, RuleCheck, RuleSource, Subject, Target};

    fn like(call: &serde_json::Value) -> Option<SimilarCalls> {
        SimilarCalls::of(&Arguments::from_json(&call.to_string()))
    }

    fn passes(rules: &Rules, call: &serde_json::Value) -> bool {
        let subject = Subject::new(&"g".parse().unwrap(), Target::Edit("t"), ReadOnly::default());
        let findings = RuleCheck::new(&subject, [rules]).run(&Arguments::from_json(&call.to_string()), None);
        findings.first_violation([RuleSource { node: None, rules }]).is_none()
    }

    #[test]
    fn each_place_is_described_and_the_call_passes_its_own_suggestion() {
        for (call, description) in [
            (json!({"path": "/app/docs/a.md", "content": "/etc/passwd"}), r#"path is under "/app/docs""#),
            (json!({"filePaths": ["/a/x", "/b/y/", "/a/z"]}), r#"filePaths is under "/a" or under "/b""#),
            (
                json!({"destination": "/b/x", "source": "/a/x"}),
                r#"destination is under "/b", and source is under "/a""#,
            ),
            (json!({"path": "/top"}), r#"path is "/top""#),
            (json!({"path": "docs/a.md", "profile": "x"}), r#"path is "docs/a.md""#),
            (json!({"channel_id": "C1", "project": 7}), r#"channel_id is "C1""#),
            (
                json!({"refs": ["refs/heads/a"], "deletes": []}),
                r#"refs is "refs/heads/a", and nothing is deleted, and no options are sent"#,
            ),
        ] {
            let similar = like(&call).unwrap();
            assert_eq!(similar.description, description);
            assert!(passes(&similar.rules, &call), "{call}");
        }
    }

    #[test]
    fn nothing_is_suggested_without_a_place_that_a_rule_can_name() {
        for call in [
            json!({"amount": 5}),
            json!({"path": 5}),
            json!({"nothing is written, and the path": "/a/b"}),
            json!({"path": "/app/../etc/passwd"}),
            json!({"path": "/app/a", "source": "two\nlines"}),
            json!({"path": format!("/{}/a", "x".repeat(600))}),
        ] {
            assert_eq!(like(&call), None, "{call}");
        }
    }

    #[test]
    fn a_push_is_not_like_a_deletion() {
        let similar = like(&json!({"refs": ["refs/heads/a"]})).unwrap();
        assert!(!passes(&similar.rules, &json!({"refs": ["refs/heads/a"], "deletes": ["refs/heads/a"]})));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn no_character_of_a_value_widens_its_suggestion(name in r"[ab*?\[\]{},!-]{1,6}", other in "[ab]{1,3}") {
            prop_assume!(name != other);
            let folder = like(&json!({"path": format!("/{name}/x")})).unwrap().rules;
            let (inside, outside) = (json!({"path": format!("/{name}/y/z")}), json!({"path": format!("/{other}/x")}));
            prop_assert!(passes(&folder, &inside) && !passes(&folder, &outside));
            let repo = like(&json!({"repo": name})).unwrap().rules;
            let (same, another) = (json!({"repo": name}), json!({"repo": other}));
            prop_assert!(passes(&repo, &same) && !passes(&repo, &another));
        }
    }
}
