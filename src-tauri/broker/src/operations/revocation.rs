//! Revokes credentials, and previews what a revocation would end.

use std::sync::Arc;

use lanyard_api::{EventType, Level, MAX_NAME_BYTES, Preview, Revocation, Revoked};
use lanyard_policy::Reason;

use super::preview::preview;
use crate::commit::{Draft, Store};
use crate::identity::privilege::{Manage, RevokeOwn};
use crate::identity::{Allowed, Verified};
use crate::model::{
    AuditEntry, ClosedTask, Edge, Node, Reach, Refusal, Selector, State, StateChange, Subtree, Tree,
    node_of_jti, withhold_secret,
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
        let (level, target, subtree) =
            (revocation.level, checked_target(&revocation)?, caller.subtree().clone());
        let revoked = Revoked { revoked: true, level, target: target.clone(), count: 0 };
        let revoking = caller.take_away(&self.store, move |draft, caller| {
            let Plan { named, reach } = plan(draft.tree(), draft.keys, caller, &subtree, level, &target)?;
            match level {
                Level::Task => close_task(draft, &target, subtree.clone())?,
                // It may be an outside issuer's jti, which only an admin may revoke.
                Level::Token if named.is_none() && subtree == Subtree::Whole => {
                    draft.apply(StateChange::DenyJti(draft.keys.digest(&target)));
                }
                Level::All if subtree == Subtree::Whole => {
                    // Never earlier than before, even with the clock set back.
                    let moment = draft.state().all_revoked_at.into_iter().fold(draft.now, Ord::max);
                    draft.apply(StateChange::RevokeOutsideTokens(moment));
                }
                _ => {}
            }
            let shown =
                if is_an_id(draft.tree(), level, &target) { &target } else { withhold_secret(&target) };
            // The draft fills in `actor` for a person. For an app, it is the app's id.
            let app = caller.node().app.as_ref().map(ToString::to_string);
            let event = entry(caller, level, shown, named.as_deref()).with(|facts| facts.actor = app);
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
        caller: &Allowed<Manage>,
        revocation: Revocation,
    ) -> Result<Preview, Refusal> {
        let (level, target, at) = (revocation.level, checked_target(&revocation)?, self.store.snapshot());
        let mut notes =
            if level == Level::All && caller.is_admin() { self.notes_on_all(&at.state) } else { Vec::new() };
        match plan(&at.state.tree, self.store.keys(), caller, caller.subtree(), level, &target)?.reach {
            Some(reach) => {
                let preview = preview(reach, at, caller.subtree()).await?;
                notes.extend_from_slice(&preview.notes);
                Ok(Preview { notes, ..preview })
            }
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
            (
                self.store.config().storage_secret.is_some(),
                "Storage tokens that were signed elsewhere with LANYARD_STORAGE_SECRET before now end too. One with no iat goes on working: revoke it by its jti, or change that secret.",
            ),
        ];
        notes.into_iter().filter(|(applies, _)| *applies).map(|(_, note)| note.into()).collect()
    }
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
    subtree: &Subtree,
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
    let person = named.filter(|node| node.is_person()).map(|node| Subtree::Person(node.id.clone()));
    let selector = match (level, named) {
        (Level::Token | Level::App, Some(app)) if app.registration().is_some() => {
            Some(Selector::Below(app.id.clone()))
        }
        // Like an app, a person stays. So do their apps.
        (Level::Token, _) if person.is_some() => Some(Selector::All { with_admin_tokens: true }),
        (Level::Token, Some(node)) => Some(Selector::Node(node.id.clone())),
        // It may have expired and left memory, and still have launch tokens or a kept request.
        (Level::Token, None) => Some(Selector::Node(id.into())),
        (Level::App, _) => None,
        (Level::Agent, _) => Some(Selector::HeldBy(target.into())),
        (Level::Chain, _) => Some(Selector::MadeBy(target.into())),
        (Level::Task, _) => Some(Selector::Task(target.into())),
        (Level::All, _) => Some(Selector::All { with_admin_tokens: false }),
    };

    let is_anothers = named.is_some_and(|node| !subtree.contains(node));
    let fault = match subtree {
        Subtree::Whole => None,
        Subtree::Person(_) => (is_anothers || level == Level::App && named.is_none())
            .then_some("a member may revoke only what hangs under them"),
        Subtree::App(own) => (is_anothers
            || matches!(level, Level::App | Level::All)
            || named.is_some_and(|node| node.id == *own))
        .then_some("an app may revoke only its own agents and their tokens"),
    };
    if let Some(detail) = fault {
        let entry =
            AuditEntry::new(EventType::ScopeViolation, detail).about(caller.node()).resource(caller.route());
        return Err(Refusal::new(Reason::NotOwner, detail).hint("Ask an admin").audited(entry));
    }
    // Once an agent is known to be the caller's own, what other apps delegated to that agent goes too.
    let among = person.unwrap_or_else(|| if named.is_some() { Subtree::Whole } else { subtree.clone() });
    Ok(Plan { named: named.cloned(), reach: selector.map(|selector| Reach { selector, among }) })
}

/// A closed task is kept for ever, so an app or a member may close only so many.
fn close_task(draft: &mut Draft<'_>, task_id: &str, closed_by: Subtree) -> Result<(), Refusal> {
    let (closed, limit) = (&draft.state().closed_tasks, draft.config.max_app_credentials);
    if closed_by != Subtree::Whole
        && closed.count(&closed_by) >= limit
        && ![closed_by.clone(), Subtree::Whole].into_iter().any(|closer| closed.contains(task_id, closer))
    {
        let closer = if matches!(closed_by, Subtree::App(_)) { "app" } else { "member" };
        let detail =
            format!("this {closer} has revoked its limit of {limit} tasks (LANYARD_MAX_APP_CREDENTIALS)");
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
    let revoker =
        caller.node().actor().map(|actor| actor.name).or_else(|| caller.node().subject()).unwrap_or_default();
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
