use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::ToSchema;

use crate::{Mode, OutsideClaims, Reason, Scope, ScopeError, ScopeSet, covers};

/// What a caller showed as its edit token, once the broker has verified it.
#[derive(Clone, Copy, Debug)]
pub enum EditEvidence<'a> {
    /// A live Lanyard credential. `uses_left` is the least over it and its ancestors.
    Credential { scopes: &'a ScopeSet, uses_left: Option<u64> },
    /// The opaque secret from the broker's environment.
    SharedSecret,
    /// A JWT from outside that this gate believes.
    Outside(&'a OutsideClaims),
    /// Anything else.
    Nothing,
}

/// The edit rule: the switch is on and the caller shows an edit token. Neither stands in for the other.
pub fn may_edit(switch_on: bool, evidence: EditEvidence<'_>, call: &Scope, mode: Mode) -> Result<(), Reason> {
    if !switch_on {
        return Err(Reason::RemediationDisabled);
    }
    let (scopes, uses_left) = match evidence {
        EditEvidence::SharedSecret => return Ok(()),
        EditEvidence::Outside(claims) if claims.say_edit() => return Ok(()),
        EditEvidence::Outside(_) | EditEvidence::Nothing => return Err(Reason::NoEditScope),
        EditEvidence::Credential { scopes, uses_left } => (scopes, uses_left),
    };
    if !scopes.iter().any(|held| covers(held, call, mode)) {
        return Err(Reason::NoEditScope);
    }
    if uses_left == Some(0) {
        return Err(Reason::UsesExhausted);
    }
    Ok(())
}

/// The name of a gate: up to 64 letters, digits, `-`, `_` and `.`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, TS, ToSchema)]
#[serde(try_from = "String")]
#[schema(example = "flareinspect")]
pub struct Gate(String);

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a gate's name is 1 to 64 letters, digits, '-', '_' or '.', and starts with a letter or digit")]
pub struct GateError;

/// What a call needs if it is read-only, and if it is mutating.
pub struct CallScopes {
    pub read: Scope,
    pub edit: Scope,
}

impl Gate {
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The scopes for a call to any `tool` that a caller can name. Its colons and spaces are percent-encoded,
    /// and one that still fits in no scope is covered only by `*`.
    pub fn call_scopes(&self, tool: &str) -> CallScopes {
        let tool = tool.replace(':', "%3A").replace(' ', "%20");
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
        format!("edit:gate/{self}:{tool}").parse()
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
