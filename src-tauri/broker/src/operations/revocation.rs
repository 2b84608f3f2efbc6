use std::sync::Arc;

use lanyard_api::{EventType, Level, MAX_NAME_BYTES, Preview, Revocation, Revoked, Time};
use lanyard_policy::Reason;

use crate::audit::{Entry, withhold_secret};
use crate::broker::off_runtime;
use crate::keys::Keys;
use crate::node::{Node, Role, node_of_jti};
use crate::privilege::{Read, RevokeOwn};
use crate::state::ClosedTask;
use crate::tree::Tree;
use crate::{Allowed, Broker, Refusal, Verified};

impl Broker {
    pub async fn revoke(
        &self,
        caller: &Allowed<RevokeOwn>,
        revocation: Revocation,
    ) -> Result<Revoked, Refusal> {
        let (level, target) = (revocation.level, checked_target(&revocation)?);
        self.change_as(caller, move |draft, caller| {
            let Plan { named, ends } =
                plan(draft.tree(), &draft.core.keys, caller, level, &target, draft.now)?;
            let count = draft.revoke(&ends);
            let own_app = caller.node().app.clone();
            match level {
                Level::Task => {
                    draft.close_task(ClosedTask { task_id: target.clone(), only_for_app: own_app })
                }
                // It may be an outside issuer's, which only an admin has a say over.
                Level::Token if named.is_none() && own_app.is_none() => draft.deny_jti(&target),
                _ => {}
            }
            let shown =
                if is_an_id(draft.tree(), level, &target) { &target } else { withhold_secret(&target) };
            draft.record(entry(caller, level, shown, named.as_deref(), &ends));
            Ok(Revoked { revoked: true, level, target, count })
        })
        .await
    }

    pub async fn preview_revocation(
        &self,
        caller: &Allowed<Read>,
        revocation: Revocation,
    ) -> Result<Preview, Refusal> {
        let target = checked_target(&revocation)?;
        let (core, snapshot, caller) = (self.core.clone(), self.snapshot(), Verified::clone(caller));
        off_runtime(move || {
            let plan =
                plan(&snapshot.state.tree, &core.keys, &caller, revocation.level, &target, snapshot.now)?;
            Ok(preview_of(&plan.ends))
        })
        .await
    }
}

pub fn preview_of(ends: &[Arc<Node>]) -> Preview {
    Preview { count: ends.len(), ids: ends.iter().map(|node| node.id.to_string()).collect() }
}

/// What hangs directly from a node. The launch tokens that an app token made hang from the app, so as to
/// outlast that token's expiry, but they do not outlast its revocation.
pub fn below<'a>(tree: &'a Tree, node: &'a Node) -> Vec<&'a Arc<Node>> {
    match (&node.role, &node.app) {
        (Role::AppToken, Some(app)) => {
            tree.children(app).filter(|child| was_minted_by(child, &node.id)).collect()
        }
        _ => tree.children(&node.id).chain(tree.approvals(&node.id)).collect(),
    }
}

struct Plan {
    /// The one node that the target names, if it is in memory.
    named: Option<Arc<Node>>,
    ends: Vec<Arc<Node>>,
}

/// The one place that decides what a revocation ends, for the preview and for the deed.
fn plan(
    tree: &Tree,
    keys: &Keys,
    caller: &Verified,
    level: Level,
    target: &str,
    now: Time,
) -> Result<Plan, Refusal> {
    let id = node_of_jti(target).unwrap_or(target);
    let named = match level {
        Level::Token => tree.get(id).or_else(|| tree.by_secret(&keys.digest(target))),
        Level::Agent | Level::Chain => {
            target.rsplit('/').next().and_then(|id| tree.get(id)).filter(|node| node.is_held_by(target))
        }
        Level::App => tree.get(target).filter(|node| node.registration().is_some()),
        Level::Task | Level::All => None,
    };
    let all = || tree.nodes();
    let held = || all().filter(|node| node.is_held_by(target));
    let mut roots: Vec<&Arc<Node>> = match (level, named) {
        (Level::Token | Level::App, Some(app)) if app.registration().is_some() => below(tree, app),
        (Level::Token, Some(node)) => below(tree, node).into_iter().chain([node]).collect(),
        // An app token that has expired and left memory.
        (Level::Token, None) => all().filter(|node| was_minted_by(node, id)).collect(),
        (Level::App, _) => Vec::new(),
        (Level::Agent, _) => held().collect(),
        (Level::Chain, _) => held().flat_map(|node| tree.children(&node.id)).collect(),
        (Level::Task, _) => {
            all().filter(|node| node.holder.as_ref().is_some_and(|holder| holder.task_id == target)).collect()
        }
        (Level::All, _) => {
            all().filter(|node| !matches!(node.role, Role::AdminToken | Role::App(_))).collect()
        }
    };

    if let Some(own_app) = &caller.node().app {
        let is_own = |node: &Arc<Node>| node.app.as_ref() == Some(own_app);
        if matches!(level, Level::App | Level::All)
            || named.is_some_and(|node| !is_own(node) || node.id == *own_app)
        {
            let detail = "an app may revoke only its own agents and their tokens";
            let entry =
                Entry::new(EventType::ScopeViolation, detail).about(caller.node()).resource(caller.route());
            return Err(Refusal::new(Reason::NotOwner, detail).hint("Ask an admin").audited(entry));
        }
        // Once an agent is known to be its own, what other apps delegated to that agent goes too.
        roots.retain(|node| named.is_some() || is_own(node));
    }
    Ok(Plan { named: named.cloned(), ends: tree.live_from(roots, now) })
}

/// Whether `target` is known to name a task or an agent, however much it looks like a secret.
fn is_an_id(tree: &Tree, level: Level, target: &str) -> bool {
    let mut holders = tree.nodes().filter_map(|node| node.holder.as_ref());
    match level {
        Level::Task => holders.any(|holder| holder.task_id == target),
        Level::Agent | Level::Chain => holders.any(|holder| holder.agent_id == target),
        Level::Token | Level::App | Level::All => false,
    }
}

fn was_minted_by(node: &Node, app_token: &str) -> bool {
    matches!(&node.role, Role::LaunchToken { minted_by: Some(minter), .. } if **minter == *app_token)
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

fn entry(caller: &Verified, level: Level, target: &str, named: Option<&Node>, ends: &[Arc<Node>]) -> Entry {
    let revoker = caller.node().subject().unwrap_or_default();
    let what = if target.is_empty() { String::new() } else { format!(" target={target}") };
    let detail = format!("{revoker} revoked level={level}{what}; credentials ended: {}", ends.len());
    let entry = named.into_iter().fold(Entry::new(EventType::TokenRevoked, detail), Entry::about);
    let common_app = ends
        .first()
        .and_then(|first| first.app.clone().filter(|_| ends.iter().all(|node| node.app == first.app)));
    entry.count(ends.len()).with(|facts| {
        facts.level = Some(level);
        facts.target = Some(target.into());
        facts.app_id = facts.app_id.take().or(common_app.map(|app| app.to_string()));
        match level {
            Level::Agent | Level::Chain => facts.agent_id = Some(target.into()),
            Level::Task => facts.task_id = Some(target.into()),
            Level::Token | Level::App | Level::All => {}
        }
    })
}
