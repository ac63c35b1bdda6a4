//! A column's type, parsed from the name that its database gives it.
//!
//! INVARIANT: the name comes from the caller. Only that of an enum ever reaches the SQL, and then
//! checked and quoted.

use super::identifier::{MAX_POSTGRES_NAME_BYTES, identifier};
use crate::model::answer::Dialect::{self, Mysql, Postgres, Sqlite};

/// A decimal with at most so many digits survives the trip to a double and back.
const DIGITS_OF_DOUBLE: u32 = 15;
/// `float(p)` has single precision if it asks for at most so many bits.
const BITS_OF_REAL: u32 = 24;

/// PostgreSQL's own types that are none of ours, and so are no enums either.
const UNSUPPORTED: &str = "array bit box bytea cidr circle daterange hstore inet int4range \
    int8range interval line lseg ltree macaddr macaddr8 money name numrange oid path point polygon \
    time timetz tsquery tsrange tstzrange tsvector varbit vector xml string number double datetime \
    list map";

/// As much of a column's type as bears on the SQL.
#[derive(Clone, PartialEq)]
pub enum ColumnType {
    Text(TextType),
    Number(NumberType),
    Boolean,
    Time(TimeType),
    Json(JsonType),
    /// An array of PostgreSQL, with the type of its items.
    Array(Box<ColumnType>),
}

/// A type whose values are strings to Check.
#[derive(Clone, PartialEq)]
pub enum TextType {
    Plain(PlainText),
    Uuid,
    /// An enum of PostgreSQL, with its name quoted, if that was given.
    Enum(Option<String>),
}

/// A type that takes any string.
#[derive(Clone, Copy, PartialEq)]
pub enum PlainText {
    Text,
    Varchar,
    /// Padded with spaces.
    Char,
    /// PostgreSQL's text that ignores letter case.
    Citext,
    /// A column of MySQL that is known to be able to hold every character.
    Utf8mb4,
    /// A column of SQLite whose type was not given.
    Untyped,
}

#[derive(Clone, Copy, PartialEq)]
pub enum NumberType {
    Integer(IntegerSize),
    /// A decimal so short that no two of its values are the same double.
    ShortDecimal,
    /// Any other decimal.
    LongDecimal,
    /// A float of single precision.
    Real,
    Double,
}

#[derive(Clone, Copy, PartialEq)]
pub enum IntegerSize {
    Small,
    Medium,
    Big,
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

#[derive(Clone, Copy, PartialEq)]
pub enum JsonType {
    Json,
    /// PostgreSQL's `jsonb`, which may have an index.
    Jsonb,
}

impl TextType {
    pub const TEXT: Self = Self::Plain(PlainText::Text);
}

impl PlainText {
    pub fn postgres_name(self) -> &'static str {
        match self {
            Self::Text | Self::Utf8mb4 | Self::Untyped => "text",
            Self::Varchar => "varchar",
            Self::Char => "bpchar",
            Self::Citext => "citext",
        }
    }
}

impl IntegerSize {
    pub fn postgres_name(self) -> &'static str {
        match self {
            Self::Small => "smallint",
            Self::Medium => "integer",
            Self::Big => "bigint",
        }
    }

    /// Whether PostgreSQL's integer of this size can hold `number`.
    pub fn can_hold(self, number: f64) -> bool {
        let bits = match self {
            Self::Small => 16,
            Self::Medium => 32,
            Self::Big => 64,
        };
        let limit = 2_f64.powi(bits - 1);
        number.fract() == 0.0 && (-limit..limit).contains(&number)
    }
}

impl ColumnType {
    /// `None` for a type that is not supported.
    pub fn parse(written: &str, dialect: Dialect) -> Option<Self> {
        let written = written.trim();
        let Some(item) = written.strip_suffix("[]") else {
            return Self::scalar(written, dialect);
        };
        let item = Self::scalar(item.trim(), dialect)?;
        Some(match dialect {
            Postgres => Self::Array(Box::new(item)),
            // These have no arrays, and keep a list as JSON.
            Sqlite | Mysql => Self::Json(JsonType::Json),
        })
    }

    fn scalar(written: &str, dialect: Dialect) -> Option<Self> {
        let lower = written.to_ascii_lowercase();
        let lower = lower
            .split_once(" collate ")
            .map_or(&*lower, |(name, _)| name);
        if dialect == Mysql
            && let Some((name, character_set)) = lower.split_once(" character set ")
        {
            return Some(match Self::scalar(name, dialect)? {
                Self::Text(TextType::Plain(_)) if character_set.trim() == "utf8mb4" => {
                    Self::Text(TextType::Plain(PlainText::Utf8mb4))
                }
                other => other,
            });
        }

        let TypeName { name, size } = TypeName::parse(lower)?;
        if let Some(built_in) = Self::built_in(&name, size, dialect) {
            return Some(built_in);
        }
        // PostgreSQL's enums have names of the user's own choosing.
        if dialect != Postgres || UNSUPPORTED.split_whitespace().any(|known| known == name) {
            return None;
        }
        Some(Self::Text(TextType::Enum(Some(enum_name(written)?))))
    }

    fn built_in(name: &str, size: Option<u32>, dialect: Dialect) -> Option<Self> {
        let plain = |text| Self::Text(TextType::Plain(text));
        let integer = |size| Self::Number(NumberType::Integer(size));
        let size_is_at_most = |most| size.is_some_and(|size| size <= most);
        Some(match (name, dialect) {
            ("text" | "tinytext" | "mediumtext" | "longtext" | "clob", _) => plain(PlainText::Text),
            ("varchar" | "character varying" | "nvarchar", _) => plain(PlainText::Varchar),
            ("char" | "character" | "bpchar" | "nchar", _) => plain(PlainText::Char),
            ("citext", Postgres) => plain(PlainText::Citext),
            ("enum", Postgres) => Self::Text(TextType::Enum(None)),
            ("uuid", Sqlite) | ("enum", _) => plain(PlainText::Text),
            ("uuid", _) => Self::Text(TextType::Uuid),

            ("boolean" | "bool", _) => Self::Boolean,
            ("tinyint", Mysql) if size == Some(1) => Self::Boolean,

            ("smallint" | "int2" | "smallserial" | "tinyint", _) => integer(IntegerSize::Small),
            ("bigint" | "int8" | "bigserial", _) | ("serial", Mysql) => integer(IntegerSize::Big),
            ("integer" | "int" | "int4" | "serial" | "mediumint", _) => {
                integer(IntegerSize::Medium)
            }
            ("numeric" | "decimal", _) if size_is_at_most(DIGITS_OF_DOUBLE) => {
                Self::Number(NumberType::ShortDecimal)
            }
            ("numeric" | "decimal", _) => Self::Number(NumberType::LongDecimal),
            ("real" | "float4", Postgres) => Self::Number(NumberType::Real),
            ("float", Mysql) if size.is_none() => Self::Number(NumberType::Real),
            ("float", Postgres | Mysql) if size_is_at_most(BITS_OF_REAL) => {
                Self::Number(NumberType::Real)
            }
            ("double precision" | "float8" | "float" | "real", _) | ("double", Sqlite | Mysql) => {
                Self::Number(NumberType::Double)
            }

            ("timestamptz" | "timestamp with time zone", Postgres | Sqlite) => {
                Self::Time(TimeType::Instant)
            }
            ("timestamp", Mysql) => Self::Time(TimeType::SessionZone),
            ("timestamp" | "timestamp without time zone", _) | ("datetime", Sqlite | Mysql) => {
                Self::Time(TimeType::Utc)
            }
            ("date", _) => Self::Time(TimeType::Date),

            ("jsonb", Postgres) => Self::Json(JsonType::Jsonb),
            ("json" | "jsonb", _) => Self::Json(JsonType::Json),
            _ => return None,
        })
    }
}

/// A type's name, taken apart. `decimal(10, 2) unsigned` has the name `decimal` and the size 10.
struct TypeName {
    name: String,
    size: Option<u32>,
}

impl TypeName {
    fn parse(text: &str) -> Option<Self> {
        let (before, inside, after) = match text.split_once('(') {
            Some((before, rest)) => {
                let (inside, after) = rest.rsplit_once(')')?;
                (before, inside, after)
            }
            None => (text, "", ""),
        };
        let words: Vec<&str> = before
            .split_whitespace()
            .chain(after.split_whitespace())
            .filter(|word| !matches!(*word, "unsigned" | "zerofill"))
            .collect();
        let name = words.join(" ");
        // Only `enum('a', 'b')` has anything but numbers in its brackets.
        let is_numbers = inside
            .chars()
            .all(|c| c.is_ascii_digit() || matches!(c, ',' | ' '));
        if !is_numbers && name != "enum" {
            return None;
        }
        let first = inside.split(',').next();
        let size = first.and_then(|size| size.trim().parse().ok());
        Some(Self { name, size })
    }
}

/// `mood`, `"Mood"` or `app.mood`, with each part quoted.
fn enum_name(written: &str) -> Option<String> {
    let parts: Vec<String> = written.split('.').map(quoted_word).collect::<Option<_>>()?;
    if parts.len() > 2 {
        return None;
    }
    Some(parts.join("."))
}

fn quoted_word(written: &str) -> Option<String> {
    let name = written
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'))
        .unwrap_or(written);
    let is_word = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if !is_word || name.is_empty() || name.len() > MAX_POSTGRES_NAME_BYTES {
        return None;
    }
    Some(identifier(Postgres, name))
}
