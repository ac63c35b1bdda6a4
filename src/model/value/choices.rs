//! The literals of a pattern, which match a scalar by its text.

use super::borrowed::ValueRef;
use super::owned::{Value, bits};
use crate::model::collections::HashSet;
use crate::model::text::Text;

/// More literals than this get a hash table.
const SCANNED: usize = 8;

/// How databases, forms and other languages write false and true, after our own way.
const BOOLEAN_SPELLINGS: [[&str; 14]; 2] = [
    [
        "false", "False", "FALSE", "0", "f", "F", "n", "N", "no", "No", "NO", "off", "Off", "OFF",
    ],
    [
        "true", "True", "TRUE", "1", "t", "T", "y", "Y", "yes", "Yes", "YES", "on", "On", "ON",
    ],
];

/// The texts of which a pattern cannot tell whether they mean `text`: for `true`, its other spellings, and for
/// one of those, `true`.
pub fn doubtful_spellings(text: &str) -> &'static [&'static str] {
    for [own, others @ ..] in &BOOLEAN_SPELLINGS {
        if text == *own {
            return others;
        } else if others.contains(&text) {
            return std::slice::from_ref(own);
        }
    }
    &[]
}

#[derive(Debug)]
pub struct Choices {
    /// Each value with its text as typed, so that `0123` and `1.10` stay what they are.
    pub literals: Vec<(Value, Text)>,
    texts: Option<HashSet<Text>>,
    /// The [`bits`] of the literals that are numbers, sorted.
    numbers: Box<[u64]>,
    /// Whether some literal spells a boolean.
    pub has_boolean: bool,
}

impl Choices {
    pub fn new(literals: Vec<(Value, Text)>) -> Self {
        let numbers = literals
            .iter()
            .filter_map(|(value, _)| ValueRef::of(value).as_number());
        let mut numbers: Box<[u64]> = numbers.map(bits).collect();
        numbers.sort_unstable();
        Self {
            numbers,
            texts: (literals.len() > SCANNED)
                .then(|| literals.iter().map(|(_, text)| text.clone()).collect()),
            has_boolean: literals
                .iter()
                .any(|(_, text)| !doubtful_spellings(text).is_empty()),
            literals,
        }
    }

    /// Every text that it matches or is in doubt about, which is what an index must file it under.
    pub fn texts_that_matter(&self) -> impl Iterator<Item = &str> {
        let doubtful = |text| doubtful_spellings(text).iter().copied();
        self.literals
            .iter()
            .flat_map(move |(_, text)| [text.as_str()].into_iter().chain(doubtful(text)))
    }

    /// A number also matches by its value, so that `1.10` matches 1.1.
    pub fn has_number(&self, number: f64) -> bool {
        self.numbers.binary_search(&bits(number)).is_ok()
    }

    pub fn has_text(&self, text: &str) -> bool {
        match &self.texts {
            Some(texts) => texts.contains(text),
            None => self.literals.iter().any(|(_, literal)| *literal == text),
        }
    }
}
