//! A change that is worked out first, shown to a person, and then applied. If a step fails, none is kept.

mod app;
mod rollback;
mod rules;
mod trial;
mod write;

use std::fs::File;
use std::io;
use std::path::Path;

use lanyard_client::Admin;
use lanyard_policy::Gate;

pub(crate) use self::app::{AppChange, active_apps, is_locked_out, own_app};
use self::rollback::RollbackLog;
use self::rules::RulesChange;
use crate::client_record::{ClientRecord, EditHistory, OriginalEntry};
use crate::config::ClientConfig;
use crate::file::{FileSnapshot, blocking, create_private_folder, folder_of};
use crate::import::{ServerImport, TakenNames, plain_copies};
use crate::sealing::Sealer;
use crate::{AppliedChange, Connector, Error, PlannedChange, backup};

/// A planned connect, disconnect or import. It holds the config file and its keys, so show only [`Self::change`].
pub struct ConnectPlan {
    change: PlannedChange,
    connector: Connector,
    files: Option<(ClientFiles, AppChange)>,
    imports: Vec<ServerImport>,
    rules: Option<RulesChange>,
}

/// One client's config files and record, with the edits that a plan makes to them.
pub(crate) struct ClientFiles {
    pub config: ClientConfig,
    pub record_file: FileSnapshot,
    pub record: Option<ClientRecord>,
    pub history: EditHistory,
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
        let first_edited = config.files().find(|file| file.is_edited()).unwrap_or(&config.user_file);
        let change = PlannedChange {
            client: Some(config.client),
            file: Some(first_edited.snapshot.path.display().to_string()),
            lines: config.files().flat_map(|file| file.lines.clone()).collect(),
            steps,
            ..PlannedChange::default()
        };
        Self { change, files: Some((files, app)), ..Self::without_client(connector) }
    }

    pub(crate) fn without_client(connector: &Connector) -> Self {
        Self {
            change: PlannedChange::default(),
            connector: connector.clone(),
            files: None,
            imports: Vec::new(),
            rules: None,
        }
    }

    pub(crate) fn importing(mut self, imports: Vec<ServerImport>) -> Self {
        self.change.gates = imports.iter().map(ServerImport::describe).collect();
        Self { imports, ..self }
    }

    pub(crate) fn with_originals(mut self, restorable: Vec<Gate>, steps: Vec<String>) -> Self {
        self.change.restorable = restorable;
        self.change.steps.extend(steps);
        self
    }

    /// What the plan would do, with no key in it.
    pub fn change(&self) -> &PlannedChange {
        &self.change
    }

    /// Applies the plan. Fails with [`Error::Changed`] if the files or the broker have changed since it was made.
    /// A server whose gate fails its trial is left out, and named in the result.
    pub async fn apply(self, admin: &Admin) -> Result<AppliedChange, Error> {
        if self.change.is_empty() {
            return Ok(AppliedChange::default());
        }
        let _lock = self.check(admin).await?;
        let mut rollback = RollbackLog::default();
        match self.execute(admin, &mut rollback).await {
            Ok(applied) => Ok(applied),
            Err(cause) => Err(rollback.roll_back(admin, cause).await),
        }
    }

    /// Returns a lock that keeps the window and the CLI from changing one client at once.
    async fn check(&self, admin: &Admin) -> Result<Option<File>, Error> {
        if !self.imports.is_empty() {
            let taken = TakenNames::fetch(admin).await?;
            self.imports.iter().try_for_each(|import| taken.check_unchanged(import))?;
        }
        let Some((ClientFiles { config, record_file, .. }, app)) = &self.files else { return Ok(None) };
        app.check_unchanged(admin).await?;
        let files: Vec<_> = config.files().map(|file| (file.snapshot.clone(), file.is_edited())).collect();
        let record_file = record_file.clone();
        blocking(move || {
            files
                .iter()
                .filter(|(_, is_edited)| *is_edited)
                .try_for_each(|(file, _)| file.check_writable())?;
            let path = record_file.path.with_extension("lock");
            let lock = lock(&path).map_err(|cause| Error::Unwritable { path, cause })?;
            files.iter().try_for_each(|(file, _)| file.check_unchanged())?;
            record_file.check_unchanged()?;
            Ok(Some(lock))
        })
        .await
    }

    async fn execute(self, admin: &Admin, rollback: &mut RollbackLog) -> Result<AppliedChange, Error> {
        let Self { connector, mut files, imports, rules, .. } = self;
        if let Some(rules) = rules {
            rules.apply(admin, rollback).await?;
        }
        let (mut imports, left) = trial::make_and_try(admin, imports, rollback).await?;
        if imports.is_empty() && !left.is_empty() {
            return Ok(AppliedChange { left, ..AppliedChange::default() });
        }
        // An imported key may still be in another client's config, or have been restored, so sealing goes on.
        let data_dir = connector.data_dir.clone();
        let must_seal = !imports.is_empty() || blocking(move || Ok(backup::any_is_sealed(&data_dir))).await?;
        let sealer = if must_seal { Sealer::new(admin).await? } else { None };
        if let Some((planned, _)) = files.take_if(|_| !imports.is_empty()) {
            let swapping = connector.clone();
            let mut swapped;
            (swapped, imports) =
                blocking(move || Ok((swapping.swap_afresh(&planned, &imports)?, imports))).await?;
            swapped.keep_originals(&imports, sealer.as_ref())?;
            let gates: Vec<_> = imports.iter().map(|import| import.gate.clone()).collect();
            let app =
                AppChange::granting(admin, swapped.config.client, swapped.record.as_ref(), &gates).await?;
            files = Some((swapped, app));
        }
        let backup = match &files {
            Some((files, app)) => connector.write(admin, files, app, sealer.as_ref(), rollback).await?,
            None => None,
        };
        blocking(move || {
            backup.iter().for_each(|backup| backup::prune(backup));
            sealer.iter().for_each(|sealer| backup::seal_all(&connector.data_dir, sealer));
            Ok(AppliedChange {
                is_sealed: sealer.is_some() && backup.is_some(),
                backup: backup.map(|backup| backup.display().to_string()),
                plain_copies: plain_copies(&connector.data_dir, &imports),
                left,
            })
        })
        .await
    }
}

impl Connector {
    /// Swaps the entries in the files as they are now. A trial can take minutes, and a running Claude Code rewrites
    /// its file more often than that, so only the entries themselves must be as they were shown. It blocks.
    fn swap_afresh(&self, planned: &ClientFiles, imports: &[ServerImport]) -> Result<ClientFiles, Error> {
        let mut files = self.open_with(planned.config.client, planned.config.connected_projects())?;
        for import in imports {
            if files.config.entry(&import.address) != Some(&import.original) {
                return Err(Error::Changed(format!("the entry of {:?}", import.server)));
            }
            self.swap(&mut files.config, import)?;
        }
        Ok(files)
    }
}

impl ClientFiles {
    /// With no `sealer` none is kept, since it would be one more copy of a key.
    fn keep_originals(&mut self, imports: &[ServerImport], sealer: Option<&Sealer>) -> Result<(), Error> {
        let Some(sealer) = sealer else { return Ok(()) };
        for ServerImport { gate, address, original, has_keys, .. } in imports {
            let sealed = sealer.seal(original.to_string().as_bytes())?;
            self.history.originals.retain(|kept| kept.address != *address);
            self.history.originals.push(OriginalEntry {
                gate: gate.clone(),
                address: address.clone(),
                has_keys: *has_keys,
                sealed,
            });
        }
        Ok(())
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
