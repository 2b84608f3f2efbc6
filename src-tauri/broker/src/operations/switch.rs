//! Turns the remediation switch on and off.

use std::sync::Arc;

use lanyard_api::{AdminLogin, EventType, Remediation, RemediationUpdate, Time};
use lanyard_policy::{Gate, Reason};

use super::sessions::{actor_with_secret, priority_of};
use crate::commit::{Draft, Priority, Store};
use crate::identity::privilege::{Grant, View};
use crate::identity::{Allowed, Verified};
use crate::model::{Actor, AuditEntry, Refusal, StateChange, SwitchOn};

const MAX_SECONDS: i64 = 86_400;
const MAX_GATES: usize = 256;

/// Operations on the remediation switch.
pub struct SwitchOperations {
    pub(crate) store: Store,
}

impl SwitchOperations {
    /// The switch as it is now.
    pub fn remediation(&self, _: &Allowed<View>) -> Remediation {
        self.store.snapshot().switch()
    }

    /// Anybody who is signed in may turn it off, which takes effect at once, even if that cannot be saved. Only an admin
    /// may turn it on.
    pub async fn set_remediation(
        &self,
        caller: &Allowed<View>,
        update: RemediationUpdate,
    ) -> Result<Remediation, Refusal> {
        if !update.enabled {
            let actor = caller.node().actor().ok_or_else(|| Refusal::internal("a sign-in is nobody's"))?;
            return self.turn_off(actor).await;
        }
        let caller = Allowed::<Grant>::check(&self.store, Verified::clone(caller))?;
        let (for_seconds, gates) = checked_limits(update)?;
        let at = self.store.snapshot();
        let (offs, before) = (at.switch_offs, at.switch());
        // Leaving out a gate that it is on for takes something away, so it waits behind nothing.
        let drops_a_gate = before.enabled
            && gates.as_ref().is_some_and(|kept| {
                before.gates.as_ref().is_none_or(|before| before.iter().any(|gate| !kept.contains(gate)))
            });
        let priority = if drops_a_gate { Priority::Urgent } else { Priority::Normal };
        caller
            .commit_as(priority, &self.store, move |draft, _| {
                let until = for_seconds.map(|seconds| draft.now.plus_seconds(seconds));
                let detail = format!(
                    "{} turned remediation on {}",
                    draft.who(),
                    describe_extent(until, gates.as_deref())
                );
                turn_on(draft, SwitchOn { until, gates, offs }, &detail)
            })
            .await
    }

    /// For when nobody can sign in, because the admin token cannot be saved.
    pub async fn turn_off_by_secret(&self, login: &AdminLogin) -> Result<Remediation, Refusal> {
        let presented = self.store.keys().digest(login.secret.expose());
        let actor = actor_with_secret(&self.store.snapshot().state, &presented)
            .map_err(|refusal| self.store.audit_refusal(refusal))?;
        self.turn_off(actor).await
    }

    pub(crate) async fn turn_on_at_start(&self) -> Result<Remediation, Refusal> {
        let detail = "remediation was turned on at the start, by the environment";
        self.store
            .commit_urgently(|draft| turn_on(draft, SwitchOn { until: None, gates: None, offs: 0 }, detail))
            .await
    }

    /// The switch goes off first and is audited second, so a slow or full disk cannot hold it on.
    async fn turn_off(&self, actor: Actor) -> Result<Remediation, Refusal> {
        let offs = self.store.turn_switch_off();
        let person = actor.person.clone();
        let recorded = self.store.commit_as(priority_of(&actor), person.as_deref(), move |draft| {
            // A later "on" may have overtaken this on the way to the writer.
            draft.apply(StateChange::SetSwitch(draft.state().switch.clone().filter(|on| on.offs >= offs)));
            let detail = format!("{} turned remediation off", actor.title());
            draft.record(AuditEntry::new(EventType::RemediationDisabled, detail).caused_by(Some(&actor)));
            Ok(Remediation::OFF)
        });
        recorded.await.map_err(|refusal| Refusal {
            detail: "remediation is off, but that could not be saved in the audit trail".into(),
            ..refusal
        })
    }
}

/// For how many seconds a switch is turned on, and at which gates.
pub(super) type Limits = (Option<i64>, Option<Arc<[Gate]>>);

pub(super) fn checked_limits(update: RemediationUpdate) -> Result<Limits, Refusal> {
    if update.for_seconds.is_some_and(|seconds| !(1..=MAX_SECONDS).contains(&seconds)) {
        return Err(Refusal::new(Reason::InvalidTtl, format!("for_seconds must be from 1 to {MAX_SECONDS}")));
    }
    Ok((update.for_seconds, update.gates.map(checked_gates).transpose()?))
}

pub(super) fn describe_extent(until: Option<Time>, gates: Option<&[Gate]>) -> String {
    let time = until.map_or_else(|| "with no time limit".into(), |until| format!("until {until}"));
    match gates {
        Some(gates) => {
            format!("{time}, only for {}", gates.iter().map(Gate::as_str).collect::<Vec<_>>().join(", "))
        }
        None => time,
    }
}

/// Sorted, and each once. A gate need not be defined, since a tool can make an edit check under any name.
fn checked_gates(mut gates: Vec<Gate>) -> Result<Arc<[Gate]>, Refusal> {
    gates.sort();
    gates.dedup();
    match gates.len() {
        0 => {
            Err(Refusal::invalid("gates is empty").hint("Name at least one gate, or leave gates out for all"))
        }
        1..=MAX_GATES => Ok(gates.into()),
        _ => {
            Err(Refusal::invalid(format!("gates is over the limit of {MAX_GATES}"))
                .hint("Leave it out for all"))
        }
    }
}

fn turn_on(draft: &mut Draft<'_>, on: SwitchOn, detail: &str) -> Result<Remediation, Refusal> {
    if on.offs != draft.snapshot().switch_offs {
        return Err(Refusal::new(
            Reason::Conflict,
            "remediation was turned off while this request was waiting",
        )
        .hint("Turn it on again if you still mean to"));
    }
    let switch = on.view();
    draft.apply(StateChange::SetSwitch(Some(on)));
    draft.record(AuditEntry::new(EventType::RemediationEnabled, detail));
    Ok(switch)
}
