//! Carries out a plan for one client: its app at the broker, its record, its backups and its config files.

use std::path::PathBuf;

use lanyard_api::AppLogin;
use lanyard_client::Admin;

use super::ClientFiles;
use super::app::{AppChange, to_ceiling};
use super::rollback::{CompletedStep, RollbackLog};
use crate::client_record::{ClientRecord, EditHistory};
use crate::file::{FileSnapshot, blocking};
use crate::sealing::Sealer;
use crate::{Connector, Error, backup};

impl Connector {
    /// Grants first, then writes the files, and revokes last, since a revocation cannot be rolled back. Returns the
    /// first file's backup.
    pub(super) async fn write(
        &self,
        admin: &Admin,
        files: &ClientFiles,
        app: &AppChange,
        sealer: Option<&Sealer>,
        rollback: &mut RollbackLog,
    ) -> Result<Option<PathBuf>, Error> {
        let record = self.grant(admin, files, app, rollback).await?;
        rollback
            .replace(&files.record_file, record.as_ref().map(ClientRecord::to_bytes).transpose()?)
            .await?;

        let mut first_backup = None;
        for file in files.config.files().filter(|file| file.is_edited()) {
            if let Some(bytes) = &file.snapshot.bytes {
                let path = backup::new_path(
                    &self.data_dir,
                    files.config.client,
                    &file.snapshot.path,
                    sealer.is_some(),
                );
                let copy = sealer.map_or_else(|| Ok(bytes.clone()), |sealer| sealer.seal(bytes))?;
                first_backup.get_or_insert(path.clone());
                rollback.replace(&blocking(move || FileSnapshot::take(&path)).await?, Some(copy)).await?;
            }
            rollback.replace(&file.snapshot, file.edited_bytes()).await?;
        }
        match app {
            AppChange::Lower { app, ceiling, .. } => {
                admin.update_app(&app.app_id, &to_ceiling(ceiling)).await?
            }
            AppChange::Deregister { app, .. } => admin.deregister_app(&app.app_id).await?,
            _ => return Ok(first_backup),
        };
        Ok(first_backup)
    }

    /// Returns the record that the client is to have.
    async fn grant(
        &self,
        admin: &Admin,
        files: &ClientFiles,
        app: &AppChange,
        rollback: &mut RollbackLog,
    ) -> Result<Option<ClientRecord>, Error> {
        let (url, record, history) = (self.url.clone(), files.record.clone(), files.history_to_keep());
        let tls = self.tls_after(record.as_ref());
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
            AppChange::Absent if files.config.bridges().is_empty() => return Ok(None),
            AppChange::Absent => return Ok(record.map(|record| ClientRecord { history, ..record })),
            AppChange::Keep | AppChange::Raise { .. } | AppChange::Lower { .. } => {
                return Ok(record.map(|record| ClientRecord { url, tls, history, ..record }));
            }
        };
        let login = AppLogin { client_id: made.app.client_id, client_secret: made.client_secret };
        Ok(Some(ClientRecord { url, tls, app_id: made.app.app_id, login, history }))
    }
}

impl ClientFiles {
    /// Forgets what belonged to bridges that are gone.
    fn history_to_keep(&self) -> EditHistory {
        let (mut history, bridges) = (self.history.clone(), self.config.bridges());
        history.originals.retain(|original| bridges.iter().any(|(_, bridge)| bridge.gate == original.gate));
        EditHistory { projects: self.config.connected_projects(), ..history }
    }
}
