//! Quoting the name of a table, a column or a type.

use crate::model::answer::Dialect;

/// PostgreSQL silently cuts a longer name short.
pub const MAX_POSTGRES_NAME_BYTES: usize = 63;

/// `name` in the dialect's quotes, with any quote inside it doubled.
pub fn identifier(dialect: Dialect, name: &str) -> String {
    let mark = match dialect {
        Dialect::Postgres => "\"",
        // SQLite reads an unknown "name" as a string, which would compare as different from
        // everything.
        Dialect::Sqlite | Dialect::Mysql => "`",
    };
    format!("{mark}{}{mark}", name.replace(mark, &mark.repeat(2)))
}
