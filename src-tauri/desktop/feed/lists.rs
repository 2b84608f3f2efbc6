//! Reads each of the broker's lists, if the role may, and sends it to the page.

use std::collections::BTreeSet;

use lanyard_api::{App, AppStatus, CredentialFilter, CredentialKind, Person, PersonRole};
use lanyard_client::{Error, NodeRefusals, sample};

use super::{FeedTask, FeedUpdate, is_for_page};
use crate::requests::RequestView;
use crate::session::BrokerKind;

impl FeedTask {
    pub(super) async fn send_snapshot(&self) -> Result<(), Error> {
        let current = CredentialFilter { current: Some(true), ..Default::default() };
        let mut credentials = self.admin.all_credentials(current).await?;
        credentials.retain(is_for_page);

        let mut ended = self.count_ended(None).await?;
        for undrawn in [CredentialKind::AdminToken, CredentialKind::AppToken] {
            ended = ended.saturating_sub(self.count_ended(Some(undrawn)).await?);
        }
        self.send(FeedUpdate::Snapshot { credentials, ended });
        Ok(())
    }

    pub(super) fn send_refusals<'a>(&self, nodes: impl Iterator<Item = &'a NodeRefusals>, is_whole: bool) {
        let uncounted_until = self.refusals.uncounted_until();
        self.send(FeedUpdate::Refusals { refusals: nodes.cloned().collect(), is_whole, uncounted_until });
    }

    pub(super) async fn send_registry(&self) -> Result<(), Error> {
        let all = self.admin.list_apps().await?.apps;
        let (former_apps, apps): (Vec<_>, Vec<_>) =
            all.into_iter().partition(|app| app.status == AppStatus::Inactive);
        let info = Box::new(self.admin.info().await?);
        let own_id = info.person.as_ref().map(|person| &person.id);
        let is_sample = |app: &&App| app.name == sample::APP_NAME && app.person_id.as_ref() == own_id;
        let sample_app_id = apps.iter().find(is_sample).map(|app| app.app_id.clone());
        let people = self.list_people(info.role()).await?;
        let mut names_of_people = BTreeSet::new();
        if people.is_some() || own_id.is_some() {
            let filter = CredentialFilter { kind: Some(CredentialKind::Person), ..Default::default() };
            names_of_people
                .extend(self.admin.all_credentials(filter).await?.into_iter().map(|node| node.name));
        }
        self.send(FeedUpdate::Registry { info, apps, former_apps, sample_app_id, people, names_of_people });
        Ok(())
    }

    async fn list_people(&self, role: PersonRole) -> Result<Option<Vec<Person>>, Error> {
        if role != PersonRole::Admin || self.kind == BrokerKind::AgentWrit {
            return Ok(None);
        }
        match self.admin.people().await {
            Err(error) if error.is_unsupported() => Ok(None),
            outcome => Ok(Some(outcome?.people)),
        }
    }

    pub(super) async fn send_gates(&self, should_notify: bool) -> Result<(), Error> {
        if self.role != PersonRole::Admin {
            let gates =
                if self.role == PersonRole::Member { self.admin.gates().await?.gates } else { Vec::new() };
            self.send(FeedUpdate::Gates { gates, secrets: Vec::new(), issuers: Vec::new() });
            return Ok(());
        }
        let (gates, secrets, issuers) =
            tokio::try_join!(self.admin.gates(), self.admin.secrets(), self.admin.issuers())?;
        if should_notify && self.kind != BrokerKind::Embedded {
            self.notifier.notify_keys(&secrets.secrets);
        }
        self.send(FeedUpdate::Gates {
            gates: gates.gates,
            secrets: secrets.secrets,
            issuers: issuers.issuers,
        });
        Ok(())
    }

    pub(super) async fn send_secrets(&self) -> Result<(), Error> {
        if self.role == PersonRole::Admin {
            self.send(FeedUpdate::Secrets { secrets: self.admin.secrets().await?.secrets });
        }
        Ok(())
    }

    pub(super) async fn send_requests(&mut self) -> Result<(), Error> {
        let waiting = self.admin.requests().await?.requests;
        // The tray sends the notifications for this computer's broker. An auditor cannot answer.
        if self.kind != BrokerKind::Embedded && self.role != PersonRole::Auditor {
            self.notifier.notify_requests(&waiting);
        }
        self.send(FeedUpdate::Requests { requests: waiting.into_iter().map(RequestView::from).collect() });
        Ok(())
    }

    pub(super) async fn send_storage(&self) -> Result<(), Error> {
        if self.role == PersonRole::Admin {
            self.send(FeedUpdate::Storage { status: self.admin.storage().await?.into() });
        }
        Ok(())
    }

    pub(super) async fn send_health(&mut self) -> Result<(), Error> {
        let health = self.admin.health().await?;
        let problem = (!health.db_connected)
            .then(|| health.problem.unwrap_or_else(|| "changes cannot be saved".into()));
        if problem != self.problem {
            self.problem.clone_from(&problem);
            self.send(FeedUpdate::Health { problem });
        }
        Ok(())
    }

    async fn count_ended(&self, kind: Option<CredentialKind>) -> Result<u64, Error> {
        let filter = CredentialFilter { kind, current: Some(false), limit: Some(1), ..Default::default() };
        Ok(self.admin.list_credentials(&filter).await?.total)
    }
}
