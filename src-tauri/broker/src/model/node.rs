//! One credential.

use std::sync::Arc;

use aws_lc_rs::error::Unspecified;
use lanyard_api::{CredentialKind, CredentialState, EndedBy, PersonRole, RunMode, StorageReach, Time};
use lanyard_policy::{Gate, Rules, ScopeSet};
use smol_str::{SmolStr, format_smolstr};

use super::person::PersonRecord;
use super::run::RunRecord;
use crate::vault::{Digest, random_hex};

/// 16 hex digits, `app-…` for an app, `person-…` for a person, or its jti for a storage token. A short one is held inline, so a
/// search of the tree follows no pointer to compare it.
pub(crate) type NodeId = SmolStr;

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub id: NodeId,
    pub parent: Option<NodeId>,
    /// The app at the top of its chain, or below a grant the delegator's app. An app names itself.
    pub app: Option<NodeId>,
    /// The same for its person. None for what is the owner's.
    pub person: Option<NodeId>,
    pub name: String,
    pub scopes: ScopeSet,
    /// The rules that it added. See [`super::Tree::rules_above`].
    pub rules: Rules,
    pub role: Role,
    pub created_at: Time,
    pub expires_at: Option<Time>,
    /// No renewal moves `expires_at` past this.
    pub ends_at: Option<Time>,
    /// What was written of its end. Ask [`super::Tree::ending`], which also knows of expiry and of marks.
    pub ended: Option<Ending>,
    /// Set for every node that has a bearer token.
    pub token: Option<CurrentToken>,
    /// Set for all that an agent holds.
    pub holder: Option<Holder>,
    /// Set for launch tokens and opaque edit tokens, which are found by it.
    pub secret: Option<Digest>,
    pub uses: u64,
    pub last_used_at: Option<Time>,
    /// For the top of a chain: whether `read:secret:NAME` gives a key below it. In the first release that scope
    /// meant nothing to Lanyard, so it gives none under what that release stored.
    pub gives_keys: bool,
    /// The secrets whose values it was given, sorted.
    pub held_keys: Vec<String>,
    /// Set for the agent of a run with a proxy.
    pub run: Option<Arc<RunRecord>>,
}

/// The kind of a node, with the fields that only that kind has.
#[derive(Clone, Debug)]
pub(crate) enum Role {
    /// The owner's sign-in.
    AdminToken,
    Person(PersonRecord),
    /// A person's sign-in. It ends if their role changes.
    PersonToken {
        role: PersonRole,
    },
    App(AppRegistration),
    AppToken,
    /// `minted_by` is the app token that made it, if an app did: see [`super::Edge`].
    LaunchToken {
        max_ttl: i64,
        single_use: bool,
        minted_by: Option<NodeId>,
        ends_in: Option<i64>,
        run: Option<RunMode>,
    },
    Agent,
    /// `signature` is that of the chain record for this step.
    Delegate {
        signature: String,
        /// The app of the agent that holds it. Kept here because a delegate can outlive that agent.
        recipient_app: Option<NodeId>,
        /// The agent that made it, if its parent is a grant: see [`super::Edge`].
        delegator: Option<NodeId>,
    },
    EditToken {
        gate: Gate,
        max_uses: Option<u64>,
    },
    /// A person's yes to a request of the node that it is `granted_to`: see [`super::Edge`].
    Approval {
        gate: Gate,
        granted_to: NodeId,
        max_uses: Option<u64>,
    },
    /// Lets the agent that it is `granted_to`, or each agent of that app, edit with the token that it has.
    Grant {
        gate: Gate,
        granted_to: NodeId,
        max_uses: Option<u64>,
    },
    StorageToken(StorageReach),
    /// A child of a run's agent, for its proxy or a bridge. See [`super::Tree::run_agent`].
    RunToken,
}

#[derive(Clone, Debug)]
pub(crate) struct AppRegistration {
    pub client_id: String,
    pub client_secret: Digest,
    pub token_ttl: i64,
    pub updated_at: Time,
    pub paused: bool,
    /// An admin paused another person's app, so a member cannot resume it.
    pub paused_by_admin: bool,
    /// The rules as an admin last set them on another person's app. A member must keep them.
    pub admin_rules: Rules,
}

/// The one token that stands for a node at present.
#[derive(Clone, Debug)]
pub(crate) struct CurrentToken {
    pub jti: String,
    pub issued_at: Time,
    pub lifetime: i64,
    pub renewals: u64,
    /// When it expires, if that is before its node does: a run's agent lasts as long as its run tokens.
    pub expires_at: Option<Time>,
}

/// The agent that holds a credential.
#[derive(Clone, Debug)]
pub(crate) struct Holder {
    pub agent_id: String,
    pub orch_id: String,
    pub task_id: String,
}

#[derive(Clone, Debug)]
pub(crate) struct Ending {
    pub state: CredentialState,
    pub at: Time,
    pub cause: Option<Cause>,
}

/// What revoked a node. All that one change ends share it.
pub(crate) type Cause = Arc<EndedBy>;

impl Node {
    /// A node with a fresh id and no parent.
    pub(crate) fn new(
        role: Role,
        name: impl Into<String>,
        scopes: ScopeSet,
        now: Time,
    ) -> Result<Self, Unspecified> {
        Ok(Self {
            id: new_id(now)?,
            parent: None,
            app: None,
            person: None,
            name: name.into(),
            scopes,
            rules: Rules::default(),
            role,
            created_at: now,
            expires_at: None,
            ends_at: None,
            ended: None,
            token: None,
            holder: None,
            secret: None,
            uses: 0,
            last_used_at: None,
            gives_keys: false,
            held_keys: Vec::new(),
            run: None,
        })
    }

    /// Makes it a child of `parent`.
    pub(crate) fn under(self, parent: &Self) -> Self {
        Self {
            parent: Some(parent.id.clone()),
            app: parent.app.clone(),
            person: parent.person.clone(),
            ..self
        }
    }

    /// Gives it an identity of its own, which ends in its node id.
    pub(crate) fn identified(self, trust_domain: &str, orch_id: String, task_id: String) -> Self {
        let agent_id = format!("spiffe://{trust_domain}/agent/{orch_id}/{task_id}/{}", self.id);
        Self { holder: Some(Holder { agent_id, orch_id, task_id }), ..self }
    }

    /// Its expiry, or if it has none, when it ended. A node that ends early stays in memory until then, so that the
    /// audit trail can say exactly why its token is refused.
    pub(crate) fn lapses_at(&self) -> Option<Time> {
        self.expires_at.or(self.ended.as_ref().map(|ending| ending.at))
    }

    /// The `sub` of its token.
    pub(crate) fn subject(&self) -> Option<String> {
        match (&self.role, &self.holder, &self.app) {
            (Role::AdminToken, ..) => Some("admin".into()),
            (Role::PersonToken { .. }, ..) => Some(format!("person:{}", self.name)),
            (Role::AppToken, _, Some(app)) => Some(format!("app:{app}")),
            (_, holder, _) => holder.as_ref().map(|holder| holder.agent_id.clone()),
        }
    }

    pub(crate) fn is_an_agent(&self) -> bool {
        matches!(self.role, Role::Agent | Role::Delegate { .. })
    }

    /// Its holder, if its token may make delegates and storage tokens. A run token may not: it is only for gates.
    pub(crate) fn granting_holder(&self) -> Option<&Holder> {
        self.holder.as_ref().filter(|_| !matches!(self.role, Role::RunToken))
    }

    pub(crate) fn is_approval(&self) -> bool {
        matches!(self.role, Role::Approval { .. })
    }

    pub(crate) fn is_grant(&self) -> bool {
        matches!(self.role, Role::Grant { .. })
    }

    /// Whether a mutating call that it allows, or that anything below it does, counts as one of its uses.
    pub(crate) fn counts_uses(&self) -> bool {
        self.holder.is_some() || self.is_grant()
    }

    pub(crate) fn registration(&self) -> Option<&AppRegistration> {
        match &self.role {
            Role::App(registration) => Some(registration),
            _ => None,
        }
    }

    pub(crate) fn max_uses(&self) -> Option<u64> {
        match self.role {
            Role::EditToken { max_uses, .. }
            | Role::Approval { max_uses, .. }
            | Role::Grant { max_uses, .. } => max_uses,
            _ => None,
        }
    }

    /// The gate of an edit token, an approval or a grant.
    pub(crate) fn gate(&self) -> Option<&Gate> {
        match &self.role {
            Role::EditToken { gate, .. } | Role::Approval { gate, .. } | Role::Grant { gate, .. } => {
                Some(gate)
            }
            _ => None,
        }
    }

    pub(crate) fn storage(&self) -> Option<&StorageReach> {
        match &self.role {
            Role::StorageToken(reach) => Some(reach),
            _ => None,
        }
    }

    pub(crate) fn kind(&self) -> CredentialKind {
        match self.role {
            Role::AdminToken => CredentialKind::AdminToken,
            Role::Person(_) => CredentialKind::Person,
            Role::PersonToken { .. } => CredentialKind::PersonToken,
            Role::App(_) => CredentialKind::App,
            Role::AppToken => CredentialKind::AppToken,
            Role::LaunchToken { .. } => CredentialKind::LaunchToken,
            Role::Agent => CredentialKind::Agent,
            Role::Delegate { .. } => CredentialKind::Delegate,
            Role::EditToken { .. } => CredentialKind::EditToken,
            Role::Approval { .. } => CredentialKind::Approval,
            Role::Grant { .. } => CredentialKind::Grant,
            Role::StorageToken(_) => CredentialKind::StorageToken,
            Role::RunToken => CredentialKind::RunToken,
        }
    }
}

/// Three digits from the microsecond, and 13 random ones. The nodes of one commit share their time, so their ids
/// fall on one page of each index, and the commit has far fewer pages to write.
fn new_id(now: Time) -> Result<NodeId, Unspecified> {
    Ok(format_smolstr!("{:03x}{:.13}", now.micros() & 0xfff, random_hex::<7>()?))
}

/// A jti is its node's id and 16 random hex digits. So every jti that a node ever had leads back to it,
/// and a node that is renewed for years takes no more room.
pub(crate) fn new_jti(node: &NodeId) -> Result<String, Unspecified> {
    Ok(format!("{node}{}", random_hex::<8>()?))
}

/// The id of the node that a jti of this broker belongs to.
pub fn node_of_jti(jti: &str) -> Option<&str> {
    // Counted, since `all` would branch on each random digit.
    jti.get(..16).filter(|_| jti.len() == 32 && jti.bytes().filter(u8::is_ascii_hexdigit).count() == 32)
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn ids_of_one_moment_start_alike_and_all_differ() {
        for (micros, start) in [(0, "000"), (0x1234_5abc, "abc"), (-1, "fff")] {
            let ids: HashSet<_> = (0..1000).map(|_| new_id(Time::from_micros(micros)).unwrap()).collect();
            assert_eq!(ids.len(), 1000);
            for id in ids {
                assert!(id.starts_with(start), "{id}");
                assert_eq!(node_of_jti(&new_jti(&id).unwrap()), Some(&*id));
            }
        }
    }
}
