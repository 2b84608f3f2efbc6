//! Scopes and sets of them, and how they are parsed.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::ToSchema;

use crate::gate::respell_gate_scope;

/// The longest scope.
pub const MAX_SCOPE_BYTES: usize = 256;
/// The most scopes that one credential holds.
pub const MAX_SCOPES: usize = 64;

/// `action:resource:identifier`: three non-empty, case-sensitive parts.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, TS, ToSchema)]
#[serde(try_from = "String")]
#[schema(value_type = String, example = "read:data:customers")]
pub struct Scope(Arc<str>);

/// One to 64 distinct scopes, in the order given.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, TS, ToSchema)]
#[serde(try_from = "Vec<Scope>")]
#[schema(value_type = Vec<Scope>)]
pub struct ScopeSet(Arc<[Scope]>);

/// Who may hold a scope. Families never mix in one credential.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// `admin:…`, which only admin tokens hold.
    Admin,
    /// `app:…`, which only app tokens hold.
    App,
    /// Every other scope.
    Task,
}

/// Why a text is not a scope, or a list not a set of them.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[expect(missing_docs, reason = "each message says what its variant means")]
pub enum ScopeError {
    #[error("a scope is longer than the limit of {MAX_SCOPE_BYTES} bytes")]
    TooLong,
    // Not quoted: text with no colon in it may be a secret pasted into the wrong field.
    #[error("a scope needs three parts, action:resource:identifier, such as read:data:customers")]
    NoParts,
    #[error("scope {0:?} contains whitespace or a control character; remove it")]
    Blank(String),
    #[error("scope {0:?} has two parts and needs three, action:resource:identifier; try \"{0}:*\"")]
    TwoParts(String),
    #[error("scope {scope:?} has more than three parts; write it as {suggestion:?}")]
    TooManyParts { scope: String, suggestion: String },
    #[error("scope {scope:?} has an empty {part}; write action:resource:identifier")]
    EmptyPart { scope: String, part: &'static str },
    #[error("the list of scopes is empty; name at least one")]
    EmptySet,
    #[error("{0} scopes are more than the limit of {MAX_SCOPES} a credential")]
    TooMany(usize),
}

impl Scope {
    /// Valid, since a gate's name is short and plain.
    pub(crate) fn whole_gate(action: &str, gate: &crate::Gate) -> Self {
        Self(format!("{action}:gate/{gate}:*").into())
    }

    /// The scope as it was written, but for the spelling of a gate's tool.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The action, resource and identifier.
    pub fn parts(&self) -> [&str; 3] {
        // As a list, since the search for a lone character is made for long text.
        let mut parts = self.0.split([':']);
        std::array::from_fn(|_| parts.next().unwrap_or_default())
    }

    /// Decided by the action.
    pub fn family(&self) -> Family {
        match self.parts() {
            ["admin", ..] => Family::Admin,
            ["app", ..] => Family::App,
            _ => Family::Task,
        }
    }

    /// `*:*:*`, which only development mode honours.
    pub fn is_universal(&self) -> bool {
        self.as_str() == "*:*:*"
    }

    /// Whether a `*` stands where it is an ordinary character, which its author seldom intends.
    pub fn has_literal_star(&self) -> bool {
        let [action, resource, identifier] = self.parts();
        let in_identifier = identifier != "*" && identifier.contains('*');
        !self.is_universal() && (action.contains('*') || resource.contains('*') || in_identifier)
    }
}

impl FromStr for Scope {
    type Err = ScopeError;

    fn from_str(text: &str) -> Result<Self, ScopeError> {
        let respelt = respell_gate_scope(text);
        let text = respelt.as_deref().unwrap_or(text);
        if text.len() > MAX_SCOPE_BYTES {
            return Err(ScopeError::TooLong);
        }
        let Some((action, rest)) = text.split_once(':') else {
            return Err(ScopeError::NoParts);
        };
        if text.chars().any(|c| c.is_whitespace() || c.is_control()) {
            return Err(ScopeError::Blank(text.into()));
        }
        let Some((resource, identifier)) = rest.split_once(':') else {
            return Err(ScopeError::TwoParts(text.into()));
        };
        for (part, value) in [("action", action), ("resource", resource), ("identifier", identifier)] {
            if value.is_empty() {
                return Err(ScopeError::EmptyPart { scope: text.into(), part });
            }
        }
        if identifier.contains(':') {
            let suggestion = format!("{action}:{resource}:{}", identifier.replace(':', "/"));
            return Err(ScopeError::TooManyParts { scope: text.into(), suggestion });
        }
        Ok(Self(text.into()))
    }
}

impl TryFrom<String> for Scope {
    type Error = ScopeError;

    fn try_from(text: String) -> Result<Self, ScopeError> {
        text.parse()
    }
}

impl fmt::Display for Scope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl ScopeSet {
    /// Parses each text, and drops repeats.
    pub fn parse(texts: impl IntoIterator<Item: AsRef<str>>) -> Result<Self, ScopeError> {
        texts.into_iter().map(|text| text.as_ref().parse()).collect::<Result<Vec<Scope>, _>>()?.try_into()
    }

    /// What every admin token holds.
    pub fn admin() -> Self {
        Self::fixed(["admin:launch-tokens:*", "admin:revoke:*", "admin:audit:*"])
    }

    /// What every app token holds.
    pub fn app() -> Self {
        Self::fixed(["app:launch-tokens:*", "app:agents:*", "app:audit:read"])
    }

    /// In the order given.
    pub fn iter(&self) -> impl Iterator<Item = &Scope> {
        self.0.iter()
    }

    /// The scopes as one text.
    pub fn join(&self, separator: &str) -> String {
        self.iter().map(Scope::as_str).collect::<Vec<_>>().join(separator)
    }

    fn fixed(texts: [&str; 3]) -> Self {
        Self(texts.map(|text| Scope(text.into())).into())
    }
}

impl From<Scope> for ScopeSet {
    fn from(scope: Scope) -> Self {
        Self([scope].into())
    }
}

impl TryFrom<Vec<Scope>> for ScopeSet {
    type Error = ScopeError;

    fn try_from(scopes: Vec<Scope>) -> Result<Self, ScopeError> {
        if scopes.is_empty() {
            return Err(ScopeError::EmptySet);
        }
        if scopes.len() > MAX_SCOPES {
            return Err(ScopeError::TooMany(scopes.len()));
        }
        let mut distinct = Vec::with_capacity(scopes.len());
        for scope in scopes {
            if !distinct.contains(&scope) {
                distinct.push(scope);
            }
        }
        Ok(Self(distinct.into()))
    }
}

impl fmt::Display for ScopeSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "[{}]", self.join(" "))
    }
}
