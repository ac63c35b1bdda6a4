//! What each database spells in its own way.

use super::Writer;
use crate::model::answer::Dialect;
use crate::model::answer::Dialect::{Mysql, Postgres, Sqlite};
use crate::model::value::Value;

pub fn identifier(dialect: Dialect, name: &str) -> String {
    // SQLite reads an unknown "name" as a string, which would compare as different from everything.
    let mark = if dialect == Postgres { "\"" } else { "`" };
    format!("{mark}{}{mark}", name.replace(mark, &mark.repeat(2)))
}

impl Writer<'_> {
    pub(super) fn pick<T>(&self, postgres: T, sqlite: T, mysql: T) -> T {
        match self.dialect {
            Postgres => postgres,
            Sqlite => sqlite,
            Mysql => mysql,
        }
    }

    /// `kind` is PostgreSQL's type for it. The others go by the value.
    pub(super) fn parameter(&mut self, value: Value, kind: &'static str) -> String {
        let mark = self.parameters.mark(value, kind);
        if self.dialect == Postgres {
            format!("CAST({mark} AS {kind})")
        } else {
            mark
        }
    }

    pub(super) fn text_parameter(&mut self, text: &str) -> String {
        self.parameter(text.into(), "text")
    }

    /// A value of another type that travels as text, which every driver can bind.
    pub(super) fn cast_parameter(&mut self, text: &str, kind: &str) -> String {
        let parameter = self.text_parameter(text);
        if kind == "text" {
            parameter
        } else {
            format!("CAST({parameter} AS {kind})")
        }
    }

    pub(super) fn as_double(&self, sql: &str) -> String {
        format!(
            "CAST({sql} AS {})",
            self.pick("double precision", "REAL", "DOUBLE")
        )
    }

    pub(super) fn as_integer(&self, sql: &str) -> String {
        format!(
            "CAST({sql} AS {})",
            self.pick("bigint", "INTEGER", "SIGNED")
        )
    }

    pub(super) fn as_text(&self, sql: &str) -> String {
        if self.dialect == Mysql {
            format!("CONVERT({sql} USING utf8mb4)")
        } else {
            format!("CAST({sql} AS text)")
        }
    }

    /// Text that compares byte for byte, whatever its collation.
    pub(super) fn bytewise(&self, sql: &str) -> String {
        match self.dialect {
            Postgres => format!("{sql} COLLATE \"C\""),
            Sqlite => format!("{sql} COLLATE BINARY"),
            Mysql => format!("CAST({sql} AS BINARY)"),
        }
    }

    pub(super) fn concat(&self, a: &str, b: &str) -> String {
        if self.dialect == Mysql {
            format!("CONCAT({a}, {b})")
        } else {
            format!("({a} || {b})")
        }
    }

    /// Of two integers, rounded towards zero.
    pub(super) fn quotient(&self, a: &str, b: &str) -> String {
        format!("({a} {} {b})", self.pick("/", "/", "DIV"))
    }

    pub(super) fn alias(&mut self) -> String {
        self.subqueries += 1;
        format!("sayso_{}", self.subqueries)
    }
}

/// `sql = a`, or `sql IN (a, b)`, or their opposites. There is at least one value.
pub fn listed(sql: &str, values: &[String], want: bool) -> String {
    match (values, want) {
        ([only], true) => format!("{sql} = {only}"),
        ([only], false) => format!("{sql} <> {only}"),
        _ => format!(
            "{sql} {}IN ({})",
            if want { "" } else { "NOT " },
            values.join(", ")
        ),
    }
}
