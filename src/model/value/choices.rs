//! The literals of a pattern, such as `status: [draft, 1]`, which match a scalar by its text.

use super::borrowed::ValueRef;
use super::number::bits;
use super::owned::Value;
use crate::model::collections::HashSet;
use crate::model::text::Text;

/// More literals than this get a hash table.
const MAX_SCANNED: usize = 8;

/// The spellings of false and of true. The first of each is ours, and the rest are those of
/// databases, forms and other languages.
const BOOLEAN_SPELLINGS: [[&str; 14]; 2] = [
    [
        "false", "False", "FALSE", "0", "f", "F", "n", "N", "no", "No", "NO", "off", "Off", "OFF",
    ],
    [
        "true", "True", "TRUE", "1", "t", "T", "y", "Y", "yes", "Yes", "YES", "on", "On", "ON",
    ],
];

/// The texts that may or may not mean the same as `text`. For `true` those are its other spellings,
/// and for one of them it is `true`. Likewise for `false`. Other texts have none.
pub fn ambiguous_spellings(text: &str) -> &'static [&'static str] {
    for [own, others @ ..] in &BOOLEAN_SPELLINGS {
        if text == *own {
            return others;
        }
        if others.contains(&text) {
            return std::slice::from_ref(own);
        }
    }
    &[]
}

/// The literals of one pattern, ready to be searched.
#[derive(Debug)]
pub struct Choices {
    /// Each value with its text as typed, so that `0123` and `1.10` stay what they are.
    pub literals: Vec<(Value, Text)>,
    /// The texts of the literals, if there are too many to scan.
    texts: Option<HashSet<Text>>,
    /// The [`bits`] of the literals that are numbers, sorted.
    numbers: Box<[u64]>,
    /// Whether some literal spells a boolean.
    pub has_boolean: bool,
}

impl Choices {
    pub fn new(literals: Vec<(Value, Text)>) -> Self {
        let mut numbers: Box<[u64]> = literals
            .iter()
            .filter_map(|(value, _)| ValueRef::of(value).as_number())
            .map(bits)
            .collect();
        numbers.sort_unstable();
        let texts = if literals.len() > MAX_SCANNED {
            Some(literals.iter().map(|(_, text)| text.clone()).collect())
        } else {
            None
        };
        let has_boolean = literals
            .iter()
            .any(|(_, text)| !ambiguous_spellings(text).is_empty());
        Self {
            literals,
            texts,
            numbers,
            has_boolean,
        }
    }

    /// Every text for which the match is true or unknown. An index must file the rule under all of
    /// them.
    pub fn texts_that_matter(&self) -> impl Iterator<Item = &str> {
        let doubtful = |text| ambiguous_spellings(text).iter().copied();
        self.literals
            .iter()
            .flat_map(move |(_, text)| [text.as_str()].into_iter().chain(doubtful(text)))
    }

    /// Whether some literal has this value. A number matches in that way too, so that `1.10`
    /// matches 1.1.
    pub fn has_number(&self, number: f64) -> bool {
        self.numbers.binary_search(&bits(number)).is_ok()
    }

    /// Whether some literal was typed as `text`.
    pub fn has_text(&self, text: &str) -> bool {
        match &self.texts {
            Some(texts) => texts.contains(text),
            None => self.literals.iter().any(|(_, literal)| *literal == text),
        }
    }
}
