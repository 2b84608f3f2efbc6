use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::time::Instant;

use arc_swap::ArcSwap;
use parking_lot::Mutex;
use tokio::sync::watch;

use crate::broker::{Core, Progress};
use crate::flood::Flood;
use crate::folder::Folder;
use crate::gating::Waiting;
use crate::keys::Keys;
use crate::metrics::Metrics;
use crate::nonces::Nonces;
use crate::signatures::Signatures;
use crate::store::{Store, StoreError};
use crate::vault::SealedVault;
use crate::writer::Writer;
use crate::{Broker, Clock, Config, Unlock, VaultError, vault};

#[derive(Debug, thiserror::Error)]
pub enum OpenError {
    #[error("the data folder {} cannot be used: {source}. Choose another with --data-dir", path.display())]
    Folder { path: PathBuf, source: std::io::Error },
    #[error(
        "the data folder {} is in use by another Lanyard. Stop that one, or choose another with --data-dir",
        path.display()
    )]
    FolderInUse { path: PathBuf },
    #[error(
        "{} was written by a newer version of Lanyard, and was left untouched. Upgrade Lanyard to open it",
        path.display()
    )]
    NewerData { path: PathBuf },
    #[error(
        "{} is damaged ({cause}), and was left untouched. Put back a copy or run `lanyard restore`, or start afresh with another --data-dir",
        path.display()
    )]
    Damaged { path: PathBuf, cause: String },
    #[error(transparent)]
    Vault(#[from] VaultError),
    #[error("the broker could not start: {0}")]
    Failed(String),
}

impl Broker {
    /// Claims the data folder, unlocks its vault and loads its tree. A new folder gets a new vault.
    pub async fn open(
        path: PathBuf,
        config: Config,
        unlock: Unlock,
        clock: Clock,
    ) -> Result<Self, OpenError> {
        let load = move || Self::load(&path, config, &unlock, clock);
        let broker = tokio::task::spawn_blocking(load).await.map_err(failed)??;
        if let Err(refusal) = broker.apply_environment().await {
            broker.close().await;
            return Err(failed(refusal));
        }
        Ok(broker)
    }

    fn load(path: &Path, config: Config, unlock: &Unlock, clock: Clock) -> Result<Self, OpenError> {
        let folder = Folder::claim(path)?;
        let database = folder.database();
        let stored = |error| explain(error, &database);

        // The vault is opened before anything is written, so a wrong passphrase changes nothing.
        let store = Store::open(folder).map_err(stored)?;
        let (keys, sealed) = match store.vault().map_err(stored)? {
            Some(sealed) => (vault::open(&sealed, unlock)?, sealed),
            None => vault::create(unlock)?,
        };
        Self::assemble(store, keys, &sealed, config, clock)
    }

    pub(crate) fn assemble(
        mut store: Store,
        keys: Keys,
        sealed: &SealedVault,
        config: Config,
        clock: Clock,
    ) -> Result<Self, OpenError> {
        let database = store.folder().database();
        let stored = |error| explain(error, &database);
        store.prepare(sealed, &keys).map_err(stored)?;
        let (state, events) = store.load(&keys).map_err(stored)?;
        store.folder().settle_in(events).map_err(failed)?;
        let core = Arc::new(Core {
            edit_secrets: config.edit_secrets.iter().map(|secret| keys.digest(secret.expose())).collect(),
            config,
            keys,
            master_key: sealed.home(),
            clock,
            started: Instant::now(),
            state: ArcSwap::from_pointee(state),
            progress: watch::Sender::new(Progress { events, is_saving: true }),
            switch_offs: AtomicU64::new(0),
            nonces: Nonces::default(),
            flood: Flood::default(),
            waiting: Waiting::default(),
            signatures: Signatures::default(),
            database: database.clone(),
            slow_work: Arc::default(),
            changing_vault: tokio::sync::Mutex::default(),
            metrics: Metrics::new().map_err(failed)?,
        });
        let reader = Arc::new(Mutex::new(store.reader().map_err(stored)?));
        let writer = Writer::start(core.clone(), store).map_err(failed)?;
        Ok(Self { core, writer, reader })
    }

    async fn apply_environment(&self) -> Result<(), crate::Refusal> {
        self.make_first_signing_key().await?;
        self.adopt_admin_secret().await?;
        self.make_first_storage_secret().await?;
        if self.core.config.remediation_at_start {
            self.turn_on_at_start().await?;
        }
        Ok(())
    }
}

pub(crate) fn explain(error: StoreError, database: &Path) -> OpenError {
    let path = database.into();
    match error {
        StoreError::Newer => OpenError::NewerData { path },
        error if error.is_damage() => OpenError::Damaged { path, cause: error.to_string() },
        error => failed(format_args!(
            "{}: {error}. Check that its disk has room and is writable",
            database.display()
        )),
    }
}

pub(crate) fn failed(cause: impl std::fmt::Display) -> OpenError {
    OpenError::Failed(cause.to_string())
}
