//! Builds WHERE clauses and pages.

use lanyard_api::Order;
use rusqlite::types::Value;
use rusqlite::{Connection, Row, params_from_iter};

use super::error::DbError;

/// A WHERE clause. Its SQL is always a literal, and a caller's text only ever a bound value.
#[derive(Clone, Default)]
pub(crate) struct Conditions {
    sql: String,
    values: Vec<Value>,
}

impl Conditions {
    /// Those of `equalities` that have a value. SQLite uses no index for a column behind `+`, so it takes the first's.
    pub(crate) fn by_first_index(
        equalities: impl IntoIterator<Item = (&'static str, Option<Value>)>,
    ) -> Self {
        let given = equalities.into_iter().filter(|(_, value)| value.is_some()).enumerate();
        given.fold(Self::default(), |conditions, (index, (sql, value))| {
            conditions.and_given(if index == 0 { sql.trim_start_matches('+') } else { sql }, value)
        })
    }

    pub(crate) fn and(mut self, sql: &'static str) -> Self {
        self.sql.push_str(" AND ");
        self.sql.push_str(sql);
        self
    }

    /// Adds `sql` if there is a value, which fills each of its `?`.
    pub(crate) fn and_given(mut self, sql: &'static str, value: Option<impl Into<Value>>) -> Self {
        let Some(value) = value else { return self };
        self.values.extend(std::iter::repeat_n(value.into(), sql.matches('?').count()));
        self.and(sql)
    }

    /// No condition can follow this.
    pub(crate) fn grouped_by(mut self, column: &'static str) -> Self {
        self.sql.push_str(" GROUP BY ");
        self.sql.push_str(column);
        self
    }

    pub(crate) fn count(&self, connection: &Connection, select: &'static str) -> Result<u64, DbError> {
        let mut statement = connection.prepare_cached(&format!("{select} WHERE true{}", self.sql))?;
        Ok(statement.query_one(params_from_iter(&self.values), |row| row.get(0))?)
    }

    pub(crate) fn each_row(
        &self,
        connection: &Connection,
        select: &'static str,
        each: impl FnMut(&Row<'_>) -> Result<(), DbError>,
    ) -> Result<(), DbError> {
        let mut statement = connection.prepare_cached(&format!("{select} WHERE true{}", self.sql))?;
        statement.query_and_then(params_from_iter(&self.values), each)?.collect()
    }

    pub(crate) fn rows<T>(
        &self,
        connection: &Connection,
        select: &'static str,
        page: Page,
        read: fn(&Row<'_>) -> Result<T, DbError>,
    ) -> Result<Vec<T>, DbError> {
        Self::rows_of_any(&[self], connection, select, page, read)
    }

    /// The rows that match any of `alternatives`, which must not overlap. Each is found by its own index, in order.
    pub(crate) fn rows_of_any<T>(
        alternatives: &[&Self],
        connection: &Connection,
        select: &'static str,
        page: Page,
        read: fn(&Row<'_>) -> Result<T, DbError>,
    ) -> Result<Vec<T>, DbError> {
        let direction = if page.order == Order::Desc { "DESC" } else { "ASC" };
        let selects: Vec<_> =
            alternatives.iter().map(|one| format!("{select} WHERE true{}", one.sql)).collect();
        let sql =
            format!("{} ORDER BY {} {direction} LIMIT ? OFFSET ?", selects.join(" UNION ALL "), page.by);
        let bounds = [page.limit.into(), page.offset.into()];
        let values = alternatives.iter().flat_map(|one| &one.values).chain(&bounds);
        let mut statement = connection.prepare_cached(&sql)?;
        statement.query_and_then(params_from_iter(values), read)?.collect()
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Page {
    pub by: &'static str,
    pub order: Order,
    pub limit: u32,
    pub offset: u32,
}

impl Page {
    pub(crate) fn first(limit: u32, by: &'static str) -> Self {
        Self { by, order: Order::Asc, limit, offset: 0 }
    }
}
