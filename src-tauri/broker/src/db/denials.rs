//! Closed tasks, and revoked outside tokens.

use imbl::OrdSet;
use lanyard_api::Time;
use rusqlite::Connection;

use super::error::DbError;
use crate::model::{ClosedTask, ClosedTasks, Subtree};
use crate::vault::Digest;

pub(crate) fn closed_tasks(connection: &Connection) -> Result<ClosedTasks, DbError> {
    let mut statement = connection.prepare("SELECT task_id, nullif(only_for_app, '') FROM closed_tasks")?;
    let tasks = statement.query_map([], |row| {
        let (task_id, only_for_app): (String, Option<String>) = row.try_into()?;
        Ok(ClosedTask { task_id, closed_by: Subtree::below(only_for_app.map(Into::into)) })
    })?;
    let mut closed = ClosedTasks::default();
    for task in tasks {
        closed.insert(task?);
    }
    Ok(closed)
}

pub(crate) fn close_task(connection: &Connection, task: &ClosedTask) -> Result<(), DbError> {
    let sql = "INSERT INTO closed_tasks VALUES (?, coalesce(?, '')) ON CONFLICT DO NOTHING";
    // That column also takes a person's id.
    let only_for_app = task.closed_by.top().map(|top| top.as_str());
    connection.execute(sql, (&task.task_id, only_for_app))?;
    Ok(())
}

pub(crate) fn denied_jtis(connection: &Connection) -> Result<OrdSet<Digest>, DbError> {
    let mut statement = connection.prepare("SELECT digest FROM denied_jtis")?;
    Ok(statement.query_map([], |row| row.get(0).map(Digest))?.collect::<Result<_, _>>()?)
}

pub(crate) fn deny_jti(connection: &Connection, digest: &Digest) -> Result<(), DbError> {
    connection.execute("INSERT INTO denied_jtis VALUES (?) ON CONFLICT DO NOTHING", [digest.0])?;
    Ok(())
}

pub(crate) fn all_revoked_at(connection: &Connection) -> Result<Option<Time>, DbError> {
    let micros: Option<i64> =
        connection.query_one("SELECT all_revoked_at FROM vault", [], |row| row.get(0))?;
    Ok(micros.map(Time::from_micros))
}

pub(crate) fn save_all_revoked_at(connection: &Connection, at: Time) -> Result<(), DbError> {
    connection.execute("UPDATE vault SET all_revoked_at = ?", [at.micros()])?;
    Ok(())
}
