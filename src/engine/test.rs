//! Conditions and patterns, compiled: variables are filled in, and constants are parsed and indexed.

use std::fmt;
use std::sync::Arc;

use ipnet::IpNet;
use jiff::Timestamp;

use super::evaluate::Lookup;
use crate::model::{EvalMode, HashSet, Operator, Party, Path, Regex, Text, Value, ValueRef, Window};

pub enum Test {
    Constant(bool),
    All(Box<[Test]>),
    Any(Box<[Test]>),
    Not(Box<Test>),
    Compare(Box<Comparison>),
    Exists(Box<Term>),
    During(Box<Window>, EvalMode),
    Related(Box<Related>),
}

pub struct Comparison {
    pub operator: Operator,
    pub mode: EvalMode,
    pub terms: [Term; 2],
}

#[derive(Clone)]
pub enum Term {
    /// A literal, or the variable at `origin`.
    Constant {
        constant: Arc<Constant>,
        origin: Option<Box<Path>>,
    },
    Attr {
        path: Path,
        default: Option<Arc<Value>>,
    },
    /// Absent if any item is.
    List(Arc<[Term]>),
}

pub struct Constant {
    pub value: Value,
    pub prepared: Prepared,
}

/// A constant in the form that its operator needs.
#[derive(Default)]
pub enum Prepared {
    #[default]
    Nothing,
    Time(Timestamp),
    Period(Timestamp, Timestamp),
    Networks(Vec<IpNet>),
    Regex(Regex),
    Lookup(Lookup),
}

impl Term {
    #[inline]
    pub fn prepared(&self) -> &Prepared {
        if let Self::Constant { constant, .. } = self { &constant.prepared } else { &Prepared::Nothing }
    }

    /// Whether this is `null` as written, and not a variable that happens to be null.
    #[inline]
    pub fn is_null(&self) -> bool {
        matches!(self, Self::Constant { constant, origin: None } if matches!(constant.value, Value::Null))
    }

    pub fn path(&self) -> Option<&Path> {
        match self {
            Self::Constant { origin, .. } => origin.as_deref(),
            Self::Attr { path, .. } => Some(path),
            Self::List(_) => None,
        }
    }

    /// This term, or the terms in it if it is a list.
    pub fn leaves(&self) -> Vec<&Self> {
        if let Self::List(items) = self { items.iter().flat_map(Self::leaves).collect() } else { vec![self] }
    }
}

pub struct Related {
    pub relation: Text,
    pub subject: Option<Party<Term>>,
    pub resource: Option<Party<Term>>,
    pub ctx: Box<[(Text, Term)]>,
}

impl Related {
    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        self.subject.iter().chain(&self.resource).map(|party| &party.id).chain(self.ctx.iter().map(|(_, term)| term))
    }
}

/// A pattern on the value at one path.
pub struct Selection {
    pub path: Path,
    pub shape: Shape,
}

pub enum Shape {
    OneOf(Choices),
    Keys(Box<[Selection]>),
}

pub struct Choices {
    /// Whether scalars match by their text, and not as `==` has it.
    pub by_text: bool,
    /// Each value, with its text as typed.
    pub literals: Box<[(Value, Text)]>,
    /// The texts of `literals`, where there are too many to scan.
    pub texts: Option<HashSet<Text>>,
    /// Whether some literal spells a boolean.
    pub has_boolean: bool,
    pub references: Box<[Term]>,
}

impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Constant { origin: Some(path), .. } => path.fmt(f),
            Self::Constant { .. } if self.is_null() => f.write_str("null"),
            Self::Constant { constant, .. } => f.write_str(&ValueRef::of(&constant.value).brief()),
            Self::Attr { path, default: None } => path.fmt(f),
            Self::Attr { path, default: Some(default) } => {
                write!(f, "{path} (default {})", ValueRef::of(default).brief())
            }
            Self::List(items) => write!(f, "[{}]", items.iter().map(Self::to_string).collect::<Vec<_>>().join(", ")),
        }
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {} {}", self.terms[0], self.operator.name(), self.terms[1])
    }
}

impl fmt::Display for Selection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 12;
        let Shape::OneOf(choices) = &self.shape else { return write!(f, "{} is a map", self.path) };
        let literals = choices.literals.iter().map(|(value, _)| ValueRef::of(value).brief());
        let shown: Vec<String> = literals.chain(choices.references.iter().map(Term::to_string)).take(SHOWN).collect();
        match choices.literals.len() + choices.references.len() {
            1 => write!(f, "{} is {}", self.path, shown[0]),
            count => {
                write!(f, "{} is one of {}{}", self.path, shown.join(", "), if count > SHOWN { ", …" } else { "" })
            }
        }
    }
}
