use imbl::OrdSet;
use rusqlite::Connection;

use super::StoreError;
use crate::keys::Digest;
use crate::state::ClosedTask;

pub fn closed_tasks(connection: &Connection) -> Result<OrdSet<ClosedTask>, StoreError> {
    let mut statement = connection.prepare("SELECT task_id, nullif(only_for_app, '') FROM closed_tasks")?;
    let tasks = statement.query_map([], |row| {
        let (task_id, only_for_app): (String, Option<String>) = row.try_into()?;
        Ok(ClosedTask { task_id, only_for_app: only_for_app.map(Into::into) })
    })?;
    Ok(tasks.collect::<Result<_, _>>()?)
}

pub fn close_task(connection: &Connection, task: &ClosedTask) -> Result<(), StoreError> {
    let sql = "INSERT INTO closed_tasks VALUES (?, coalesce(?, '')) ON CONFLICT DO NOTHING";
    connection.execute(sql, (&task.task_id, task.only_for_app.as_deref()))?;
    Ok(())
}

pub fn denied_jtis(connection: &Connection) -> Result<OrdSet<Digest>, StoreError> {
    let mut statement = connection.prepare("SELECT digest FROM denied_jtis")?;
    Ok(statement.query_map([], |row| row.get(0).map(Digest))?.collect::<Result<_, _>>()?)
}

pub fn deny_jti(connection: &Connection, digest: &Digest) -> Result<(), StoreError> {
    connection.execute("INSERT INTO denied_jtis VALUES (?) ON CONFLICT DO NOTHING", [digest.0])?;
    Ok(())
}
