//! A change that is worked out first, shown to a person, and then applied whole or not at all.

mod app;
mod rollback;

use std::fs::File;
use std::io;
use std::path::Path;

use lanyard_api::{AppLogin, SecretValue};
use lanyard_client::Admin;

pub(crate) use self::app::AppChange;
use self::app::to_ceiling;
use self::rollback::{CompletedStep, RollbackLog};
use crate::client_record::ClientRecord;
use crate::config::ClientConfig;
use crate::file::{FileSnapshot, blocking, create_private_folder, folder_of};
use crate::import::{ServerImport, TakenNames, plain_copies};
use crate::undo::UndoPatch;
use crate::{AppliedChange, Connector, Error, PlannedChange, backup};

/// A planned connect, disconnect or import. It holds the config file and its keys, so show only [`Self::change`].
pub struct ConnectPlan {
    change: PlannedChange,
    connector: Connector,
    files: Option<(ClientFiles, AppChange)>,
    imports: Vec<ServerImport>,
}

/// One client's config file and record, with the edits that a plan makes to them.
pub(crate) struct ClientFiles {
    pub config: ClientConfig,
    pub record_file: FileSnapshot,
    pub record: Option<ClientRecord>,
    pub undo: Option<UndoPatch>,
}

impl ConnectPlan {
    pub(crate) fn new(connector: &Connector, files: ClientFiles, app: AppChange) -> Self {
        let ClientFiles { config, record, record_file, .. } = &files;
        let mut steps = Vec::from_iter(app.describe());
        let record_path = record_file.path.display();
        steps.extend(match (&app, record) {
            (AppChange::Register(_) | AppChange::Rekey { .. }, _) => {
                Some(format!("Keep its secret in {record_path}."))
            }
            (AppChange::Deregister { .. }, _) => Some(format!("Delete its secret, {record_path}.")),
            (AppChange::Absent, Some(record)) if config.bridges().is_empty() => Some(format!(
                "Delete {record_path}. Its app, made at {}, is not registered at this broker.",
                record.url
            )),
            (AppChange::Absent, _) | (_, None) => None,
            (_, Some(record)) => (!connector.is_broker_of(record))
                .then(|| format!("Point {}'s bridges at {}.", config.client.title(), connector.url)),
        });
        let change = PlannedChange {
            client: Some(config.client),
            file: Some(config.file.path.display().to_string()),
            lines: config.lines.clone(),
            steps,
            gates: Vec::new(),
        };
        Self { change, files: Some((files, app)), ..Self::without_client(connector) }
    }

    pub(crate) fn without_client(connector: &Connector) -> Self {
        Self {
            change: PlannedChange::default(),
            connector: connector.clone(),
            files: None,
            imports: Vec::new(),
        }
    }

    pub(crate) fn importing(mut self, imports: Vec<ServerImport>) -> Self {
        self.change.gates = imports.iter().map(ServerImport::describe).collect();
        Self { imports, ..self }
    }

    /// What the plan would do, with no key in it.
    pub fn change(&self) -> &PlannedChange {
        &self.change
    }

    /// The same plan, with each gate that it imports keeping its requests for `seconds`.
    #[must_use]
    pub fn keeping_requests(mut self, seconds: u32) -> Self {
        self.imports.iter_mut().for_each(|import| import.definition.keep_requests = Some(seconds));
        self
    }

    /// Applies the plan. Fails with [`Error::Changed`] if the files or the broker have changed since it was made.
    pub async fn apply(self, admin: &Admin) -> Result<AppliedChange, Error> {
        if self.change.is_empty() {
            return Ok(AppliedChange::default());
        }
        let _lock = self.check(admin).await?;
        let mut rollback = RollbackLog::default();
        let backup = match self.execute(admin, &mut rollback).await {
            Ok(backup) => backup,
            Err(cause) => return Err(rollback.roll_back(admin, cause).await),
        };
        blocking(move || {
            backup.iter().for_each(|backup| backup::prune(&backup.path));
            let plain_copies = plain_copies(&self.connector.data_dir, &self.imports);
            Ok(AppliedChange { backup: backup.map(|backup| backup.path.display().to_string()), plain_copies })
        })
        .await
    }

    /// Returns a lock that keeps the window and the CLI from changing one client at once.
    async fn check(&self, admin: &Admin) -> Result<Option<File>, Error> {
        if !self.imports.is_empty() {
            let taken = TakenNames::fetch(admin).await?;
            self.imports.iter().try_for_each(|import| taken.check_still_free(import))?;
        }
        let Some((ClientFiles { config, record_file, .. }, app)) = &self.files else { return Ok(None) };
        app.check_unchanged(admin).await?;
        let (file, record_file, is_edited) = (config.file.clone(), record_file.clone(), config.is_edited());
        blocking(move || {
            if is_edited {
                file.check_writable()?;
            }
            let path = record_file.path.with_extension("lock");
            let lock = lock(&path).map_err(|cause| Error::Unwritable { path, cause })?;
            file.check_unchanged()?;
            record_file.check_unchanged()?;
            Ok(Some(lock))
        })
        .await
    }

    /// Grants first, then writes the files, and revokes last, since a revocation cannot be rolled back. Returns the
    /// backup.
    async fn execute(
        &self,
        admin: &Admin,
        rollback: &mut RollbackLog,
    ) -> Result<Option<FileSnapshot>, Error> {
        for ServerImport { gate, definition, secrets, .. } in &self.imports {
            for (name, value) in secrets {
                rollback.push(CompletedStep::Secret(name.clone()));
                admin.save_secret(name, SecretValue { value: value.clone() }).await?;
            }
            rollback.push(CompletedStep::Gate(gate.clone()));
            admin.save_gate(gate, definition).await?;
        }
        let Some((files, app)) = &self.files else { return Ok(None) };
        let record = self.grant(admin, files, app, rollback).await?;
        let record = record.as_ref().map(ClientRecord::to_bytes).transpose()?;
        rollback.replace(&files.record_file, record).await?;

        let (config, mut backup) = (&files.config, None);
        if config.is_edited() {
            if config.file.bytes.is_some() {
                let path = backup::new_path(&self.connector.data_dir, config);
                let new_file = blocking(move || FileSnapshot::take(&path)).await?;
                rollback.replace(&new_file, config.file.bytes.clone()).await?;
                backup = Some(new_file);
            }
            rollback.replace(&config.file, config.edited_bytes()).await?;
        }
        match app {
            AppChange::Lower { app, ceiling, .. } => {
                admin.update_app(&app.app_id, &to_ceiling(ceiling)).await?
            }
            AppChange::Deregister { app, .. } => admin.deregister_app(&app.app_id).await?,
            _ => return Ok(backup),
        };
        Ok(backup)
    }

    /// Returns the record that the client is to have.
    async fn grant(
        &self,
        admin: &Admin,
        ClientFiles { config, record, undo, .. }: &ClientFiles,
        app: &AppChange,
        rollback: &mut RollbackLog,
    ) -> Result<Option<ClientRecord>, Error> {
        let (url, undo) = (self.connector.url.clone(), undo.clone());
        let kept =
            record.as_ref().filter(|record| record.url == url).and_then(|record| record.ca_pem.clone());
        let ca_pem = self.connector.ca_pem.clone().or(kept);
        if let AppChange::Raise { app, ceiling } | AppChange::Rekey { app, ceiling } = app
            && app.scopes != *ceiling
        {
            rollback.push(CompletedStep::Ceiling(app.clone()));
            admin.update_app(&app.app_id, &to_ceiling(ceiling)).await?;
        }
        let made = match app {
            AppChange::Register(new) => {
                let made = admin.register_app(new).await?;
                rollback.push(CompletedStep::App(made.app.clone()));
                made
            }
            AppChange::Rekey { app, .. } => admin.rotate_app_secret(&app.app_id).await?,
            AppChange::Deregister { .. } => return Ok(None),
            AppChange::Absent => return Ok(record.clone().filter(|_| !config.bridges().is_empty())),
            AppChange::Keep | AppChange::Raise { .. } | AppChange::Lower { .. } => {
                return Ok(record.clone().map(|record| ClientRecord { url, ca_pem, undo, ..record }));
            }
        };
        let login = AppLogin { client_id: made.app.client_id, client_secret: made.client_secret };
        Ok(Some(ClientRecord { url, ca_pem, app_id: made.app.app_id, login, undo }))
    }
}

/// `base`, or else the first of `base-2`, `base-3` and so on that is not taken.
pub(crate) fn free_name(base: &str, separator: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let numbered = (2u32..).map(|number| format!("{base}{separator}{number}"));
    std::iter::once(base.into()).chain(numbered).find(|name| !is_taken(name)).unwrap_or_default()
}

fn lock(path: &Path) -> io::Result<File> {
    create_private_folder(folder_of(path))?;
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let file = options.create(true).truncate(false).write(true).open(path)?;
    file.try_lock().map_err(|_| io::Error::other("another change to this client is under way"))?;
    Ok(file)
}
