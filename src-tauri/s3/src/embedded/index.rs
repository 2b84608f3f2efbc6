//! The SQLite index: one writer thread that commits in batches, and one read connection.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Weak};
use std::time::{Duration, UNIX_EPOCH};

use lanyard_api::Time;
use parking_lot::Mutex;
use rusqlite::{Connection, OpenFlags};
use rusqlite_migration::{M, Migrations};
use s3s::dto::Timestamp;
use s3s::s3_error;
use tokio::sync::{mpsc, oneshot};

use super::blobs::{BlobFile, ReadLease, require_free_space};
use super::{StoreError, StoreResult};

/// A released migration is never edited. Their count is the format version, kept in `user_version`.
const MIGRATIONS: &[M<'_>] = &[
    M::up(include_str!("migrations/001_initial.sql")),
    M::up(include_str!("migrations/002_part_checksums.sql")),
];
/// More callers than this wait for room. All queued jobs share one commit.
const QUEUE: usize = 256;

pub(crate) struct Index {
    writer: mpsc::Sender<WriterMessage>,
    reader: Arc<Mutex<IndexReader>>,
}

/// One transaction, and the blob files to keep or delete once it ends.
pub(crate) struct IndexTransaction<'a> {
    pub sql: &'a Connection,
    pub now: i64,
    folder: &'a Path,
    /// New files, which are deleted unless it commits.
    pub added: Vec<BlobFile>,
    /// Pairs of a content id and a file name. These files are deleted if it commits.
    pub freed: Vec<(String, String)>,
}

/// The leases of downloads in progress, by content id.
#[derive(Default)]
pub(crate) struct ReadLeases(HashMap<String, Weak<ReadLease>>);

/// One lock covers the connection and the leases. So a download that read the old index has its lease before the
/// writer deletes any file.
struct IndexReader {
    connection: Connection,
    leases: ReadLeases,
}

enum WriterMessage {
    Job(IndexJob),
    /// Dropped once the database is closed.
    Close(oneshot::Sender<()>),
}

type IndexJob = Box<dyn FnOnce(&mut IndexTransaction<'_>) -> CommitCallback + Send>;
type CommitCallback = Box<dyn FnOnce(&rusqlite::Result<()>)>;

impl Index {
    /// `prepare` runs before any other reader or writer.
    pub(crate) fn open(
        database: &Path,
        blobs: PathBuf,
        prepare: impl FnOnce(&Connection) -> StoreResult,
    ) -> StoreResult<Self> {
        let open = |mode| Connection::open_with_flags(database, mode | OpenFlags::SQLITE_OPEN_NO_MUTEX);
        let mut connection = open(OpenFlags::SQLITE_OPEN_READ_WRITE)?;
        if connection.pragma_query_value(None, "user_version", |row| row.get::<_, usize>(0))?
            > MIGRATIONS.len()
        {
            return Err(StoreError::Failed("its index was written by a newer version of Lanyard".into()));
        }
        connection.execute_batch(
            "PRAGMA auto_vacuum = FULL; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON;",
        )?;
        Migrations::from_slice(MIGRATIONS)
            .to_latest(&mut connection)
            .map_err(|error| StoreError::Failed(error.to_string()))?;
        prepare(&connection)?;

        let reader = IndexReader {
            connection: open(OpenFlags::SQLITE_OPEN_READ_ONLY)?,
            leases: ReadLeases::default(),
        };
        let (reader, (writer, queue)) = (Arc::new(Mutex::new(reader)), mpsc::channel(QUEUE));
        let shared = reader.clone();
        std::thread::Builder::new()
            .name("storage".into())
            .spawn(move || write(connection, queue, &shared, &blobs))?;
        Ok(Self { writer, reader })
    }

    /// `query` sees the index as of one commit.
    pub(crate) async fn read<T: Send + 'static>(
        &self,
        query: impl FnOnce(&Connection, &mut ReadLeases) -> StoreResult<T> + Send + 'static,
    ) -> StoreResult<T> {
        let reader = self.reader.clone();
        let read = move || {
            let IndexReader { connection, leases } = &mut *reader.lock();
            query(&*connection.transaction()?, leases)
        };
        tokio::task::spawn_blocking(read).await?
    }

    /// Returns once all of `work` is durable, or none of it was done.
    pub(crate) async fn commit<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut IndexTransaction<'_>) -> StoreResult<T> + Send + 'static,
    ) -> StoreResult<T> {
        let (reply, answer) = oneshot::channel();
        let job: IndexJob = Box::new(move |transaction| {
            let outcome = transaction.attempt(work);
            Box::new(move |commit| {
                let commit = commit.as_ref().map_err(|error| StoreError::Failed(error.to_string()));
                // The caller may have hung up, which undoes nothing.
                drop(reply.send(outcome.and_then(|value| commit.map(|()| value))));
            })
        });
        self.writer.send(WriterMessage::Job(job)).await.map_err(|_| stopped())?;
        answer.await.map_err(|_| stopped())?
    }

    pub(crate) async fn close(&self) {
        let (closing, closed) = oneshot::channel();
        if self.writer.send(WriterMessage::Close(closing)).await.is_ok() {
            let _ = closed.await;
        }
    }
}

impl IndexTransaction<'_> {
    /// Called by every write that grows the index. Deletions skip it, so they work on a full disk.
    pub(crate) fn require_free_space(&self) -> StoreResult {
        Ok(require_free_space(self.folder, 0)?)
    }

    fn attempt<T>(&mut self, work: impl FnOnce(&mut Self) -> StoreResult<T>) -> StoreResult<T> {
        // SQLite rolls back by itself when the disk is full. Later statements would then commit one by one.
        if self.sql.is_autocommit() {
            return Err(StoreError::Failed("the index cannot be written".into()));
        }
        let (added, freed) = (self.added.len(), self.freed.len());
        self.sql.execute_batch("SAVEPOINT job")?;
        let outcome =
            work(self).and_then(|value| Ok(self.sql.execute_batch("RELEASE job").map(|()| value)?));
        if outcome.is_err() {
            if self.sql.execute_batch("ROLLBACK TO job; RELEASE job").is_err() {
                let _ = self.sql.execute_batch("ROLLBACK");
            }
            self.added.truncate(added);
            self.freed.truncate(freed);
        }
        outcome
    }
}

impl ReadLeases {
    pub(crate) fn take(&mut self, content: &str) -> Arc<ReadLease> {
        self.0.retain(|_, lease| lease.strong_count() > 0);
        self.find(content).unwrap_or_else(|| {
            let lease = Arc::default();
            self.0.insert(content.into(), Arc::downgrade(&lease));
            lease
        })
    }

    fn find(&self, content: &str) -> Option<Arc<ReadLease>> {
        self.0.get(content)?.upgrade()
    }
}

pub(crate) fn timestamp(seconds: u64) -> Timestamp {
    // The last second of the year 9999, past which the conversion would panic.
    (UNIX_EPOCH + Duration::from_secs(seconds.min(253_402_300_799))).into()
}

pub(crate) fn stopped() -> StoreError {
    s3_error!(ServiceUnavailable, "Lanyard is stopping.").into()
}

fn write(
    sql: Connection,
    mut queue: mpsc::Receiver<WriterMessage>,
    reader: &Mutex<IndexReader>,
    blobs: &Path,
) {
    let (mut messages, mut closers) = (Vec::new(), Vec::new());
    while closers.is_empty() && queue.blocking_recv_many(&mut messages, QUEUE) > 0 {
        let begun = sql.execute_batch("BEGIN IMMEDIATE");
        let mut transaction = IndexTransaction {
            sql: &sql,
            folder: blobs,
            now: Time::now().seconds(),
            added: Vec::new(),
            freed: Vec::new(),
        };
        let mut callbacks = Vec::new();
        for message in messages.drain(..) {
            match message {
                WriterMessage::Job(job) => callbacks.push(job(&mut transaction)),
                WriterMessage::Close(closer) => closers.push(closer),
            }
        }
        let commit = begun.and_then(|()| sql.execute_batch("COMMIT"));
        if commit.is_ok() {
            transaction.added.drain(..).for_each(BlobFile::keep);
        } else {
            let _ = sql.execute_batch("ROLLBACK");
            transaction.freed.clear();
        }
        callbacks.into_iter().for_each(|reply| reply(&commit));
        for (content, name) in transaction.freed {
            let (file, lease) = (BlobFile::at(blobs.join(name)), reader.lock().leases.find(&content));
            if let Some(lease) = lease {
                lease.lock().push(file);
            }
        }
    }
    // If this fails, the journal stays beside the index until the next start.
    let _ = sql.execute_batch("PRAGMA wal_checkpoint(TRUNCATE)");
    drop(sql);
}
