//! The health of the store, the upstream and the deny-list.

use lanyard_api::{StorageHealth, Time};
use lanyard_broker::Broker;
use parking_lot::Mutex;

/// One component's health. Each change between healthy and failing is audited.
pub(crate) struct ComponentHealth {
    broker: Broker,
    part: &'static str,
    state: Mutex<StorageHealth>,
}

impl ComponentHealth {
    pub(crate) fn new(broker: &Broker, part: &'static str, state: StorageHealth) -> Self {
        Self { broker: broker.clone(), part, state: Mutex::new(state) }
    }

    pub(crate) fn get(&self) -> StorageHealth {
        self.state.lock().clone()
    }

    pub(crate) fn is_good(&self) -> bool {
        *self.state.lock() == StorageHealth::Healthy
    }

    pub(crate) fn report(&self, outcome: Result<(), String>) {
        let mut state = self.state.lock();
        match (&*state, outcome) {
            (StorageHealth::Healthy, Ok(())) | (StorageHealth::Failing { .. }, Err(_)) => {}
            (_, Ok(())) => {
                self.broker.storage_settings().record_storage_health(self.part, None);
                *state = StorageHealth::Healthy;
            }
            (_, Err(cause)) => {
                tracing::warn!("the S3 gateway's {} is failing: {cause}", self.part);
                self.broker.storage_settings().record_storage_health(self.part, Some(&cause));
                *state = StorageHealth::Failing { since: Time::now(), cause };
            }
        }
    }
}
