//! Opens, checks and loads the database, and saves commits to it.

use std::fs::File;
use std::path::Path;

use rusqlite::config::DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE;
use rusqlite::{Connection, OpenFlags, OptionalExtension};
use rusqlite_migration::{M, Migrations};

use super::error::DbError;
use super::folder::{Folder, SCRATCH_PREFIX};
use super::reserve::Reserve;
use super::{archive, audit, calls, denials, marks, nodes, records, requests, vault};
use crate::model::{State, StateChange};
use crate::vault::{Keys, SealedVault};

/// A released migration is never edited. Their count is the format version, kept in `user_version`.
const MIGRATIONS: &[M<'_>] = &[
    M::up(include_str!("migrations/001_initial.sql")),
    M::up(include_str!("migrations/002_taking_away.sql")),
    M::up(include_str!("migrations/003_record_of_calls.sql")),
];

/// 16 MiB. In a larger database, the start leaves the largest tables unchecked.
const MAX_PAGES_CHECKED_WHOLE: u64 = 4096;
/// 16 MiB. A longer journal is folded into the database.
const MAX_JOURNAL_PAGES: i64 = 4096;

/// The one connection that writes.
pub(crate) struct Database {
    connection: Connection,
    folder: Folder,
    reserve: Reserve,
    /// The end of the audit trail as this process left it. Any other broker's commit would move it.
    head: audit::Head,
}

/// A connection for queries. In WAL mode it and the writer never wait for each other.
pub(crate) struct Reader(pub(super) Connection);

impl Database {
    /// Writes nothing: [`Self::prepare`] does.
    pub(crate) fn open(folder: Folder) -> Result<Self, DbError> {
        if folder.has_lost_database()? {
            return Err(DbError::Lost);
        }
        let reserve = Reserve::in_folder(folder.path());
        reserve.make_room_to_open();
        let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let connection = Connection::open_with_flags(folder.database(), flags)?;
        // Or else a start that is refused would still fold a crash's journal into the database.
        connection.set_db_config(SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
        let version: usize = connection.pragma_query_value(None, "user_version", |row| row.get(0))?;
        if version > MIGRATIONS.len() {
            return Err(DbError::Newer);
        }
        if version == 0 && connection.prepare("SELECT 1 FROM sqlite_schema")?.exists([])? {
            return Err(DbError::Foreign);
        }
        check_pages(&connection)?;
        let saved = folder.last_saved()?;
        // A missing or forged end is left to the seal, which needs the keys.
        let found = match version {
            0 => 0,
            _ => connection
                .query_one("SELECT number FROM audit_head", [], |row| row.get(0))
                .optional()?
                .unwrap_or(saved),
        };
        if found < saved {
            return Err(DbError::Shortened { found, saved });
        }
        Ok(Self { connection, folder, reserve, head: audit::Head::default() })
    }

    /// None only if the database holds nothing yet.
    pub(crate) fn vault(&self) -> Result<Option<SealedVault>, DbError> {
        vault::load(&self.connection)
    }

    /// Brings the format up to date, and stores `sealed`.
    pub(crate) fn prepare(&mut self, sealed: &SealedVault, keys: &Keys) -> Result<(), DbError> {
        // secure_delete, so that a secret that was removed or replaced does not linger in a free page.
        self.connection.execute_batch(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON; PRAGMA secure_delete = ON;",
        )?;
        // Ids are random, so commits touch their indexes all over: keep 8 MiB of pages.
        self.connection.execute_batch("PRAGMA cache_size = -8192;")?;
        // SQLite would fold the journal inside a commit, and so hold up a revocation that is already durable.
        self.connection.execute_batch("PRAGMA wal_autocheckpoint = 0;")?;
        // A backup or a large revocation makes the journal longer. Cut it back to 20 MiB afterwards.
        self.connection.execute_batch("PRAGMA journal_size_limit = 20971520;")?;
        self.connection.set_prepared_statement_cache_capacity(48);
        Migrations::from_slice(MIGRATIONS).to_latest(&mut self.connection)?;
        let transaction = self.connection.transaction()?;
        if vault::load(&transaction)?.is_none() {
            audit::Head::default().save(&transaction, keys)?;
        }
        vault::save(&transaction, sealed)?;
        records::start_names(&transaction, keys)?;
        self.head = audit::Head::load(&transaction, keys)?;
        Ok(transaction.commit()?)
    }

    /// The state, and the number of the last audit event.
    pub(crate) fn load(&self, keys: &Keys) -> Result<(State, u64), DbError> {
        let events = self.last_event(keys)?;
        let mut state = State {
            tree: nodes::load(&self.connection)?,
            closed_tasks: denials::closed_tasks(&self.connection)?,
            denied_jtis: denials::denied_jtis(&self.connection)?,
            all_revoked_at: None,
            records: records::load(&self.connection, keys)?,
            requests: Default::default(),
            admin_secret: vault::admin_secret(&self.connection)?,
            switch: None,
        };
        if self.is_migrated()? {
            state.requests = requests::load_open(&self.connection, keys)?;
            marks::load_into(&mut state.tree, &self.connection)?;
            state.all_revoked_at = denials::all_revoked_at(&self.connection)?;
        }
        // The first key is saved before any event is, so it cannot be that one has yet to be made.
        if events > 0 && state.records.signing_keys.values().all(|key| key.trusted_until.is_some()) {
            return Err(DbError::NoSigningKey);
        }
        Ok((state, events))
    }

    /// The vault's records whose rows are gone, each as its kind and name.
    pub(crate) fn lost_records(&self, keys: &Keys) -> Result<Vec<String>, DbError> {
        if self.is_migrated()? { records::lost(&self.connection, keys) } else { Ok(Vec::new()) }
    }

    /// `lanyard doctor` reads a database without migrating it.
    fn is_migrated(&self) -> Result<bool, DbError> {
        Ok(self.connection.pragma_query_value(None, "user_version", |row| row.get::<_, usize>(0))?
            == MIGRATIONS.len())
    }

    fn last_event(&self, keys: &Keys) -> Result<u64, DbError> {
        let last = audit::Head::load(&self.connection, keys)?.number;
        // The next event could not take its number, so no change could be saved.
        if self.connection.prepare("SELECT 1 FROM audit WHERE number > ?")?.exists([last])? {
            return Err(DbError::PastTheHead);
        }
        Ok(last)
    }

    pub(crate) fn reader(&self) -> Result<Reader, DbError> {
        Reader::open(&self.folder.database())
    }

    pub(crate) fn folder(&self) -> &Folder {
        &self.folder
    }

    pub(crate) fn reserve(&self) -> &Reserve {
        &self.reserve
    }

    /// Like [`Self::commit`], but on a full disk it takes as much of the reserve as it needs.
    pub(crate) fn commit_with_reserve(
        &mut self,
        changes: &[StateChange],
        keys: &Keys,
    ) -> Result<u64, DbError> {
        loop {
            match self.commit(changes, keys) {
                Err(error) if error.may_be_a_full_disk() && self.reserve.release_piece() => {}
                outcome => return outcome,
            }
        }
    }

    /// Saves all of `changes` or none, with one sync. Returns the number of the last audit event.
    pub(crate) fn commit(&mut self, changes: &[StateChange], keys: &Keys) -> Result<u64, DbError> {
        let transaction =
            self.connection.transaction_with_behavior(rusqlite::TransactionBehavior::Immediate)?;
        let mut head = audit::Head::load(&transaction, keys)?;
        if head != self.head {
            return Err(DbError::OtherWriter);
        }
        let events = changes.iter().filter_map(StateChange::event).count();
        let last_event = head.number + events as u64;
        // Followers have read up to the last event, so the nodes of a commit that has none go out with the next.
        let changed = last_event.max(head.number + 1);
        for change in changes {
            match change {
                StateChange::PutNode(node) => nodes::save(&transaction, node, changed)?,
                StateChange::Revoke(nodes) => nodes::save_revoked(&transaction, nodes, changed)?,
                StateChange::PutMark(mark) => marks::save(&transaction, mark)?,
                StateChange::RemoveMark(id) => marks::remove(&transaction, *id)?,
                StateChange::RevokeOutsideTokens(at) => denials::save_all_revoked_at(&transaction, *at)?,
                StateChange::AcceptLostRecords => records::accept_loss(&transaction, keys)?,
                StateChange::Expire(node) => nodes::save_lapsed(&transaction, node, None)?,
                StateChange::Retire { node, at } => nodes::save_lapsed(&transaction, node, Some(*at))?,
                StateChange::Prune { retired_before } => nodes::prune(&transaction, *retired_before)?,
                StateChange::CloseTask(task) => denials::close_task(&transaction, task)?,
                StateChange::DenyJti(digest) => denials::deny_jti(&transaction, digest)?,
                StateChange::SetAdminSecret(digest) => vault::save_admin_secret(&transaction, *digest)?,
                StateChange::SetVault(sealed) => vault::save(&transaction, sealed)?,
                StateChange::PutRecord { name, record } => records::save(&transaction, keys, name, record)?,
                StateChange::RemoveRecord { kind, name } => records::remove(&transaction, keys, *kind, name)?,
                StateChange::AppendEvent(event) => head = head.append(&transaction, event, keys)?,
                StateChange::PutRequest { request, is_open } => {
                    requests::save(&transaction, keys, request, *is_open)?
                }
                StateChange::PutCalls { lines, dropped, max_bytes } => {
                    calls::save(&transaction, keys, lines, *dropped, *max_bytes, self.reserve.free_bytes())?
                }
                StateChange::PruneCalls { before } => {
                    calls::prune(&transaction, *before)?;
                    requests::prune(&transaction, *before)?;
                }
                StateChange::ArchiveEvents { number, hash } => {
                    archive::save(&transaction, keys, *number, hash)?
                }
                StateChange::PruneEvents => archive::prune(&transaction, keys)?,
                StateChange::Lapse(_)
                | StateChange::SetSwitch(_)
                | StateChange::SetSecretOutputs { .. }
                | StateChange::EraseJournal => {}
            }
        }
        if events > 0 {
            head.save(&transaction, keys)?;
        }
        transaction.commit()?;
        self.head = head;
        // The commit stands either way.
        let _ = self.folder.note_saved(last_event);
        if changes.iter().any(|change| matches!(change, StateChange::SetVault(_))) {
            // The old passphrase still opens the page that the journal has yet to overwrite.
            checkpoint(&self.connection);
        } else if changes.iter().any(|change| matches!(change, StateChange::EraseJournal)) {
            checkpoint_unless_read(&self.connection);
        }
        Ok(last_event)
    }

    /// Folds a long journal into the database. Call it after a commit has been answered, since it takes a while.
    pub(crate) fn checkpoint_if_long(&self) -> Result<(), DbError> {
        let mut length = self.connection.prepare_cached("PRAGMA wal_checkpoint(NOOP)")?;
        if length.query_one([], |row| row.get::<_, i64>(1))? >= MAX_JOURNAL_PAGES {
            self.connection.execute_batch("PRAGMA wal_checkpoint(PASSIVE)")?;
        }
        Ok(())
    }

    /// Folds the journal into the database, so that a stopped broker's data is in one file.
    pub(crate) fn close(self) {
        checkpoint(&self.connection);
    }

    /// The same, for a database that no broker has open.
    pub(crate) fn checkpoint_closed(database: &Path) {
        if let Ok(connection) = Connection::open_with_flags(database, OpenFlags::SQLITE_OPEN_READ_WRITE) {
            checkpoint(&connection);
        }
    }
}

impl Reader {
    pub(crate) fn open(database: &Path) -> Result<Self, DbError> {
        let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        Ok(Self(Connection::open_with_flags(database, flags)?))
    }

    /// The database as of one commit, in a file in `folder` that is gone once it is closed.
    pub(crate) fn copy(&self, folder: &Path) -> Result<File, DbError> {
        let copy = tempfile::NamedTempFile::with_prefix_in(SCRATCH_PREFIX, folder)?;
        self.0.execute("VACUUM INTO CAST(? AS TEXT)", [copy.path().as_os_str().as_encoded_bytes()])?;
        Ok(copy.into_file())
    }
}

/// It waits only a moment for readers, since an app's long query must not hold up the writer.
fn checkpoint_unless_read(connection: &Connection) {
    let Ok(usual) = connection.pragma_query_value(None, "busy_timeout", |row| row.get::<_, i64>(0)) else {
        return;
    };
    if connection.pragma_update(None, "busy_timeout", 50).is_ok() {
        checkpoint(connection);
        let _ = connection.pragma_update(None, "busy_timeout", usual);
    }
}

fn checkpoint(connection: &Connection) {
    if let Err(error) = connection.execute_batch("PRAGMA wal_checkpoint(TRUNCATE)") {
        tracing::warn!("the journal stays beside the database for now: {error}");
    }
}

/// A long audit trail is left to `lanyard audit verify`, and a call to its seal, so that the start does not grow with them.
fn check_pages(connection: &Connection) -> Result<(), DbError> {
    let pages: u64 = connection.pragma_query_value(None, "page_count", |row| row.get(0))?;
    let sql = if pages <= MAX_PAGES_CHECKED_WHOLE {
        "SELECT 1 FROM pragma_quick_check WHERE quick_check != 'ok'"
    } else {
        "SELECT 1 FROM sqlite_schema, pragma_quick_check(name) WHERE type = 'table' AND name NOT IN ('audit', 'nodes', 'calls', 'call_contents') AND quick_check != 'ok'"
    };
    if connection.prepare(sql)?.exists([])? { Err(DbError::BrokenPages) } else { Ok(()) }
}
