use std::path::PathBuf;
use std::time::Duration;

use lanyard_client::Admin;
use lanyard_client::api::Secret;
use lanyard_connect::Connector;
use lanyard_server::{Flags, Running, Settings};
use serde::Serialize;
use tokio::sync::Mutex;
use ts_rs::TS;

use crate::failure::Failure;
use crate::trouble::Trouble;

/// How long the exit waits for a start that is under way, which a keyring's prompt can hold up.
const EXIT_PATIENCE: Duration = Duration::from_secs(1);

/// The broker in this process.
pub struct EmbeddedBroker {
    flags: Flags,
    /// `None` until the first attempt to start.
    outcome: Mutex<Option<Result<Started, Trouble>>>,
}

struct Started {
    running: Running,
    data_dir: PathBuf,
}

#[derive(Serialize, TS)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Startup {
    Running { url: String },
    Trouble(Trouble),
}

impl EmbeddedBroker {
    pub fn new(flags: Flags) -> Self {
        Self { flags, outcome: Mutex::default() }
    }

    /// How the last attempt to start went. Makes the first, if nobody has.
    pub async fn startup(&self) -> Startup {
        let mut slot = self.outcome.lock().await;
        match &*slot {
            Some(outcome) => describe(outcome),
            None => describe(slot.insert(self.start(None).await)),
        }
    }

    pub async fn start_again(&self, passphrase: Option<Secret>) -> Startup {
        let mut slot = self.outcome.lock().await;
        match &*slot {
            Some(running @ Ok(_)) => describe(running),
            _ => describe(slot.insert(self.start(passphrase).await)),
        }
    }

    pub async fn admin(&self) -> Result<Admin, Failure> {
        self.with_started(|started| started.running.admin()).await
    }

    pub async fn url(&self) -> Result<String, Failure> {
        self.with_started(|started| started.running.url()).await
    }

    pub async fn connector(&self) -> Result<Connector, Failure> {
        Ok(self.with_started(|started| Connector::new(&started.data_dir, &started.running.url())).await??)
    }

    pub async fn stop(&self) {
        if let Ok(mut slot) = tokio::time::timeout(EXIT_PATIENCE, self.outcome.lock()).await
            && let Some(Ok(Started { running, .. })) = slot.take()
        {
            running.stop().await;
        }
    }

    async fn start(&self, typed: Option<Secret>) -> Result<Started, Trouble> {
        let outcome: Result<Started, Trouble> = async {
            let mut settings = Settings::load(self.flags.clone())?;
            settings.passphrase = typed.or(settings.passphrase);
            Ok(Started { running: lanyard_server::start(&settings).await?, data_dir: settings.data_dir })
        }
        .await;
        match &outcome {
            Ok(started) => tracing::info!("Lanyard is listening on {}", started.running.url()),
            Err(trouble) => tracing::warn!("the broker did not start: {}", trouble.message),
        }
        outcome
    }

    async fn with_started<T>(&self, read: impl FnOnce(&Started) -> T) -> Result<T, Failure> {
        match &*self.outcome.lock().await {
            Some(Ok(started)) => Ok(read(started)),
            _ => Err(Failure::new("the broker is not running")),
        }
    }
}

fn describe(outcome: &Result<Started, Trouble>) -> Startup {
    match outcome {
        Ok(started) => Startup::Running { url: started.running.url() },
        Err(trouble) => Startup::Trouble(trouble.clone()),
    }
}
