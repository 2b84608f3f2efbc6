//! Revokes credentials, and previews what a revocation would end.

use std::sync::Arc;

use lanyard_api::{EventType, Level, MAX_NAME_BYTES, Preview, Revocation, Revoked, Time};
use lanyard_policy::Reason;

use crate::commit::{Store, run_blocking};
use crate::identity::privilege::{Read, RevokeOwn};
use crate::identity::{Allowed, Verified};
use crate::model::{
    Actor, AuditEntry, ClosedTask, Edge, Node, Refusal, Role, StateChange, Tree, node_of_jti, withhold_secret,
};
use crate::vault::Keys;

/// Revocation at every level.
pub struct RevocationOperations {
    pub(crate) store: Store,
}

impl RevocationOperations {
    /// Ends the target and all that depends on it.
    pub async fn revoke(
        &self,
        caller: &Allowed<RevokeOwn>,
        revocation: Revocation,
    ) -> Result<Revoked, Refusal> {
        let (level, target, actor) = (revocation.level, checked_target(&revocation)?, caller.actor().clone());
        caller
            .commit(&self.store, move |draft, caller| {
                let Plan { named, ends } =
                    plan(draft.tree(), draft.keys, caller, &actor, level, &target, draft.now)?;
                let count = draft.revoke(&ends);
                match level {
                    Level::Task => {
                        draft.apply(StateChange::CloseTask(ClosedTask {
                            task_id: target.clone(),
                            closed_by: actor,
                        }));
                    }
                    // It may be an outside issuer's jti, which only an admin may revoke.
                    Level::Token if named.is_none() && actor == Actor::Admin => {
                        draft.apply(StateChange::DenyJti(draft.keys.digest(&target)));
                    }
                    _ => {}
                }
                let shown =
                    if is_an_id(draft.tree(), level, &target) { &target } else { withhold_secret(&target) };
                draft.record(entry(caller, level, shown, named.as_deref(), &ends));
                Ok(Revoked { revoked: true, level, target, count })
            })
            .await
    }

    /// What [`Self::revoke`] would end.
    pub async fn preview_revocation(
        &self,
        caller: &Allowed<Read>,
        revocation: Revocation,
    ) -> Result<Preview, Refusal> {
        let target = checked_target(&revocation)?;
        let (store, at) = (self.store.clone(), self.store.snapshot());
        let (actor, caller) = (caller.actor().clone(), Verified::clone(caller));
        run_blocking(move || {
            let plan =
                plan(&at.state.tree, store.keys(), &caller, &actor, revocation.level, &target, at.now)?;
            Ok(preview_of(&plan.ends))
        })
        .await
    }
}

pub(crate) fn preview_of(ends: &[Arc<Node>]) -> Preview {
    Preview { count: ends.len(), ids: ends.iter().map(|node| node.id.to_string()).collect() }
}

struct Plan {
    /// The one node that the target names, if it is in memory.
    named: Option<Arc<Node>>,
    ends: Vec<Arc<Node>>,
}

/// The one place that decides what a revocation ends, for both the preview and the revocation itself.
fn plan(
    tree: &Tree,
    keys: &Keys,
    caller: &Verified,
    actor: &Actor,
    level: Level,
    target: &str,
    now: Time,
) -> Result<Plan, Refusal> {
    let id = node_of_jti(target).unwrap_or(target);
    let named = match level {
        Level::Token => tree.get(id).or_else(|| tree.by_secret(&keys.digest(target))),
        Level::Agent | Level::Chain => target
            .rsplit('/')
            .next()
            .and_then(|id| tree.get(id))
            .filter(|node| node.has_edge(Edge::HeldBy(target))),
        Level::App => tree.get(target).filter(|node| node.registration().is_some()),
        Level::Task | Level::All => None,
    };
    let held = || tree.with_edge(Edge::HeldBy(target));
    let mut roots: Vec<&Arc<Node>> = match (level, named) {
        (Level::Token | Level::App, Some(app)) if app.registration().is_some() => tree.dependents(app),
        (Level::Token, Some(node)) => tree.dependents(node).into_iter().chain([node]).collect(),
        // It may be an app token that has expired and left memory.
        (Level::Token, None) => tree.with_edge(Edge::MintedBy(id)).collect(),
        (Level::App, _) => Vec::new(),
        (Level::Agent, _) => held().collect(),
        (Level::Chain, _) => held().flat_map(|node| tree.children(&node.id)).collect(),
        (Level::Task, _) => tree.with_edge(Edge::InTask(target)).collect(),
        (Level::All, _) => {
            tree.nodes().filter(|node| !matches!(node.role, Role::AdminToken | Role::App(_))).collect()
        }
    };

    if let Actor::App(own_app) = actor {
        if matches!(level, Level::App | Level::All)
            || named.is_some_and(|node| !actor.manages(node) || node.id == *own_app)
        {
            let detail = "an app may revoke only its own agents and their tokens";
            let entry = AuditEntry::new(EventType::ScopeViolation, detail)
                .about(caller.node())
                .resource(caller.route());
            return Err(Refusal::new(Reason::NotOwner, detail).hint("Ask an admin").audited(entry));
        }
        // Once an agent is known to be its own, what other apps delegated to that agent goes too.
        roots.retain(|node| named.is_some() || actor.manages(node));
    }
    Ok(Plan { named: named.cloned(), ends: tree.live_from(roots, now) })
}

/// Whether `target` is known to name a task or an agent, however much it looks like a secret.
fn is_an_id(tree: &Tree, level: Level, target: &str) -> bool {
    match level {
        Level::Task => tree.with_edge(Edge::InTask(target)).next().is_some(),
        Level::Agent | Level::Chain => tree.with_edge(Edge::HeldBy(target)).next().is_some(),
        Level::Token | Level::App | Level::All => false,
    }
}

fn checked_target(revocation: &Revocation) -> Result<String, Refusal> {
    let target = revocation.target.trim();
    // An agent id holds two names and a trust domain.
    let limit = if matches!(revocation.level, Level::Agent | Level::Chain) {
        4 * MAX_NAME_BYTES
    } else {
        MAX_NAME_BYTES
    };
    let fault = match revocation.level {
        Level::All if target.is_empty() || target == "*" || target == "all" => return Ok(target.into()),
        Level::All => "the level all takes no target".into(),
        _ if target.is_empty() => "target is missing".into(),
        _ if target.len() > limit => format!("target is longer than the limit of {limit} bytes"),
        _ if target.contains(char::is_control) => "target holds a control character".into(),
        _ => return Ok(target.into()),
    };
    Err(Refusal::invalid(fault)
        .hint("Give a jti or node id (not a whole JWT), an agent id, a task id or an app id"))
}

fn entry(
    caller: &Verified,
    level: Level,
    target: &str,
    named: Option<&Node>,
    ends: &[Arc<Node>],
) -> AuditEntry {
    let revoker = caller.node().subject().unwrap_or_default();
    let what = if target.is_empty() { String::new() } else { format!(" target={target}") };
    let detail = format!("{revoker} revoked level={level}{what}; credentials ended: {}", ends.len());
    let entry = named.into_iter().fold(AuditEntry::new(EventType::TokenRevoked, detail), AuditEntry::about);
    let common_app = ends
        .first()
        .and_then(|first| first.app.clone().filter(|_| ends.iter().all(|node| node.app == first.app)));
    entry.count(ends.len()).with(|facts| {
        facts.level = Some(level.into());
        facts.target = Some(target.into());
        facts.app_id = facts.app_id.take().or(common_app.map(|app| app.to_string()));
        match level {
            Level::Agent | Level::Chain => facts.agent_id = Some(target.into()),
            Level::Task => facts.task_id = Some(target.into()),
            Level::Token | Level::App | Level::All => {}
        }
    })
}
