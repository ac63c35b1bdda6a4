//! Comparing text with known strings.
//!
//! Check compares byte for byte, while a column's collation may ignore letter case, accents or
//! padding. The exact test therefore sets the collation aside, which keeps it from using an index.
//! So a looser test of the bare column stands beside it.

use super::column_type::{PlainText, TextType};
use super::dialect::is_in;
use super::expression::Expression;
use super::number::FEW_VALUES;
use super::refusal::Written;
use super::terms::{Stored, TextTerm};
use super::value::Form;
use super::writer::Writer;
use crate::model::answer::Dialect::{Mysql, Postgres, Sqlite};
use crate::model::text::Text;
use crate::model::value::Value;

const UUID_BYTES: usize = 36;
const UUID_HYPHENS: [usize; 4] = [8, 13, 18, 23];

/// Whether this is a UUID as the database prints one: in lower case, with hyphens.
pub fn is_uuid(text: &str) -> bool {
    let fits = |(index, byte): (usize, u8)| {
        if UUID_HYPHENS.contains(&index) {
            byte == b'-'
        } else {
            matches!(byte, b'0'..=b'9' | b'a'..=b'f')
        }
    };
    text.len() == UUID_BYTES && text.bytes().enumerate().all(fits)
}

/// Whether a column of any type that holds this prints it just so, or as JSON in quotes.
fn has_one_spelling(text: &str) -> bool {
    let is_plain = text
        .chars()
        .all(|c| c.is_ascii_alphanumeric() || " _-.@".contains(c));
    let may_be_address = text.contains('.') && !text.contains(|c: char| c.is_ascii_alphabetic());
    is_plain && !text.ends_with(' ') && !may_be_address
}

impl Writer<'_> {
    /// Whether the database's text can hold this. PostgreSQL's cannot hold a NUL.
    pub(super) fn can_hold(&self, text: &str) -> bool {
        self.dialect != Postgres || !text.contains('\0')
    }

    /// Whether Check could be sent `text` for a value that is stored in this way.
    fn can_store(&self, stored: &Stored, text: &str) -> bool {
        match stored {
            Stored::Text(_, TextType::Uuid) => is_uuid(text),
            Stored::Integer(_) => self.is_printed_integer(text),
            _ => self.can_hold(text),
        }
    }

    /// Whether this is an integer as the database prints one. Only MySQL has them unsigned.
    fn is_printed_integer(&self, text: &str) -> bool {
        let Ok(number) = text.parse::<i128>() else {
            return false;
        };
        let fits = i64::try_from(number).is_ok()
            || (self.dialect == Mysql && u64::try_from(number).is_ok());
        fits && number.to_string() == text
    }

    /// SQL for a known string, in the same character set as a [`TextTerm`].
    fn known_text(&mut self, text: &str) -> String {
        let parameter = self.text_parameter(text);
        match self.dialect {
            Postgres | Sqlite => parameter,
            Mysql => self.as_text(&parameter),
        }
    }

    /// SQL for a value as text. `None` if it is of another kind.
    pub(super) fn text_operand(&mut self, form: &Form) -> Written<Option<String>> {
        match form {
            Form::Text(text) => Ok(Some(text.sql.clone())),
            Form::Known(Value::Text(text)) if self.can_hold(text) => {
                Ok(Some(self.known_text(text)))
            }
            Form::Known(Value::Text(_)) => {
                Err("PostgreSQL's text cannot hold the NUL in one of its values".to_owned())
            }
            Form::TimeColumn(source) => self.date_as_text(source).map(Some),
            _ => Ok(None),
        }
    }

    /// The rows in which `text` is one of `values`, or with `want` false is none of them.
    pub(super) fn text_among(
        &mut self,
        text: &TextTerm,
        values: &[&str],
        want: bool,
    ) -> Expression {
        let values: Vec<&str> = values
            .iter()
            .copied()
            .filter(|value| self.can_store(&text.stored, value))
            .collect();
        if values.is_empty() {
            return Expression::from(!want);
        }
        if let Some(test) = self.exact_and_indexed(&text.stored, &values, want) {
            return test;
        }
        // An index is of no use for finding the rows that differ.
        let indexed = if want {
            self.indexed(&text.stored, &values)
        } else {
            true.into()
        };
        let known: Vec<String> = values.iter().map(|value| self.known_text(value)).collect();
        let exact = is_in(&self.bytewise(&text.sql), &known, want);
        Expression::all([indexed, exact.into()])
    }

    /// One test that does for both, for a column whose type has no collation.
    fn exact_and_indexed(
        &mut self,
        stored: &Stored,
        values: &[&str],
        want: bool,
    ) -> Option<Expression> {
        let test = match stored {
            Stored::Text(column, TextType::Uuid) if self.dialect == Postgres => {
                is_in(column, &self.cast_all(values, "uuid"), want)
            }
            Stored::Integer(column) => {
                let integer = self.pick("bigint", "INTEGER", "DECIMAL(20)");
                is_in(column, &self.cast_all(values, integer), want)
            }
            Stored::Text(column, TextType::Enum(Some(name))) if want => {
                format!("{column} = ANY({})", self.enum_values(name, values))
            }
            _ => return None,
        };
        Some(test.into())
    }

    /// A test that an index can serve. Every row that holds one of `values` passes it, and others
    /// may.
    fn indexed(&mut self, stored: &Stored, values: &[&str]) -> Expression {
        match stored {
            // MySQL fails on a character that the column's character set lacks.
            Stored::Text(column, TextType::Plain(plain))
                if self.dialect == Mysql
                    && *plain != PlainText::Utf8mb4
                    && !values.iter().all(|text| text.is_ascii()) =>
            {
                self.has_ascii_prefix(column, values)
            }
            // PostgreSQL uses the index of these only for a value of the same type.
            Stored::Text(
                column,
                TextType::Plain(plain @ (PlainText::Char | PlainText::Citext)),
            ) if self.dialect == Postgres => {
                is_in(column, &self.cast_all(values, plain.postgres_name()), true).into()
            }
            Stored::Text(column, TextType::Plain(_) | TextType::Uuid) => {
                self.is_in_texts(column, values).into()
            }
            Stored::Jsonb { column, keys, path } => {
                let by_containment = self.jsonb_contains_any(column, keys, values);
                Expression::all([by_containment, self.is_in_texts(path, values).into()])
            }
            Stored::Unknown(column)
                if self.dialect == Postgres && values.iter().all(|text| has_one_spelling(text)) =>
            {
                let mut spellings = Vec::new();
                for value in values {
                    spellings.push(self.text_parameter(value));
                    spellings.push(self.text_parameter(&format!("\"{value}\"")));
                }
                is_in(&self.as_text(column), &spellings, true).into()
            }
            _ => true.into(),
        }
    }

    /// Whether a column starts with the leading ASCII letters and digits of one of `values`.
    fn has_ascii_prefix(&mut self, column: &str, values: &[&str]) -> Expression {
        let prefixes: Vec<String> = values
            .iter()
            .map(|text| {
                text.chars()
                    .take_while(char::is_ascii_alphanumeric)
                    .collect()
            })
            .collect();
        if prefixes.len() > FEW_VALUES || prefixes.iter().any(String::is_empty) {
            return true.into();
        }
        Expression::any(prefixes.iter().map(|prefix| {
            let pattern = self.text_parameter(&format!("{prefix}%"));
            format!("{column} LIKE {pattern}").into()
        }))
    }

    /// With many values, it selects every row.
    fn jsonb_contains_any(&mut self, column: &str, keys: &[Text], values: &[&str]) -> Expression {
        if values.len() > FEW_VALUES {
            return true.into();
        }
        let each = values
            .iter()
            .map(|value| self.jsonb_contains(column, keys, (*value).into()));
        Expression::any(each)
    }

    /// An array of the values of one of PostgreSQL's enums that are among `values`. A cast of any
    /// other would be an error.
    pub(super) fn enum_values(&mut self, name: &str, values: &[&str]) -> String {
        let is_wanted = self.is_in_texts("CAST(label AS text)", values);
        format!(
            "ARRAY(SELECT label FROM unnest(enum_range(CAST(NULL AS {name}))) AS label \
             WHERE {is_wanted})"
        )
    }

    fn is_in_texts(&mut self, sql: &str, values: &[&str]) -> String {
        is_in(sql, &self.cast_all(values, "text"), true)
    }

    fn cast_all(&mut self, values: &[&str], sql_type: &str) -> Vec<String> {
        values
            .iter()
            .map(|value| self.cast_parameter(value, sql_type))
            .collect()
    }
}
