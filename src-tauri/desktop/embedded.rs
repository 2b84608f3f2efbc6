//! Starts, stops and restores the broker that runs inside the window's process.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use lanyard_api::{Name, Secret};
use lanyard_broker::{Remote, Restored};
use lanyard_server::{Flags, Running, Settings};
use tokio::sync::Mutex;

use crate::command_error::CommandError;
use crate::session::{BrokerKind, BrokerSession};
use crate::startup_error::StartupError;

/// How long exiting waits for a start in progress, which a keyring's prompt can hold up.
const EXIT_TIMEOUT: Duration = Duration::from_secs(1);

pub(crate) struct EmbeddedBroker {
    pub flags: Flags,
    /// `None` until the first attempt to start.
    outcome: Mutex<Option<Result<RunningBroker, StartupError>>>,
}

struct RunningBroker {
    running: Running,
    /// With the passphrase, if there is one, to start again after a restore.
    settings: Settings,
}

impl EmbeddedBroker {
    pub(crate) fn new(flags: Flags) -> Self {
        Self { flags, outcome: Mutex::default() }
    }

    /// A session with the running broker, or why it did not start. The first call starts it.
    pub(crate) async fn session(&self) -> Result<BrokerSession, StartupError> {
        let mut slot = self.outcome.lock().await;
        let outcome = match &mut *slot {
            Some(outcome) => outcome,
            None => slot.insert(start(self.settings(None)).await),
        };
        let RunningBroker { running, .. } = outcome.as_ref().map_err(StartupError::clone)?;
        Ok(BrokerSession { admin: running.admin(), url: running.url(), kind: BrokerKind::Embedded })
    }

    pub(crate) async fn start_again(&self, passphrase: Option<Secret>) {
        let mut slot = self.outcome.lock().await;
        if !matches!(*slot, Some(Ok(_))) {
            *slot = Some(start(self.settings(passphrase)).await);
        }
    }

    pub(crate) async fn data_dir(&self) -> Result<PathBuf, CommandError> {
        self.with_started(|started| started.settings.data_dir.clone()).await
    }

    pub(crate) async fn note_passphrase(&self, passphrase: Secret) -> Result<(), CommandError> {
        self.with_started(|started| started.settings.passphrase = Some(passphrase)).await
    }

    pub(crate) async fn remotes(&self) -> Result<Vec<(String, Arc<Remote>)>, CommandError> {
        self.with_started(|started| started.running.remotes().list()).await
    }

    pub(crate) async fn remote(&self, name: &str) -> Result<Remote, CommandError> {
        let saved = self.remotes().await?.into_iter().find(|(saved, _)| saved == name);
        let (_, remote) =
            saved.ok_or_else(|| CommandError::new(format!("no broker named {name} is saved")))?;
        Ok(Remote::clone(&remote))
    }

    pub(crate) async fn save_remote(&self, name: Name, remote: Remote) -> Result<(), CommandError> {
        let remotes = self.with_started(|started| started.running.remotes()).await?;
        remotes.save(name, remote).await.map_err(|refusal| CommandError::new(refusal.detail))
    }

    pub(crate) async fn remove_remote(&self, name: String) -> Result<(), CommandError> {
        let remotes = self.with_started(|started| started.running.remotes()).await?;
        remotes.remove(name).await.map_err(|refusal| CommandError::new(refusal.detail))
    }

    /// Restores into a scratch folder, so that a wrong file or passphrase never stops the broker.
    pub(crate) async fn try_restoring(
        &self,
        backup: PathBuf,
        passphrase: Secret,
    ) -> Result<Restored, CommandError> {
        Ok(lanyard_server::examine_backup(&self.settings(None)?, backup, passphrase).await?)
    }

    /// Stops the broker, replaces its data with the backup's, and starts it again even if that failed.
    pub(crate) async fn restore(
        &self,
        backup: PathBuf,
        passphrase: Secret,
    ) -> Result<Restored, CommandError> {
        let mut slot = self.outcome.lock().await;
        let (before, after) = match slot.take() {
            Some(Ok(RunningBroker { running, settings })) => {
                running.stop().await;
                (settings.clone(), settings)
            }
            // The broker did not start, perhaps because its key is lost. So the backup's passphrase protects the
            // restored folder.
            _ => (self.settings(None)?, self.settings(Some(passphrase.clone()))?),
        };
        let restored = lanyard_server::restore(&after, backup, passphrase, true).await;
        *slot = Some(start(Ok(if restored.is_ok() { after } else { before })).await);
        Ok(restored?)
    }

    pub(crate) async fn stop(&self) {
        if let Ok(mut slot) = tokio::time::timeout(EXIT_TIMEOUT, self.outcome.lock()).await
            && let Some(Ok(RunningBroker { running, .. })) = slot.replace(Err(StartupError::exiting()))
        {
            running.stop().await;
        }
    }

    fn settings(&self, typed: Option<Secret>) -> Result<Settings, StartupError> {
        let mut settings = Settings::load(self.flags.clone())?;
        settings.passphrase = typed.or(settings.passphrase);
        Ok(settings)
    }

    async fn with_started<T>(&self, work: impl FnOnce(&mut RunningBroker) -> T) -> Result<T, CommandError> {
        match &mut *self.outcome.lock().await {
            Some(Ok(started)) => Ok(work(started)),
            _ => Err(CommandError::new("the broker is not running")),
        }
    }
}

async fn start(settings: Result<Settings, StartupError>) -> Result<RunningBroker, StartupError> {
    let outcome: Result<RunningBroker, StartupError> = async {
        let settings = settings?;
        Ok(RunningBroker { running: lanyard_server::start(&settings).await?, settings })
    }
    .await;
    match &outcome {
        Ok(started) => tracing::info!("Lanyard is listening on {}", started.running.url()),
        Err(error) => tracing::warn!("the broker did not start: {}", error.message),
    }
    outcome
}
