//! Other brokers that the window signs in to. No route leads here: only the process that holds this broker.

use std::sync::Arc;

use lanyard_api::{EventType, Name, Secret};
use serde::{Deserialize, Serialize};

use crate::audit::Entry;
use crate::draft::Draft;
use crate::records::{Record, Records, Shelf};
use crate::{Broker, Refusal};

#[derive(Clone, Serialize, Deserialize)]
pub struct Remote {
    pub url: String,
    pub admin_secret: Secret,
    /// Trusted in place of the system's root certificates.
    pub ca_pem: Option<String>,
}

/// The remote brokers in one vault, by name.
#[derive(Clone)]
pub struct Remotes(Broker);

impl Record for Remote {
    const KIND: &str = "remote broker";

    fn shelf(records: &mut Records) -> &mut Shelf<Self> {
        &mut records.remotes
    }
}

impl Broker {
    pub fn remotes(&self) -> Remotes {
        Remotes(self.clone())
    }
}

impl Remotes {
    pub fn list(&self) -> Vec<(String, Arc<Remote>)> {
        self.0.snapshot().state.records.remotes.clone().into_iter().collect()
    }

    pub async fn save(&self, name: Name, remote: Remote) -> Result<(), Refusal> {
        let save = move |draft: &mut Draft<'_>| {
            draft.seal(name.as_str(), remote)?;
            draft.record(
                Entry::new(EventType::RemoteSaved, format!("the remote broker {name} was saved"))
                    .target(name.as_str()),
            );
            Ok(())
        };
        self.0.writer.change(save).await
    }

    pub async fn remove(&self, name: String) -> Result<(), Refusal> {
        self.0
            .writer
            .change(move |draft| {
                draft.discard::<Remote>(&name)?;
                draft.record(
                    Entry::new(EventType::RemoteRemoved, format!("the remote broker {name} was removed"))
                        .target(&name),
                );
                Ok(())
            })
            .await
    }
}
