//! A rule as it is written, and a list of rules that has been checked.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use ts_rs::TS;
use utoipa::ToSchema;

use super::globs::Sense;
use super::patterns::Patterns;
use crate::{Gate, parse_route};

// An agent writes the rules of its delegates, so what they cost is bounded.
const MAX_RULES: usize = 64;
const MAX_ENTRIES: usize = 64;
const MAX_ENTRY_BYTES: usize = 1024;
const MAX_TEXT_BYTES: usize = 16 * 1024;

/// A limit on the arguments of some calls. It has exactly one of `only`, `never` and `at_most`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, TS, ToSchema)]
#[serde(deny_unknown_fields)]
#[ts(optional_fields)]
pub struct Rule {
    /// The gate that it is about. Absent means all.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gate: Option<Gate>,
    /// The tools or routes that it is about, as names or globs. Absent means all.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tools: Option<Vec<String>>,
    /// Whether it is about reads or edits. Absent means both.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub calls: Option<CallKind>,
    /// Names, with dots into objects. `*` is every value at any depth.
    pub arguments: Vec<String>,
    /// Globs. At least one of the arguments is there, and each of their values matches one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub only: Option<Vec<String>>,
    /// Globs that no value may match, in any letter case.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub never: Option<Vec<String>>,
    /// Each argument is there, is a number, and is no larger than this.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[ts(as = "Option<f64>", optional)]
    #[schema(value_type = Option<f64>)]
    pub at_most: Option<serde_json::Number>,
}

/// Whether a call only reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, TS, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum CallKind {
    /// A read-only call.
    Read,
    /// A mutating call.
    Edit,
}

/// Up to 64 rules, each of which makes sense. A call must pass them all.
#[derive(Clone, Default, ToSchema)]
#[schema(value_type = Vec<Rule>)]
pub struct Rules(Arc<[CheckedRule]>);

/// Why a list of rules was refused. It names the rule and the field.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct RuleError(String);

pub(super) struct CheckedRule {
    pub rule: Rule,
    /// None if it is about every tool.
    pub tools: Option<Patterns>,
    pub test: Test,
}

pub(super) enum Test {
    Only(Patterns),
    Never(Patterns),
    /// The limit, as JSON writes it.
    AtMost(String),
}

impl Rule {
    fn lists(&self) -> impl Iterator<Item = (&'static str, &Vec<String>)> {
        let lists = [self.tools.as_ref(), Some(&self.arguments), self.only.as_ref(), self.never.as_ref()];
        ["tools", "arguments", "only", "never"]
            .into_iter()
            .zip(lists)
            .filter_map(|(name, list)| Some((name, list?)))
    }

    pub(super) fn text_bytes(&self) -> usize {
        self.lists().flat_map(|(_, list)| list).map(String::len).sum()
    }
}

impl CheckedRule {
    fn new(rule: Rule) -> Result<Self, String> {
        for (field, list) in rule.lists() {
            check_list(list).map_err(|fault| format!("{field} {fault}"))?;
        }
        let is_a_name = |name: &str| !name.contains('*') && name.split('.').all(|part| !part.is_empty());
        if let Some(name) = rule.arguments.iter().find(|name| *name != "*" && !is_a_name(name)) {
            return Err(format!("arguments has {name:?}. Write a name, names with dots between, or * alone"));
        }
        let patterns = |field: &str, globs: &[String], sense| {
            Patterns::new(globs, sense).map_err(|fault| format!("{field} has a bad glob: {fault}"))
        };
        let test = match (&rule.only, &rule.never, &rule.at_most) {
            (Some(globs), None, None) => Test::Only(patterns("only", globs, Sense::Allow)?),
            (None, Some(globs), None) => Test::Never(patterns("never", globs, Sense::Forbid)?),
            (None, None, Some(limit)) => Test::AtMost(limit.to_string()),
            _ => return Err("it needs exactly one of only, never and at_most".into()),
        };
        let spaced = |tool: &String| {
            parse_route(tool).map_or_else(|| tool.clone(), |(method, path)| format!("{method} {path}"))
        };
        let tools = rule.tools.as_ref().filter(|tools| tools.iter().all(|tool| tool != "*"));
        // To miss a call would be to let it pass, so tools are matched as broadly as `never` is.
        let tools =
            tools.map(|tools| patterns("tools", &Vec::from_iter(tools.iter().map(spaced)), Sense::Forbid));
        Ok(Self { tools: tools.transpose()?, test, rule })
    }
}

fn check_list(list: &[String]) -> Result<(), String> {
    if list.is_empty() {
        Err("is an empty list".into())
    } else if list.len() > MAX_ENTRIES {
        Err(format!("has more than the limit of {MAX_ENTRIES} entries"))
    } else if list.iter().any(|entry| entry.len() > MAX_ENTRY_BYTES) {
        Err(format!("has an entry longer than the limit of {MAX_ENTRY_BYTES} bytes"))
    } else if list.iter().any(|entry| entry.is_empty() || entry.contains(char::is_control)) {
        Err("has an entry that is empty or holds a control character".into())
    } else {
        Ok(())
    }
}

impl Rules {
    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The rules, as they were written.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &Rule> {
        self.0.iter().map(|checked| &checked.rule)
    }

    /// About how much memory they take once their globs are compiled.
    pub fn memory_bytes(&self) -> usize {
        self.iter().map(|rule| 8192 + 64 * rule.text_bytes()).sum()
    }

    pub(super) fn checked(&self) -> &[CheckedRule] {
        &self.0
    }
}

impl TryFrom<Vec<Rule>> for Rules {
    type Error = RuleError;

    fn try_from(rules: Vec<Rule>) -> Result<Self, RuleError> {
        if rules.len() > MAX_RULES {
            return Err(RuleError(format!("there are more than the limit of {MAX_RULES} rules")));
        }
        if rules.iter().map(Rule::text_bytes).sum::<usize>() > MAX_TEXT_BYTES {
            let limit = MAX_TEXT_BYTES >> 10;
            return Err(RuleError(format!("the rules' names and globs are over the limit of {limit} KiB")));
        }
        let check = |(rule, number)| {
            CheckedRule::new(rule).map_err(|fault| RuleError(format!("in rule {number}, {fault}")))
        };
        rules.into_iter().zip(1..).map(check).collect::<Result<_, _>>().map(Self)
    }
}

impl PartialEq for Rules {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.iter().eq(other.iter())
    }
}

impl Eq for Rules {}

impl fmt::Debug for Rules {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}

impl Serialize for Rules {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.collect_seq(self.iter())
    }
}

impl<'de> Deserialize<'de> for Rules {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        Option::<Vec<Rule>>::deserialize(from)?.unwrap_or_default().try_into().map_err(de::Error::custom)
    }
}
