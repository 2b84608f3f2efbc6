//! A gate's name, and the scopes that calls at it need.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::ToSchema;

use crate::{Scope, ScopeError, ScopeSet, Target, tool_name};

/// The name of a gate: up to 64 letters, digits, `-`, `_` and `.`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, TS, ToSchema)]
#[serde(try_from = "String")]
#[schema(example = "flareinspect")]
pub struct Gate(String);

/// The text is not a gate's name.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a gate's name is 1 to 64 letters, digits, '-', '_' or '.', and starts with a letter or digit")]
pub struct GateError;

/// What a call needs if it is read-only, and if it is mutating.
pub struct CallScopes {
    /// `read:gate/GATE:TOOL`.
    pub read: Scope,
    /// `edit:gate/GATE:TOOL`.
    pub edit: Scope,
}

impl Gate {
    /// The name.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The scopes for a call to any `tool` that a caller can name. One too long for a scope is covered only by `*`.
    pub fn call_scopes(&self, tool: &str) -> CallScopes {
        let tool = spell_tool(tool);
        let scope = |action| {
            format!("{action}:gate/{self}:{tool}").parse().unwrap_or_else(|_| Scope::whole_gate(action, self))
        };
        CallScopes { read: scope("read"), edit: scope("edit") }
    }

    /// Whether `scope` is for any call at this gate.
    pub fn is_named_in(&self, scope: &Scope) -> bool {
        let [action, resource, _] = scope.parts();
        matches!(action, "read" | "edit") && resource.strip_prefix("gate/") == Some(self.as_str())
    }

    /// The scope for a mutating call to `tool`; `*` stands for every tool.
    pub fn edit_scope(&self, tool: &str) -> Result<Scope, ScopeError> {
        format!("edit:gate/{self}:{}", spell_tool(tool)).parse()
    }

    /// What an edit token for `tools` holds.
    pub fn edit_token_scopes(&self, tools: &[String]) -> Result<ScopeSet, ScopeError> {
        let mut scopes = vec![Scope::whole_gate("read", self)];
        for tool in tools {
            scopes.push(self.edit_scope(tool)?);
        }
        scopes.try_into()
    }
}

impl Scope {
    /// Whether this is a scope for mutating calls at some gate.
    pub fn edits_a_gate(&self) -> bool {
        self.as_str().starts_with("edit:gate/")
    }

    /// The call that this scope stands for, if it is a scope for a gate.
    pub fn as_call(&self) -> Option<(Gate, Target<'_>)> {
        let [action, resource, tool] = self.parts();
        let gate = resource.strip_prefix("gate/")?.parse().ok()?;
        match action {
            "read" => Some((gate, Target::Read(tool))),
            "edit" => Some((gate, Target::Edit(tool))),
            _ => None,
        }
    }
}

/// A scope for a gate whose tool is written as the gate lists it, in the spelling that is stored and compared.
/// None for any other text, and for what looks like a slip: stray space around the tool, or two scopes in one.
pub(crate) fn respell_gate_scope(text: &str) -> Option<String> {
    let (start, rest) =
        ["read:gate/", "edit:gate/"].iter().find_map(|start| Some((start, text.strip_prefix(start)?)))?;
    let (gate, tool) = rest.split_once(':').filter(|(_, tool)| tool.contains(is_special))?;
    let has_another_scope = tool.split_whitespace().skip(1).any(|word| word.split(':').count() >= 3);
    let is_a_slip = tool.trim() != tool || has_another_scope;
    (!is_a_slip).then(|| format!("{start}{gate}:{}", spell_tool(&tool_name(tool.into()))))
}

/// A tool's name as a scope holds it.
pub fn spell_tool(tool: &str) -> String {
    let mut spelt = String::with_capacity(tool.len());
    for c in tool.chars() {
        match c {
            ':' => spelt += "%3A",
            ' ' => spelt += "%20",
            // Not `%09`: a stored token may hold that, and it never covered a name with a tab.
            _ if is_special(c) => spelt += &format!("%u{:04X}", u32::from(c)),
            _ => spelt.push(c),
        }
    }
    spelt
}

/// What no part of a scope may hold.
fn is_special(c: char) -> bool {
    c == ':' || c.is_whitespace() || c.is_control()
}

impl FromStr for Gate {
    type Err = GateError;

    fn from_str(name: &str) -> Result<Self, GateError> {
        let is_valid = name.len() <= 64
            && name.starts_with(|c: char| c.is_ascii_alphanumeric())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c));
        is_valid.then(|| Self(name.into())).ok_or(GateError)
    }
}

impl TryFrom<String> for Gate {
    type Error = GateError;

    fn try_from(name: String) -> Result<Self, GateError> {
        name.parse()
    }
}

impl fmt::Display for Gate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
