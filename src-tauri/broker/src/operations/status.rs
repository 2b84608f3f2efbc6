//! The broker's health, settings, metrics and public keys.

use std::time::Instant;

use jsonwebtoken::jwk::JwkSet;
use lanyard_api::{AdminSecretSource, BrokerInfo, Health, MasterKeyHome};

use crate::commit::Store;
use crate::identity::Allowed;
use crate::identity::privilege::View;
use crate::model::{Refusal, Snapshot};

const VERSION: &str = env!("CARGO_PKG_VERSION");

/// What the broker says about itself.
pub struct StatusOperations {
    pub(crate) store: Store,
    pub(crate) master_key: MasterKeyHome,
    pub(crate) started: Instant,
}

impl StatusOperations {
    /// Whether changes can be saved.
    pub fn health(&self) -> Health {
        let progress = *self.store.progress().borrow();
        Health {
            status: if progress.problem.is_none() { "ok" } else { "degraded" }.into(),
            version: VERSION.into(),
            uptime: self.started.elapsed().as_secs(),
            db_connected: progress.problem.is_none(),
            audit_events_count: progress.events,
            problem: progress.problem.map(|problem| problem.refusal().with_hint()),
        }
    }

    /// The settings that a client adapts to, and who is asking.
    pub fn info(&self, caller: &Allowed<View>, is_local: bool) -> Result<BrokerInfo, Refusal> {
        let at = self.store.snapshot();
        // No person stands for the owner, so one who has just been removed must be refused.
        let caller = caller.recheck(&at.state.tree, at.now)?;
        Ok(BrokerInfo {
            person: at.state.tree.person_of(caller.node()).and_then(|person| person.person_view(at.now)),
            version: VERSION.into(),
            mode: self.store.config().mode,
            master_key: self.master_key,
            admin_secret: self.admin_secret_source(),
            max_ttl: self.store.config().max_ttl,
            is_local: Some(is_local),
        })
    }

    fn admin_secret_source(&self) -> AdminSecretSource {
        match (&self.store.config().admin_secret, self.store.snapshot().state.admin_secret) {
            (Some(_), _) => AdminSecretSource::Environment,
            (None, Some(_)) => AdminSecretSource::Stored,
            (None, None) => AdminSecretSource::None,
        }
    }

    /// In Prometheus's text format.
    pub fn metrics(&self) -> Result<String, Refusal> {
        self.store
            .metrics()
            .render(self.store.snapshot().state.tree.unended(), self.store.snapshot().switch().enabled)
            .map_err(Refusal::internal)
    }

    /// The public half of every trusted signing key.
    pub fn jwks(&self) -> JwkSet {
        let Snapshot { state, now, .. } = self.store.snapshot();
        let mut keys: Vec<_> = state.records.signing_keys.iter().collect();
        // The one that signs comes first.
        keys.sort_by_key(|(_, key)| key.trusted_until);
        JwkSet {
            keys: keys.iter().filter_map(|(kid, _)| Some(state.trusted_signer(kid, now)?.jwk())).collect(),
        }
    }
}
