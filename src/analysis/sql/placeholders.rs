//! Parameters, and how their placeholders are written.
//!
//! While SQL is built, pieces of it are copied and dropped, so a parameter's final number is not
//! known. Until the end it stands in the text as its index between two [`MARK`]s.

use crate::model::answer::{Dialect, Sql};
use crate::model::collections::HashMap;
use crate::model::request::InvalidRequest;
use crate::model::text::quoted;
use crate::model::value::Value;

/// Stands around a parameter's index until the text is final.
///
/// INVARIANT: it is nowhere else in the SQL. `mapping` refuses a name that holds it.
pub const MARK: char = '\0';

/// What may stand before and after the name and number of a placeholder.
const DELIMITERS: [(&str, &str); 5] = [("$", ""), ("?", ""), (":", ""), ("@", ""), ("%(", ")s")];
/// The most letters that the name of a placeholder may have.
const MAX_NAME_BYTES: usize = 32;

/// How the caller's driver wants placeholders written.
pub struct Style<'a> {
    before: &'a str,
    /// `None` if placeholders are told apart by their order alone.
    numbering: Option<Numbering<'a>>,
    after: &'a str,
}

/// The inside of a placeholder such as `$3` or `:p1`.
#[derive(Clone, Copy)]
struct Numbering<'a> {
    /// The letters before the number. With none, placeholders have no names.
    letters: &'a str,
    first: usize,
}

impl<'a> Style<'a> {
    /// From how the first placeholder is written. If that is empty, it is the dialect's own style.
    pub fn parse(first: &'a str, dialect: Dialect) -> Result<Self, InvalidRequest> {
        let sample = match (first, dialect) {
            ("", Dialect::Postgres) => "$1",
            ("", Dialect::Sqlite | Dialect::Mysql) => "?",
            _ => first,
        };
        Self::of(sample).ok_or_else(|| {
            InvalidRequest(format!(
                "first_placeholder: {} is none of the forms $3, ?, ?3, %s, :p1, @p1 or %(p1)s",
                quoted(first)
            ))
        })
    }

    fn of(first: &'a str) -> Option<Self> {
        if matches!(first, "?" | "%s") {
            return Some(Self {
                before: first,
                numbering: None,
                after: "",
            });
        }
        let (before, after) = DELIMITERS
            .into_iter()
            .find(|(before, after)| first.starts_with(before) && first.ends_with(after))?;
        let inside = first.strip_prefix(before)?.strip_suffix(after)?;
        let letters = inside.trim_end_matches(|c: char| c.is_ascii_digit());
        let number: u16 = inside[letters.len()..].parse().ok()?;
        let is_valid = if letters.is_empty() {
            number > 0 && matches!(before, "$" | "?" | ":")
        } else {
            let is_word = letters.chars().all(|c| c.is_ascii_alphabetic() || c == '_');
            is_word && letters.len() <= MAX_NAME_BYTES && before != "?"
        };
        if !is_valid {
            return None;
        }
        Some(Self {
            before,
            numbering: Some(Numbering {
                letters,
                first: number.into(),
            }),
            after,
        })
    }
}

/// Every value that has been given a mark, whether or not the mark is still in the text.
#[derive(Default)]
pub struct Parameters {
    values: Vec<Value>,
    /// PostgreSQL gives a placeholder one type, so a value has an index for each of its types.
    indexes: HashMap<(Value, &'static str), usize>,
}

impl Parameters {
    /// What stands for `value` in the text until [`Self::finish`].
    pub fn mark(&mut self, value: Value, postgres_type: &'static str) -> String {
        let key = (value.clone(), postgres_type);
        let index = self.indexes.entry(key).or_insert_with(|| {
            self.values.push(value);
            self.values.len() - 1
        });
        format!("{MARK}{index}{MARK}")
    }

    /// Turns the marks that are left in the text into placeholders, numbered as they first appear.
    pub fn finish(&self, marked: &str, style: &Style<'_>) -> Sql {
        let mut finished = Sql::default();
        let mut numbers = HashMap::default();
        // Pieces of SQL and indexes take turns.
        for (position, piece) in marked.split(MARK).enumerate() {
            if position % 2 == 1
                && let Ok(index) = piece.parse()
            {
                self.add_placeholder(&mut finished, index, style, &mut numbers);
            } else if style.before.starts_with('%') {
                // Drivers with `%s` read every other `%` too.
                finished.sql += &piece.replace('%', "%%");
            } else {
                finished.sql += piece;
            }
        }
        finished
    }

    /// `numbers` has the number of each index that has appeared so far.
    fn add_placeholder(
        &self,
        finished: &mut Sql,
        index: usize,
        style: &Style<'_>,
        numbers: &mut HashMap<usize, usize>,
    ) {
        let value = &self.values[index];
        finished.sql += style.before;
        let Some(Numbering { letters, first }) = style.numbering else {
            finished.params.push(value.clone());
            return;
        };
        let number = *numbers.entry(index).or_insert_with(|| {
            finished.params.push(value.clone());
            first + finished.params.len() - 1
        });
        let name = format!("{letters}{number}");
        finished.sql += &name;
        finished.sql += style.after;
        if !letters.is_empty() {
            finished.named_params.insert(name.into(), value.clone());
        }
    }
}
