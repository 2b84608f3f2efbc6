//! A change that has been worked out and can be shown, and is then made whole or not at all.

mod app;
mod journal;

use std::fs::File;
use std::io;
use std::path::Path;

use lanyard_api::AppLogin;
use lanyard_client::Admin;

pub use self::app::AppChange;
use self::app::to_ceiling;
use self::journal::{Done, Journal};
use crate::config::Config;
use crate::file::{Snapshot, blocking, create_private_folder, folder_of};
use crate::import::{Import, Taken, plain_copies};
use crate::record::Record;
use crate::undo::Undo;
use crate::{AppliedChange, Connector, Error, PlannedChange, backup};

/// It holds the config file and its keys. Show [`Plan::change`], and keep the rest in this process.
pub struct Plan {
    change: PlannedChange,
    connector: Connector,
    connection: Option<(Connection, AppChange)>,
    imports: Vec<Import>,
}

/// What this computer holds for one client, with the edits that a plan makes to it.
pub struct Connection {
    pub config: Config,
    pub record_file: Snapshot,
    pub record: Option<Record>,
    pub undo: Option<Undo>,
}

impl Plan {
    pub(crate) fn new(connector: &Connector, connection: Connection, app: AppChange) -> Self {
        let Connection { config, record, record_file, .. } = &connection;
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
            (_, Some(record)) => (record.url != connector.url)
                .then(|| format!("Point {}'s bridges at {}.", config.client.title(), connector.url)),
        });
        let change = PlannedChange {
            client: Some(config.client),
            file: Some(config.file.path.display().to_string()),
            lines: config.lines.clone(),
            steps,
            gates: Vec::new(),
        };
        Self { change, connection: Some((connection, app)), ..Self::without_client(connector) }
    }

    pub(crate) fn without_client(connector: &Connector) -> Self {
        Self {
            change: PlannedChange::default(),
            connector: connector.clone(),
            connection: None,
            imports: Vec::new(),
        }
    }

    pub(crate) fn importing(mut self, imports: Vec<Import>) -> Self {
        self.change.gates = imports.iter().map(Import::describe).collect();
        Self { imports, ..self }
    }

    pub fn change(&self) -> &PlannedChange {
        &self.change
    }

    /// Refuses with [`Error::Changed`] if what the plan was made from is no longer so.
    pub async fn apply(self, admin: &Admin) -> Result<AppliedChange, Error> {
        if self.change.is_empty() {
            return Ok(AppliedChange::default());
        }
        let _lock = self.check(admin).await?;
        let mut journal = Journal::default();
        let backup = match self.carry_out(admin, &mut journal).await {
            Ok(backup) => backup,
            Err(cause) => return Err(journal.roll_back(admin, cause).await),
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
            let taken = Taken::ask(admin).await?;
            self.imports.iter().try_for_each(|import| taken.check_still_free(import))?;
        }
        let Some((Connection { config, record_file, .. }, app)) = &self.connection else { return Ok(None) };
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

    /// What grants comes first, then the files, and last what takes away, since that cannot be undone.
    /// Returns the backup.
    async fn carry_out(&self, admin: &Admin, journal: &mut Journal) -> Result<Option<Snapshot>, Error> {
        for Import { gate, definition, secrets, .. } in &self.imports {
            for (name, value) in secrets {
                journal.note(Done::Secret(name.clone()));
                admin.save_secret(name, value.clone()).await?;
            }
            journal.note(Done::Gate(gate.clone()));
            admin.save_gate(gate, definition).await?;
        }
        let Some((connection, app)) = &self.connection else { return Ok(None) };
        let record = self.grant(admin, connection, app, journal).await?;
        let record = record.as_ref().map(Record::to_bytes).transpose()?;
        journal.replace(&connection.record_file, record).await?;

        let (config, mut backup) = (&connection.config, None);
        if config.is_edited() {
            if config.file.bytes.is_some() {
                let path = backup::new_path(&self.connector.data_dir, config);
                let vacant = blocking(move || Snapshot::take(&path)).await?;
                journal.replace(&vacant, config.file.bytes.clone()).await?;
                backup = Some(vacant);
            }
            journal.replace(&config.file, config.edited_bytes()).await?;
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
        Connection { config, record, undo, .. }: &Connection,
        app: &AppChange,
        journal: &mut Journal,
    ) -> Result<Option<Record>, Error> {
        let (url, undo) = (self.connector.url.clone(), undo.clone());
        if let AppChange::Raise { app, ceiling } | AppChange::Rekey { app, ceiling } = app
            && app.scopes != *ceiling
        {
            journal.note(Done::Ceiling(app.clone()));
            admin.update_app(&app.app_id, &to_ceiling(ceiling)).await?;
        }
        let made = match app {
            AppChange::Register(new) => {
                let made = admin.register_app(new).await?;
                journal.note(Done::App(made.app.clone()));
                made
            }
            AppChange::Rekey { app, .. } => admin.rotate_app_secret(&app.app_id).await?,
            AppChange::Deregister { .. } => return Ok(None),
            AppChange::Absent => return Ok(record.clone().filter(|_| !config.bridges().is_empty())),
            AppChange::Keep | AppChange::Raise { .. } | AppChange::Lower { .. } => {
                return Ok(record.clone().map(|record| Record { url, undo, ..record }));
            }
        };
        let login = AppLogin { client_id: made.app.client_id, client_secret: made.client_secret };
        Ok(Some(Record { url, app_id: made.app.app_id, login, undo }))
    }
}

/// `base`, or else the first of `base-2`, `base-3` and so on that is not taken.
pub fn free_name(base: &str, separator: &str, is_taken: impl Fn(&str) -> bool) -> String {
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
