//! One call at a gate, as [`decide`](crate::decide) sees it.

use crate::route::route_tool;
use crate::{Findings, Gate, OutsideClaims, RuleSource, ScopeSet, lists_route};

/// What is asked of which gate, and by whom.
#[derive(Clone, Copy, Debug)]
pub struct Call<'a> {
    /// The gate that is called.
    pub gate: &'a Gate,
    /// What is called at it.
    pub target: Target<'a>,
    /// How its arguments fare under each list of rules.
    pub findings: &'a Findings,
    /// Every token that came with the call, once the broker has verified it.
    pub credentials: &'a [CallCredential<'a>],
}

/// What a call asks a gate to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target<'a> {
    /// MCP's handshake and list of tools, which any scope on the gate allows.
    Visit,
    /// An MCP tool. It is read-only if the gate lists it so.
    Tool(&'a str),
    /// An HTTP request.
    Route {
        /// In capitals.
        method: &'a str,
        /// As it was sent, from its leading slash and without the query.
        path: &'a str,
        /// The upstream could take the real method from elsewhere in the request, as Rails does from `_method`.
        may_override_method: bool,
    },
    /// Read-only whatever the gate lists: an MCP method such as `resources/read`, or a question about reading.
    Read(&'a str),
    /// Mutating whatever the gate lists: an edit check, or a question about editing.
    Edit(&'a str),
}

/// What a gate lists as read-only.
#[derive(Clone, Copy, Debug, Default)]
pub struct ReadOnly<'a> {
    /// Tool names, or routes.
    pub entries: &'a [String],
    /// Whether a `*` in a route is a pattern, and `OPTIONS` is a read. A gate from before both has neither.
    pub has_patterns: bool,
}

/// A token that came with a call.
#[derive(Clone, Debug)]
pub enum CallCredential<'a> {
    /// A live agent or delegate. Only these can ask a person.
    Agent {
        /// What it holds itself.
        rights: Rights<'a>,
        /// Each live approval or grant that it may use for this call. Its rules bind only a call that uses it.
        approvals: Vec<Rights<'a>>,
    },
    /// Any other live node of the tree, such as an edit token.
    OtherNode(Rights<'a>),
    /// The edit secret from the broker's environment.
    SharedSecret,
    /// A JWT from outside that this gate trusts.
    Outside(&'a OutsideClaims),
    /// A real token that has ended, or that is not trusted here.
    Ended,
    /// Nothing that the broker knows. It may be meant for the upstream.
    Unknown,
}

/// What a node holds, once all above it has been taken into account.
#[derive(Clone, Debug)]
pub struct Rights<'a> {
    /// Its own scopes, which fit inside its parent's.
    pub scopes: &'a ScopeSet,
    /// The fewest mutating calls left to it or to any of its ancestors. None if nothing limits them.
    pub uses_left: Option<u64>,
    /// Its own rules, and those of every node above it.
    pub rules: Vec<RuleSource<'a>>,
}

impl<'a> CallCredential<'a> {
    /// The rules that bind every call that presents it.
    pub(crate) fn rules(&self) -> &[RuleSource<'a>] {
        match self {
            Self::Agent { rights, .. } | Self::OtherNode(rights) => &rights.rules,
            _ => &[],
        }
    }
}

impl Target<'_> {
    /// The tool's name, which is the last part of the scope that the call needs.
    pub fn tool(&self) -> String {
        match *self {
            Self::Visit => "*".into(),
            Self::Tool(tool) | Self::Read(tool) | Self::Edit(tool) => tool.into(),
            Self::Route { method, path, .. } => route_tool(method, path),
        }
    }

    /// Whether the call only reads, at a gate with this list.
    pub fn is_read_only(&self, ReadOnly { entries, has_patterns }: ReadOnly<'_>) -> bool {
        match *self {
            Self::Visit | Self::Read(_) => true,
            Self::Edit(_) | Self::Route { may_override_method: true, .. } => false,
            Self::Tool(tool) => entries.iter().any(|entry| entry == tool),
            Self::Route { method: "GET" | "HEAD", .. } => true,
            Self::Route { method: "OPTIONS", .. } if has_patterns => true,
            Self::Route { method, path, .. } => lists_route(entries, has_patterns, method, path),
        }
    }
}
