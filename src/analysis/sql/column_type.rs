//! A column's type, from the name that its database gives it. Only the name of an enum ever reaches the SQL.

use super::dialect::identifier;
use crate::model::answer::Dialect::{self, Mysql, Postgres, Sqlite};

#[derive(Clone, PartialEq)]
pub enum ColumnType {
    Text(TextType),
    Number(NumberType),
    Boolean,
    Time(TimeType),
    Json { is_jsonb: bool },
    Array(Box<ColumnType>),
}

#[derive(Clone, PartialEq)]
pub enum TextType {
    /// With PostgreSQL's name for it.
    Plain(&'static str),
    Uuid,
    /// PostgreSQL's, with its name quoted, if that was given.
    Enum(Option<String>),
}

#[derive(Clone, Copy, PartialEq)]
pub enum NumberType {
    /// With PostgreSQL's name for its size.
    Integer(&'static str),
    /// A short one has at most 15 digits, so no two of its values are the same double.
    Decimal {
        is_short: bool,
    },
    Real,
    Double,
}

#[derive(Clone, Copy, PartialEq)]
pub enum TimeType {
    /// PostgreSQL's `timestamptz`.
    Instant,
    /// A wall-clock time, which is taken for UTC.
    Utc,
    /// MySQL's `timestamp`, which compares in the session's zone.
    SessionZone,
    Date,
}

/// In place of a type's name, for a column of MySQL that can hold every character.
pub const UTF8MB4: &str = "utf8mb4";

/// PostgreSQL's own types that are none of ours, and so are no enums either.
const UNSUPPORTED: &str = "array bit box bytea cidr circle daterange hstore inet int4range int8range interval line lseg \
    ltree macaddr macaddr8 money name numrange oid path point polygon time timetz tsquery tsrange tstzrange tsvector \
    varbit vector xml string number double datetime list map";

impl ColumnType {
    pub fn parse(written: &str, dialect: Dialect) -> Option<Self> {
        let written = written.trim();
        match (
            written
                .strip_suffix("[]")
                .map(|item| Self::scalar(item.trim(), dialect)),
            dialect,
        ) {
            (None, _) => Self::scalar(written, dialect),
            (Some(item), Postgres) => item.map(|item| Self::Array(item.into())),
            (Some(item), _) => item.map(|_| Self::Json { is_jsonb: false }),
        }
    }

    fn scalar(written: &str, dialect: Dialect) -> Option<Self> {
        use NumberType::{Decimal, Double, Integer, Real};
        let lower = written.to_ascii_lowercase();
        let lower = lower
            .split_once(" collate ")
            .map_or(&*lower, |(name, _)| name);
        if let (Some((name, set)), Mysql) = (lower.split_once(" character set "), dialect) {
            return Self::scalar(name, dialect).map(|kind| match kind {
                Self::Text(TextType::Plain(_)) if set.trim() == UTF8MB4 => {
                    Self::Text(TextType::Plain(UTF8MB4))
                }
                other => other,
            });
        }
        let (before, inside, after) = match lower.split_once('(') {
            Some((before, rest)) => rest
                .rsplit_once(')')
                .map(|(inside, after)| (before, inside, after))?,
            None => (lower, "", ""),
        };
        let words = before.split_whitespace().chain(after.split_whitespace());
        let name = words
            .filter(|word| !matches!(*word, "unsigned" | "zerofill"))
            .collect::<Vec<_>>()
            .join(" ");
        if name != "enum"
            && !inside
                .chars()
                .all(|c| c.is_ascii_digit() || matches!(c, ',' | ' '))
        {
            return None;
        }
        let size = inside
            .split(',')
            .next()
            .and_then(|size| size.trim().parse::<u32>().ok());
        Some(match (&*name, dialect) {
            ("text" | "tinytext" | "mediumtext" | "longtext" | "clob", _) => {
                Self::Text(TextType::Plain("text"))
            }
            ("varchar" | "character varying" | "nvarchar", _) => {
                Self::Text(TextType::Plain("varchar"))
            }
            ("char" | "character" | "bpchar" | "nchar", _) => Self::Text(TextType::Plain("bpchar")),
            ("citext", Postgres) => Self::Text(TextType::Plain("citext")),
            ("enum", Postgres) => Self::Text(TextType::Enum(None)),
            ("uuid", Sqlite) | ("enum", _) => Self::Text(TextType::Plain("text")),
            ("uuid", _) => Self::Text(TextType::Uuid),
            ("boolean" | "bool", _) => Self::Boolean,
            ("tinyint", Mysql) if size == Some(1) => Self::Boolean,
            ("smallint" | "int2" | "smallserial" | "tinyint", _) => {
                Self::Number(Integer("smallint"))
            }
            ("bigint" | "int8" | "bigserial", _) | ("serial", Mysql) => {
                Self::Number(Integer("bigint"))
            }
            ("integer" | "int" | "int4" | "serial" | "mediumint", _) => {
                Self::Number(Integer("integer"))
            }
            ("numeric" | "decimal", _) => Self::Number(Decimal {
                is_short: size.is_some_and(|size| size <= 15),
            }),
            ("real" | "float4", Postgres) => Self::Number(Real),
            ("float", Postgres | Mysql) if size.map_or(dialect == Mysql, |size| size <= 24) => {
                Self::Number(Real)
            }
            ("double precision" | "float8" | "float" | "real", _) | ("double", Sqlite | Mysql) => {
                Self::Number(Double)
            }
            ("timestamptz" | "timestamp with time zone", Postgres | Sqlite) => {
                Self::Time(TimeType::Instant)
            }
            ("timestamp", Mysql) => Self::Time(TimeType::SessionZone),
            ("timestamp" | "timestamp without time zone", _) | ("datetime", Sqlite | Mysql) => {
                Self::Time(TimeType::Utc)
            }
            ("date", _) => Self::Time(TimeType::Date),
            ("json" | "jsonb", _) => Self::Json {
                is_jsonb: name == "jsonb" && dialect == Postgres,
            },
            (_, Postgres) if !UNSUPPORTED.split_whitespace().any(|known| known == name) => {
                Self::Text(TextType::Enum(Some(enum_name(written)?)))
            }
            _ => return None,
        })
    }
}

/// `mood`, `"Mood"` or `app.mood`.
fn enum_name(written: &str) -> Option<String> {
    let part = |part: &str| {
        let name = part
            .strip_prefix('"')
            .and_then(|rest| rest.strip_suffix('"'))
            .unwrap_or(part);
        let is_word = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        (is_word && (1..64).contains(&name.len())).then(|| identifier(Postgres, name))
    };
    let parts = written.split('.').map(part).collect::<Option<Vec<_>>>()?;
    (parts.len() <= 2).then(|| parts.join("."))
}
