//! Revokes credentials, and previews what a revocation would end.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use lanyard_api::{EventType, Level, MAX_NAME_BYTES, Preview, PreviewGroup, Revocation, Revoked};
use lanyard_policy::Reason;

use crate::commit::{Draft, Store, run_blocking};
use crate::identity::privilege::{Read, RevokeOwn};
use crate::identity::{Allowed, Verified};
use crate::model::{
    Actor, AuditEntry, ClosedTask, Edge, Node, NodeId, Reach, Refusal, Role, Selector, Snapshot, State,
    StateChange, Tree, node_of_jti, withhold_secret,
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
        let revoked = Revoked { revoked: true, level, target: target.clone(), count: 0 };
        let revoking = caller.take_away(&self.store, move |draft, caller| {
            let Plan { named, reach } = plan(draft.tree(), draft.keys, caller, &actor, level, &target)?;
            match level {
                Level::Task => close_task(draft, &target, actor.clone())?,
                // It may be an outside issuer's jti, which only an admin may revoke.
                Level::Token if named.is_none() && actor == Actor::Admin => {
                    draft.apply(StateChange::DenyJti(draft.keys.digest(&target)));
                }
                Level::All => {
                    // Never earlier than before, even with the clock set back.
                    let moment = draft.state().all_revoked_at.into_iter().fold(draft.now, Ord::max);
                    draft.apply(StateChange::RevokeOutsideTokens(moment));
                }
                _ => {}
            }
            let shown =
                if is_an_id(draft.tree(), level, &target) { &target } else { withhold_secret(&target) };
            let revoker = actor.app().map_or("admin", NodeId::as_str);
            let event = entry(caller, level, shown, named.as_deref())
                .with(|facts| facts.actor = Some(revoker.into()));
            match reach {
                Some(reach) => draft.revoke(reach, event).map(Some),
                None => {
                    draft.record(event.ending(&[]));
                    Ok(None)
                }
            }
        });
        match revoking.await? {
            Some(revoking) => Ok(Revoked { count: self.store.count(revoking).await?, ..revoked }),
            None => Ok(revoked),
        }
    }

    /// What [`Self::revoke`] would end.
    pub async fn preview_revocation(
        &self,
        caller: &Allowed<Read>,
        revocation: Revocation,
    ) -> Result<Preview, Refusal> {
        let (level, target, at) = (revocation.level, checked_target(&revocation)?, self.store.snapshot());
        let notes = if level == Level::All { self.notes_on_all(&at.state) } else { Vec::new() };
        match plan(&at.state.tree, self.store.keys(), caller, caller.actor(), level, &target)?.reach {
            Some(reach) => Ok(Preview { notes, ..preview(reach, at).await? }),
            None => Ok(Preview { notes, ..Preview::NOTHING }),
        }
    }

    fn notes_on_all(&self, State { records, .. }: &State) -> Vec<String> {
        let notes = [
            (
                !records.issuers.is_empty()
                    || records.gates.values().any(|gate| gate.definition.trust_unsigned),
                "Tokens from identity providers end too: each that was issued before now, and from now on each with no iat.",
            ),
            (
                !self.store.config().edit_secrets.is_empty(),
                "The edit secret in LANYARD_EDIT_SCOPE goes on working. To end it, unset that and restart the broker.",
            ),
        ];
        notes.into_iter().filter(|(applies, _)| *applies).map(|(_, note)| note.into()).collect()
    }
}

/// The live nodes that `reach` includes.
pub(crate) async fn preview(reach: Reach, at: Snapshot) -> Result<Preview, Refusal> {
    run_blocking(move || {
        let nodes = reach.live_nodes(&at.state.tree, at.now);
        let ids = nodes.iter().map(|node| node.id.to_string()).collect();
        let held_keys: BTreeSet<_> = nodes.iter().flat_map(|node| &node.held_keys).collect();
        let (groups, held_keys) = (groups(&nodes, &at.state.tree), held_keys.into_iter().cloned().collect());
        Ok(Preview { count: nodes.len(), ids, notes: Vec::new(), groups, held_keys })
    })
    .await
}

fn groups(nodes: &[Arc<Node>], tree: &Tree) -> Vec<PreviewGroup> {
    let mut counts = BTreeMap::<_, usize>::new();
    for node in nodes {
        let held_in = match &node.role {
            Role::Delegate { recipient_app, .. } if *recipient_app != node.app => recipient_app.as_ref(),
            _ => None,
        };
        *counts.entry((node.app.as_ref(), node.kind(), held_in)).or_default() += 1;
    }
    let name = |app: &NodeId| tree.get(app).map_or_else(|| app.to_string(), |app| app.name.clone());
    let groups = counts.into_iter().map(|((app, kind, held_in), count)| PreviewGroup {
        app: app.map(name),
        kind: kind.into(),
        held_in: held_in.map(name),
        count,
    });
    groups.collect()
}

struct Plan {
    /// The one node that the target names, if it is in memory.
    named: Option<Arc<Node>>,
    /// None for an app that is not known.
    reach: Option<Reach>,
}

/// The one place that decides what a revocation ends, for both the preview and the revocation itself.
fn plan(
    tree: &Tree,
    keys: &Keys,
    caller: &Verified,
    actor: &Actor,
    level: Level,
    target: &str,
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
    let selector = match (level, named) {
        (Level::Token | Level::App, Some(app)) if app.registration().is_some() => {
            Some(Selector::Below(app.id.clone()))
        }
        (Level::Token, Some(node)) => Some(Selector::Node(node.id.clone())),
        // It may have expired and left memory, and still have launch tokens or a kept request.
        (Level::Token, None) => Some(Selector::Node(id.into())),
        (Level::App, _) => None,
        (Level::Agent, _) => Some(Selector::HeldBy(target.into())),
        (Level::Chain, _) => Some(Selector::MadeBy(target.into())),
        (Level::Task, _) => Some(Selector::Task(target.into())),
        (Level::All, _) => Some(Selector::All { with_admin_tokens: false }),
    };

    if let Actor::App(own_app) = actor
        && (matches!(level, Level::App | Level::All)
            || named.is_some_and(|node| !actor.manages(node) || node.id == *own_app))
    {
        let detail = "an app may revoke only its own agents and their tokens";
        let entry =
            AuditEntry::new(EventType::ScopeViolation, detail).about(caller.node()).resource(caller.route());
        return Err(Refusal::new(Reason::NotOwner, detail).hint("Ask an admin").audited(entry));
    }
    // Once an agent is known to be an app's own, what other apps delegated to that agent goes too.
    let among = if named.is_some() { Actor::Admin } else { actor.clone() };
    Ok(Plan { named: named.cloned(), reach: selector.map(|selector| Reach { selector, among }) })
}

/// A closed task is kept for ever, so an app may close only so many.
fn close_task(draft: &mut Draft<'_>, task_id: &str, closed_by: Actor) -> Result<(), Refusal> {
    let (closed, limit) = (&draft.state().closed_tasks, draft.config.max_app_credentials);
    if closed_by != Actor::Admin
        && closed.count(&closed_by) >= limit
        && !closed.include(task_id, closed_by.app())
    {
        let detail = format!("this app has revoked its limit of {limit} tasks (LANYARD_MAX_APP_CREDENTIALS)");
        return Err(
            Refusal::new(Reason::Conflict, detail).hint("Revoke the task's agents instead, or ask an admin")
        );
    }
    draft.apply(StateChange::CloseTask(ClosedTask { task_id: task_id.into(), closed_by }));
    Ok(())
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

fn entry(caller: &Verified, level: Level, target: &str, named: Option<&Node>) -> AuditEntry {
    let revoker = caller.node().subject().unwrap_or_default();
    let what = if target.is_empty() { String::new() } else { format!(" target={target}") };
    let entry = AuditEntry::new(EventType::TokenRevoked, format!("{revoker} revoked level={level}{what}"));
    named.into_iter().fold(entry, AuditEntry::about).with(|facts| {
        facts.level = Some(level.into());
        facts.target = Some(target.into());
        match level {
            Level::Agent | Level::Chain => facts.agent_id = Some(target.into()),
            Level::Task => facts.task_id = Some(target.into()),
            Level::Token | Level::App | Level::All => {}
        }
    })
}
