//! The audit trail: appending to its hash chain, checking it, and reading it.

use lanyard_api::{AuditEvent, AuditFault, AuditFaultKind, AuditRecord, AuditVerdict, EventType, Time};
use lanyard_policy::{Reason, Scope};
use rusqlite::{Connection, ErrorCode, OptionalExtension, Row};

use super::database::Reader;
use super::error::DbError;
use super::{archive, audit_reach, audit_search, stored};
use crate::model::AuditEntry;
use crate::vault::{Digest, Keys};

pub(crate) const SELECT: &str = "SELECT number, record, hash, prev_hash, at FROM audit";

/// The last event, or zeros before the first.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Head {
    pub number: u64,
    pub hash: Digest,
}

impl Head {
    pub(crate) fn load(connection: &Connection, keys: &Keys) -> Result<Self, DbError> {
        let mut statement = connection.prepare_cached("SELECT number, hash, seal FROM audit_head")?;
        let row = statement.query_one([], |row| {
            Ok((Self { number: row.get(0)?, hash: Digest(row.get(1)?) }, Digest(row.get(2)?)))
        });
        let stored = row.optional()?.filter(|(head, seal)| head.seal(keys).matches(seal));
        stored.map(|(head, _)| head).ok_or(DbError::BrokenHead)
    }

    pub(crate) fn save(&self, connection: &Connection, keys: &Keys) -> Result<(), DbError> {
        let mut statement = connection.prepare_cached("REPLACE INTO audit_head VALUES (1, ?, ?, ?)")?;
        statement.execute((self.number, self.hash.0, self.seal(keys).0))?;
        Ok(())
    }

    pub(crate) fn append(
        self,
        connection: &Connection,
        record: &AuditRecord,
        keys: &Keys,
    ) -> Result<Self, DbError> {
        let json = stored::encode_event(record)?;
        let number = self.number + 1;
        let hash = keys.audit_hash(&self.hash, number, &json);
        connection
            .prepare_cached("INSERT INTO audit (number, record, at, prev_hash, hash) VALUES (?, ?, ?, ?, ?)")?
            .execute((number, json, record.timestamp.micros(), self.hash.0, hash.0))?;
        audit_search::add_to_summaries(connection, number, record)?;
        audit_reach::index(connection, number, &record.facts)?;
        Ok(Self { number, hash })
    }

    /// No event can have this hash: a record is a JSON object.
    fn seal(&self, keys: &Keys) -> Digest {
        keys.audit_hash(&self.hash, self.number, "head")
    }
}

impl Reader {
    pub(crate) fn verify_audit(&self, keys: &Keys) -> Result<AuditVerdict, DbError> {
        let snapshot = self.0.unchecked_transaction()?;
        let archived = archive::last_archived(&snapshot, keys)?;
        // Archived events are deleted a few at a time, so some may still be there.
        let after = if archived.number == 0 { i64::MIN } else { archived.number.cast_signed() };
        let mut statement = snapshot.prepare(
            "SELECT number, record, at, prev_hash, hash FROM audit WHERE number > ? ORDER BY number",
        )?;
        let (mut rows, mut good, mut fault) = (statement.query([after])?, archived.clone(), None);
        while fault.is_none() {
            let link = match rows.next() {
                Ok(Some(row)) => next_link(&good, row, keys),
                Ok(None) => break,
                Err(error) if error.sqlite_error_code() == Some(ErrorCode::DatabaseCorrupt) => {
                    Err(AuditFaultKind::Altered)
                }
                Err(error) => return Err(error.into()),
            };
            match link {
                Ok(hash) => good = Head { number: good.number + 1, hash },
                Err(kind) => fault = Some(kind),
            }
        }
        let is_at_the_head = match Head::load(&snapshot, keys) {
            Err(DbError::BrokenHead) => false,
            head => head?.hash == good.hash,
        };
        let fault = fault.or((!is_at_the_head).then_some(AuditFaultKind::Missing));
        Ok(AuditVerdict {
            intact: fault.is_none(),
            verified: good.number,
            hash: hex::encode(good.hash.0),
            archived: archived.number,
            archived_hash: (archived.number > 0).then(|| hex::encode(archived.hash.0)),
            first_fault: fault.map(|kind| AuditFault { id: id_of(good.number + 1), kind: kind.into() }),
        })
    }

    /// Tells `each` of every scope that the app's agents and storage tokens have held: how often, and when last.
    pub(crate) fn each_scope_taken(
        &self,
        app: &str,
        mut each: impl FnMut(Scope, u64, Time),
    ) -> Result<(), DbError> {
        let mut statement = self.0.prepare(
            "SELECT scope.value, count(*), max(at) FROM audit, json_each(record, '$.scope') AS scope
             WHERE app_id = ? AND event_type IN ('agent_registered', 'storage_token_issued')
             GROUP BY 1 ORDER BY 2 DESC, 1",
        )?;
        for row in statement.query_map([app], |row| <(String, u64, i64)>::try_from(row))? {
            let (scope, uses, last) = row?;
            each(serde_json::from_value(scope.into())?, uses, Time::from_micros(last));
        }
        Ok(())
    }

    /// Whether `is_wanted` takes any revocation, or rotation of the signing key, that is numbered above `after`.
    pub(crate) fn has_revocation_after(
        &self,
        after: u64,
        is_wanted: impl Fn(&AuditRecord) -> bool,
    ) -> Result<bool, DbError> {
        let mut statement = self.0.prepare_cached(&format!(
            "{SELECT} INDEXED BY audit_by_type
             WHERE event_type IN ('token_revoked', 'signing_key_rotated') AND number > ?"
        ))?;
        for event in statement.query_and_then([after], read)? {
            if is_wanted(&event?.1.record) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The events numbered above `after` and up to `through`, with their numbers.
    pub(crate) fn events_between(&self, after: u64, through: u64) -> Result<Vec<(u64, AuditEvent)>, DbError> {
        let mut statement =
            self.0.prepare_cached(&format!("{SELECT} WHERE number > ? AND number <= ? ORDER BY number"))?;
        statement.query_and_then([after, through], read)?.collect()
    }
}

/// The hash of the event in `row`, if it is the one that was written after `previous`.
fn next_link(previous: &Head, row: &Row<'_>, keys: &Keys) -> Result<Digest, AuditFaultKind> {
    #[derive(serde::Deserialize)]
    struct Dated {
        timestamp: Time,
    }

    let number = previous.number + 1;
    if row.get::<_, u64>(0).is_ok_and(|found| found > number) {
        return Err(AuditFaultKind::Missing);
    }
    let columns = <(u64, String, i64, [u8; 32], [u8; 32])>::try_from(row).ok();
    let checked = columns.and_then(|(found, record, at, prev_hash, hash)| {
        let expected = keys.audit_hash(&previous.hash, number, &record);
        let Dated { timestamp } = serde_json::from_str(&record).ok()?;
        ((found, at, prev_hash, hash) == (number, timestamp.micros(), previous.hash.0, expected.0))
            .then_some(expected)
    });
    checked.ok_or(AuditFaultKind::Altered)
}

pub(super) fn id_of(number: u64) -> String {
    format!("evt-{number:06}")
}

pub(crate) fn read(row: &Row<'_>) -> Result<(u64, AuditEvent), DbError> {
    let number = row.get(0)?;
    let record = row.get::<_, String>(1).ok().and_then(|json| stored::decode_event(&json).ok());
    let event = AuditEvent {
        id: id_of(number),
        record: record.unwrap_or_else(|| unreadable(Time::from_micros(row.get(4).unwrap_or(0)))),
        hash: hex::encode(row.get::<_, Vec<u8>>(2)?),
        prev_hash: hex::encode(row.get::<_, Vec<u8>>(3)?),
    };
    Ok((number, event))
}

/// Stands in for a damaged event, so that the others can still be listed and exported.
fn unreadable(at: Time) -> AuditRecord {
    let detail = "this event's stored record is damaged, and cannot be read. Run `lanyard audit verify`";
    AuditEntry::new(EventType::EventUnreadable, detail).denied(Reason::Internal).at(at)
}
