//! What is worked out from a constant argument at load, so that no decision has to do it.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use ipnet::IpNet;
use jiff::tz::TimeZone;

use crate::model::value::{Choices, Lookup, Window};

/// A constant in the form that its function needs.
#[derive(Debug, Default)]
pub enum Prepared {
    /// The function uses the value as it is.
    #[default]
    Nothing,
    /// The compiled pattern of `matches`.
    Regex(Regex),
    /// The parsed networks of `inCidr`.
    Networks(Vec<IpNet>),
    /// A hash table for a long list that is searched.
    Lookup(Lookup),
    /// The time zone of `getHours` and the like.
    Zone(TimeZone),
    /// A window of time. The constant's value is only its description.
    Window(Window),
    /// The literals of a pattern, each with its text as typed.
    Choices(Choices),
}

impl Prepared {
    /// Whether two constants with equal values behave alike.
    pub(super) fn is_equivalent(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Regex(a), Self::Regex(b)) => a == b,
            (Self::Window(a), Self::Window(b)) => a == b,
            (Self::Choices(a), Self::Choices(b)) => a.literals == b.literals,
            // The rest follow from the value.
            (a, b) => std::mem::discriminant(a) == std::mem::discriminant(b),
        }
    }
}

/// A compiled regular expression. Two are equal if their patterns are.
#[derive(Clone, Debug)]
pub struct Regex {
    /// In the syntax of Rust's regex crate, whichever it was written in.
    pub pattern: Arc<str>,
    pub compiled: Arc<regex_automata::meta::Regex>,
}

impl PartialEq for Regex {
    fn eq(&self, other: &Self) -> bool {
        self.pattern == other.pattern
    }
}

impl Eq for Regex {}

impl Hash for Regex {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.pattern.hash(state);
    }
}
