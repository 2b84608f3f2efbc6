//! How many nodes a person, an app or an agent has below it, and the limits on that.

use lanyard_api::PersonRole;
use lanyard_policy::Reason;

use super::config::Config;
use super::node::{Node, Role};
use super::refusal::Refusal;
use super::tree::Tree;

/// About what a node takes in memory, without its names and scopes.
const NODE_BYTES: u64 = 768;
/// Each credential that a limit allows comes with this much memory.
const BYTES_PER_CREDENTIAL: u64 = 2048;
/// An app at its limit can still sign in, to revoke some of its agents.
const EXTRA_FOR_SIGNING_IN: u64 = 100;
/// So can a person, who signs in anew for each command.
const EXTRA_FOR_A_PERSON_SIGNING_IN: u64 = 1000;

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Usage {
    pub live: u64,
    /// Ended nodes count too, since they stay in memory until they would have expired.
    pub bytes: u64,
}

impl Usage {
    pub(super) fn of(node: &Node) -> Self {
        let holder = node.holder.iter().map(|holder| 2 * holder.agent_id.len());
        let text: usize = node.scopes.iter().map(|scope| 32 + scope.as_str().len()).chain(holder).sum();
        Self {
            live: node.ended.is_none().into(),
            bytes: NODE_BYTES + (node.name.len() + text + node.rules.memory_bytes()) as u64,
        }
    }
}

impl Tree {
    /// The agent, the app and the person that a node counts against.
    pub(super) fn counted_against<'a>(&'a self, node: &'a Node) -> impl Iterator<Item = &'a Node> {
        self.authorities(node)
            .skip(1)
            .filter(|above| matches!(above.role, Role::Agent | Role::App(_) | Role::Person(_)))
    }

    /// Refuses a new node for which its agent, its app or its person has no room. An admin has no limit.
    pub(crate) fn check_room_for(&self, node: &Node, config: &Config) -> Result<(), Refusal> {
        for account in
            self.counted_against(node).filter(|account| account.person_role() != Some(PersonRole::Admin))
        {
            let (kind, limit, setting) = match account.role {
                Role::Agent => ("agent", config.max_agent_credentials, "LANYARD_MAX_AGENT_CREDENTIALS"),
                Role::Person(_) => ("person", config.max_app_credentials, "LANYARD_MAX_APP_CREDENTIALS"),
                _ => ("app", config.max_app_credentials, "LANYARD_MAX_APP_CREDENTIALS"),
            };
            let allowed = match node.role {
                Role::AppToken => limit + EXTRA_FOR_SIGNING_IN,
                Role::PersonToken { .. } => limit + EXTRA_FOR_A_PERSON_SIGNING_IN,
                _ => limit,
            };
            let (Usage { live, bytes }, name) = (self.usage(&account.id), &account.name);
            if live >= allowed {
                let detail =
                    format!("the {kind} {name} is at its limit of {limit} live credentials ({setting})");
                return Err(Refusal::new(Reason::RateLimited, detail)
                    .hint("Release or revoke some, or wait for them to expire"));
            }
            // A small limit would otherwise be used up by a handful of ended nodes.
            let allowed_bytes = (allowed * BYTES_PER_CREDENTIAL).max(1 << 20);
            if bytes >= allowed_bytes {
                let detail = format!(
                    "the credentials of the {kind} {name}, with those that ended early, are at its limit of {} MiB ({setting})",
                    allowed_bytes >> 20
                );
                return Err(Refusal::new(Reason::RateLimited, detail)
                    .hint("Wait for some to expire, and ask for shorter lifetimes or fewer scopes"));
            }
        }
        Ok(())
    }
}
