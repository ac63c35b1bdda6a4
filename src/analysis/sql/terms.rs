//! The pieces of SQL that stand for a number, a text, a time or JSON.
//!
//! Each has SQL that gives the value just as Check sees it. Most also say which column that comes
//! from, since only a test of the bare column can use an index.

use super::column_type::{ColumnType, NumberType, TextType, TimeType};
use super::refusal::Written;
use crate::model::text::Text;

/// A number. To Check each is a double.
#[derive(Clone, Default)]
pub struct NumberTerm {
    /// As a double. `None` for MySQL's `float`, which it cannot print in full.
    pub double: Option<String>,
    /// The column and its type, unless the number is computed.
    pub column: Option<(String, NumberType)>,
    /// One of CEL's integers, which divide as such.
    pub is_int: bool,
    /// The database keeps booleans as 0 and 1, and nothing says which this column holds.
    pub may_be_boolean: bool,
    /// It is in a column of SQLite whose type was not given.
    pub is_untyped: bool,
}

impl NumberTerm {
    pub fn computed(double: String) -> Self {
        Self {
            double: Some(double),
            ..Self::default()
        }
    }

    /// About how long its SQL is.
    pub fn len(&self) -> usize {
        self.double.as_ref().map_or(0, String::len)
    }

    pub fn double(&self) -> Written<&str> {
        self.double.as_deref().ok_or_else(|| {
            "MySQL cannot compute exactly with a `float`; make the column `double`".to_owned()
        })
    }
}

/// A string.
#[derive(Clone)]
pub struct TextTerm {
    /// As the database's plain text, in whatever collation.
    pub sql: String,
    pub stored: Stored,
}

/// How a string is stored, and so what an index may be on.
#[derive(Clone)]
pub enum Stored {
    /// It is computed, or no index could help.
    Nowhere,
    /// In this column, or at this path into JSON.
    Text(String, TextType),
    /// In this column of integers. It is an id or a tag, which are text to Check.
    Integer(String),
    /// In a column of `jsonb`, which may have an index for containment.
    Jsonb {
        column: String,
        keys: Vec<Text>,
        /// The expression that reads the text, which may have an index of its own.
        path: String,
    },
    /// In this column, whose type was not given and is probably text.
    Unknown(String),
}

impl TextTerm {
    pub fn computed(sql: String) -> Self {
        Self {
            sql,
            stored: Stored::Nowhere,
        }
    }

    pub fn may_be_empty(&self) -> bool {
        !matches!(
            self.stored,
            Stored::Integer(_) | Stored::Text(_, TextType::Uuid)
        )
    }
}

/// A value inside JSON, of any kind.
#[derive(Clone, Default)]
pub struct JsonTerm {
    /// The database's name for its kind.
    pub kind: String,
    /// As JSON, at least if it is a list or a map.
    pub whole: String,
    /// As text, or in SQLite as a plain value, if it is a scalar.
    pub scalar: String,
    /// The column that it comes from.
    pub column: Option<String>,
    /// The keys to it, if that column is `jsonb` and so may have an index for containment.
    pub indexed_keys: Option<Vec<Text>>,
    /// The column and the type of its items, if it stands for an array of PostgreSQL.
    pub array: Option<(String, ColumnType)>,
}

/// In nanoseconds, as are all times and durations here.
pub const SECOND: i128 = 1_000_000_000;
pub const DAY: i128 = 86_400 * SECOND;
/// Beyond every time and duration, and every difference of two. It stands for infinity.
pub const FAR: i128 = 10_000_000 * DAY;

/// A range of times or durations. Both ends are included.
#[derive(Clone, Copy)]
pub struct Span {
    pub low: i128,
    pub high: i128,
}

impl Span {
    pub const UNBOUNDED: Self = Self::new(-FAR, FAR);

    pub const fn new(low: i128, high: i128) -> Self {
        Self { low, high }
    }

    pub fn intersection(self, other: Self) -> Self {
        Self::new(self.low.max(other.low), self.high.min(other.high))
    }

    /// A span with no bound on one side keeps it so.
    pub fn shifted(self, by: i128) -> Self {
        let shift = |end: i128| if end.abs() >= FAR { end } else { end + by };
        Self::new(shift(self.low), shift(self.high))
    }

    pub fn negated(self) -> Self {
        Self::new(-self.high, -self.low)
    }
}

/// Where a row keeps a time.
#[derive(Clone)]
pub enum TimeSource {
    Column(String, TimeType),
    /// Seconds since 1970.
    Epoch(NumberTerm),
    Text(TextTerm),
}

/// A time of the row, as a part of a sum.
#[derive(Clone)]
pub struct Addend {
    pub source: TimeSource,
    pub is_subtracted: bool,
}

/// A time or a duration, as the sum of some times of the row and a known offset.
#[derive(Clone)]
pub struct TimeTerm {
    pub addends: Vec<Addend>,
    pub offset: i128,
    /// Outside of this the sum is unknown, since a step on the way overflows.
    pub defined: Span,
}

impl TimeTerm {
    pub fn known(nanos: i128) -> Self {
        Self {
            addends: Vec::new(),
            offset: nanos,
            defined: Span::UNBOUNDED,
        }
    }

    pub fn of_source(source: TimeSource) -> Self {
        Self {
            addends: vec![Addend {
                source,
                is_subtracted: false,
            }],
            ..Self::known(0)
        }
    }

    /// About how long its SQL is.
    pub fn len(&self) -> usize {
        let length = |addend: &Addend| match &addend.source {
            TimeSource::Column(column, _) => column.len(),
            TimeSource::Epoch(number) => number.len(),
            TimeSource::Text(text) => text.sql.len(),
        };
        self.addends.iter().map(length).sum()
    }

    pub fn negated(mut self) -> Self {
        for addend in &mut self.addends {
            addend.is_subtracted = !addend.is_subtracted;
        }
        self.offset = -self.offset;
        self.defined = self.defined.negated();
        self
    }
}
