//! Parameters, and how their placeholders are written.

use crate::model::answer::{Dialect, Sql};
use crate::model::collections::HashMap;
use crate::model::request::InvalidRequest;
use crate::model::text::quoted;
use crate::model::value::{Map, Value};

/// Stands around a parameter's number until the text is final. No name can hold it.
pub const MARK: char = '\0';

pub struct Style<'a> {
    before: &'a str,
    /// The letters of a name, and the first number. `None` if placeholders are told apart by their order alone.
    counted: Option<(&'a str, usize)>,
    after: &'a str,
}

impl<'a> Style<'a> {
    /// From how the first placeholder is written.
    pub fn parse(first: &'a str, dialect: Dialect) -> Result<Self, InvalidRequest> {
        let usual = if dialect == Dialect::Postgres {
            "$1"
        } else {
            "?"
        };
        Self::of(if first.is_empty() { usual } else { first }).ok_or_else(|| {
            let forms = "$3, ?, ?3, %s, :p1, @p1 or %(p1)s";
            InvalidRequest(format!(
                "first_placeholder: {} is none of the forms {forms}",
                quoted(first)
            ))
        })
    }

    fn of(first: &'a str) -> Option<Self> {
        if matches!(first, "?" | "%s") {
            return Some(Self {
                before: first,
                counted: None,
                after: "",
            });
        }
        let (before, after) = [("$", ""), ("?", ""), (":", ""), ("@", ""), ("%(", ")s")]
            .into_iter()
            .find(|(before, after)| first.starts_with(before) && first.ends_with(after))?;
        let inside = first.strip_prefix(before)?.strip_suffix(after)?;
        let name = inside.trim_end_matches(|c: char| c.is_ascii_digit());
        let number = inside[name.len()..]
            .parse::<u16>()
            .ok()
            .filter(|number| *number > 0 || !name.is_empty())?;
        let is_word = name.len() <= 32 && name.chars().all(|c| c.is_ascii_alphabetic() || c == '_');
        let fits = if name.is_empty() {
            matches!(before, "$" | "?" | ":")
        } else {
            before != "?"
        };
        (is_word && fits).then_some(Self {
            before,
            counted: Some((name, number.into())),
            after,
        })
    }
}

#[derive(Default)]
pub struct Parameters {
    values: Vec<Value>,
    /// PostgreSQL gives a placeholder one type, so each type of a value has its own.
    places: HashMap<(Value, &'static str), usize>,
}

impl Parameters {
    pub fn mark(&mut self, value: Value, kind: &'static str) -> String {
        let place = self.places.entry((value.clone(), kind)).or_insert_with(|| {
            self.values.push(value);
            self.values.len() - 1
        });
        format!("{MARK}{place}{MARK}")
    }

    /// Numbers the parameters that are left in the text.
    pub fn finish(&self, marked: &str, style: &Style<'_>) -> Sql {
        let (mut sql, mut params, mut named) = (String::new(), Vec::new(), Map::new());
        let mut numbers = HashMap::default();
        for (index, piece) in marked.split(MARK).enumerate() {
            let Some(place) = piece.parse::<usize>().ok().filter(|_| index % 2 == 1) else {
                // Drivers with `%s` read every other `%` too.
                sql += &if style.before.starts_with('%') {
                    piece.replace('%', "%%")
                } else {
                    piece.to_owned()
                };
                continue;
            };
            sql += style.before;
            let Some((letters, first)) = style.counted else {
                params.push(self.values[place].clone());
                continue;
            };
            let number = *numbers.entry(place).or_insert_with(|| {
                params.push(self.values[place].clone());
                first + params.len() - 1
            });
            let name = format!("{letters}{number}");
            sql.extend([&name, style.after]);
            if !letters.is_empty() {
                named.insert(name.into(), self.values[place].clone());
            }
        }
        Sql {
            sql,
            params,
            named_params: named,
        }
    }
}
