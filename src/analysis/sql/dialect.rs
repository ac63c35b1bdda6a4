//! The small things that each database spells in its own way: parameters, casts and a few
//! operators.

use super::writer::Writer;
use crate::model::answer::Dialect::{Mysql, Postgres, Sqlite};
use crate::model::value::Value;

impl Writer<'_> {
    /// The one of the three that is for the database at hand.
    pub(super) fn pick<T>(&self, postgres: T, sqlite: T, mysql: T) -> T {
        match self.dialect {
            Postgres => postgres,
            Sqlite => sqlite,
            Mysql => mysql,
        }
    }

    /// SQL for a known value. PostgreSQL is told its type, and the others go by the value.
    pub(super) fn parameter(&mut self, value: Value, postgres_type: &'static str) -> String {
        let mark = self.parameters.mark(value, postgres_type);
        match self.dialect {
            Postgres => format!("CAST({mark} AS {postgres_type})"),
            Sqlite | Mysql => mark,
        }
    }

    pub(super) fn text_parameter(&mut self, text: &str) -> String {
        self.parameter(text.into(), "text")
    }

    /// A value of the type `sql_type` that travels as text, which every driver can bind.
    pub(super) fn cast_parameter(&mut self, text: &str, sql_type: &str) -> String {
        let parameter = self.text_parameter(text);
        if sql_type == "text" {
            parameter
        } else {
            format!("CAST({parameter} AS {sql_type})")
        }
    }

    pub(super) fn as_double(&self, sql: &str) -> String {
        let double = self.pick("double precision", "REAL", "DOUBLE");
        format!("CAST({sql} AS {double})")
    }

    pub(super) fn as_integer(&self, sql: &str) -> String {
        let integer = self.pick("bigint", "INTEGER", "SIGNED");
        format!("CAST({sql} AS {integer})")
    }

    pub(super) fn as_text(&self, sql: &str) -> String {
        match self.dialect {
            Postgres | Sqlite => format!("CAST({sql} AS text)"),
            Mysql => format!("CONVERT({sql} USING utf8mb4)"),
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
        match self.dialect {
            Postgres | Sqlite => format!("({a} || {b})"),
            Mysql => format!("CONCAT({a}, {b})"),
        }
    }

    /// One integer divided by another, rounded towards zero.
    pub(super) fn quotient(&self, a: &str, b: &str) -> String {
        format!("({a} {} {b})", self.pick("/", "/", "DIV"))
    }

    /// A double as an integer, rounded towards zero.
    pub(super) fn truncated(&self, double: &str) -> String {
        match self.dialect {
            // A cast of a huge value would be an error.
            Postgres => {
                format!("CASE WHEN abs({double}) < 1e16 THEN CAST(trunc({double}) AS bigint) END")
            }
            Sqlite => self.as_integer(double),
            Mysql => self.as_integer(&format!("TRUNCATE({double}, 0)")),
        }
    }
}

/// `sql = a` or `sql IN (a, b)`, or with `want` false their opposites. There is at least one value.
pub fn is_in(sql: &str, values: &[String], want: bool) -> String {
    match (values, want) {
        ([only], true) => format!("{sql} = {only}"),
        ([only], false) => format!("{sql} <> {only}"),
        (_, true) => format!("{sql} IN ({})", values.join(", ")),
        (_, false) => format!("{sql} NOT IN ({})", values.join(", ")),
    }
}
