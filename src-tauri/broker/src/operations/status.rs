use jsonwebtoken::jwk::JwkSet;
use lanyard_api::{BrokerInfo, Health};

use crate::broker::Snapshot;
use crate::privilege::Read;
use crate::{Allowed, Broker, Refusal};

const VERSION: &str = env!("CARGO_PKG_VERSION");

impl Broker {
    pub fn health(&self) -> Health {
        let progress = *self.core.progress.borrow();
        Health {
            status: if progress.is_saving { "ok" } else { "degraded" }.into(),
            version: VERSION.into(),
            uptime: self.core.started.elapsed().as_secs(),
            db_connected: progress.is_saving,
            audit_events_count: progress.events,
        }
    }

    pub fn info(&self, _: &Allowed<Read>) -> BrokerInfo {
        BrokerInfo {
            version: VERSION.into(),
            mode: self.core.config.mode,
            master_key: self.core.master_key,
            admin_secret: self.admin_secret_source(),
            max_ttl: self.core.config.max_ttl,
        }
    }

    pub fn metrics(&self) -> Result<String, Refusal> {
        self.core
            .metrics
            .render(self.snapshot().state.tree.unended(), self.switch().enabled)
            .map_err(Refusal::internal)
    }

    pub fn jwks(&self) -> JwkSet {
        let Snapshot { state, now } = self.snapshot();
        let mut keys: Vec<_> = state.records.signing_keys.iter().collect();
        // The one that signs comes first.
        keys.sort_by_key(|(_, key)| key.trusted_until);
        JwkSet {
            keys: keys.iter().filter_map(|(kid, _)| Some(state.trusted_signer(kid, now)?.jwk())).collect(),
        }
    }
}
