use std::sync::atomic::Ordering::SeqCst;

use lanyard_api::{AdminLogin, EventType, Remediation, RemediationUpdate, Time};
use lanyard_policy::Reason;

use super::sessions::check_admin_secret;
use crate::audit::Entry;
use crate::broker::Core;
use crate::draft::Draft;
use crate::privilege::{Grant, Read};
use crate::state::{State, SwitchOn};
use crate::{Allowed, Broker, Refusal};

const MAX_SECONDS: i64 = 86_400;

impl Broker {
    pub fn remediation(&self, _: &Allowed<Read>) -> Remediation {
        self.switch()
    }

    pub async fn set_remediation(
        &self,
        caller: &Allowed<Grant>,
        update: RemediationUpdate,
    ) -> Result<Remediation, Refusal> {
        if !update.enabled {
            return self.turn_off().await;
        }
        if update.for_seconds.is_some_and(|seconds| !(1..=MAX_SECONDS).contains(&seconds)) {
            return Err(Refusal::new(
                Reason::InvalidTtl,
                format!("for_seconds must be from 1 to {MAX_SECONDS}"),
            ));
        }
        let offs = self.core.switch_offs.load(SeqCst);
        self.change_as(caller, move |draft, _| {
            let until = update.for_seconds.map(|seconds| draft.now.plus_seconds(seconds));
            let extent = until.map_or_else(|| "with no time limit".into(), |until| format!("until {until}"));
            turn_on(draft, SwitchOn { until, offs }, &format!("an admin turned remediation on {extent}"))
        })
        .await
    }

    /// For when nobody can sign in, because a full disk cannot take the admin token.
    pub async fn turn_off_by_secret(&self, login: &AdminLogin) -> Result<Remediation, Refusal> {
        let shown = self.core.keys.digest(login.secret.expose());
        check_admin_secret(&self.snapshot().state, &shown).map_err(|refusal| self.note(refusal))?;
        self.turn_off().await
    }

    pub(crate) async fn turn_on_at_start(&self) -> Result<Remediation, Refusal> {
        let detail = "remediation was turned on at the start, by the environment";
        self.writer.change(|draft| turn_on(draft, SwitchOn { until: None, offs: 0 }, detail)).await
    }

    pub(crate) fn switch(&self) -> Remediation {
        let snapshot = self.snapshot();
        self.core.switch(&snapshot.state, snapshot.now)
    }

    /// Off bites first and is recorded second, so a slow or full disk cannot hold the switch on.
    async fn turn_off(&self) -> Result<Remediation, Refusal> {
        let offs = self.core.switch_offs.fetch_add(1, SeqCst) + 1;
        self.core.progress.send_modify(|_| {});
        let recorded = self.writer.change(move |draft| {
            // A later "on" may have overtaken this on the way to the writer.
            draft.set_switch(draft.state().switch.filter(|on| on.offs >= offs));
            draft.record(Entry::new(EventType::RemediationDisabled, "an admin turned remediation off"));
            Ok(Remediation { enabled: false, until: None })
        });
        recorded.await.map_err(|refusal| Refusal {
            detail: "remediation is off, but that could not be saved in the audit trail".into(),
            ..refusal
        })
    }
}

impl Core {
    pub fn switch(&self, state: &State, now: Time) -> Remediation {
        let is_on = |on: &SwitchOn| {
            on.offs == self.switch_offs.load(SeqCst) && on.until.is_none_or(|until| now < until)
        };
        let on = state.switch.filter(is_on);
        Remediation { enabled: on.is_some(), until: on.and_then(|on| on.until) }
    }
}

fn turn_on(draft: &mut Draft<'_>, on: SwitchOn, detail: &str) -> Result<Remediation, Refusal> {
    if on.offs != draft.core.switch_offs.load(SeqCst) {
        return Err(Refusal::new(
            Reason::Conflict,
            "remediation was turned off while this request was waiting",
        )
        .hint("Turn it on again if you still mean to"));
    }
    draft.set_switch(Some(on));
    draft.record(Entry::new(EventType::RemediationEnabled, detail));
    Ok(Remediation { enabled: true, until: on.until })
}
