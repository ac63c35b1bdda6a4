//! Text. It is compared byte for byte, so `%`, `_` and letter case are just characters.

use super::column_type::{TextType, UTF8MB4};
use super::dialect::listed;
use super::expression::Expression;
use super::number::FEW_VALUES;
use super::value::Form;
use super::{Writer, Written};
use crate::model::answer::Dialect::{Mysql, Postgres, Sqlite};
use crate::model::expr::Function;
use crate::model::text::Text;
use crate::model::value::Value;

/// In place of a type's name, for a column of SQLite whose type was not given.
pub const UNTYPED: &str = "";

#[derive(Clone)]
pub struct Words {
    pub sql: String,
    pub stored: Stored,
}

/// What an index may be on.
#[derive(Clone)]
pub enum Stored {
    Nowhere,
    Text(String, TextType),
    /// An id or a tag.
    Integer(String),
    /// The column, the keys, and the expression that reads the text.
    Jsonb(String, Vec<Text>, String),
    /// A column that is probably of text.
    Unknown(String),
}

impl Words {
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

/// As the database prints one.
pub fn is_uuid(text: &str) -> bool {
    let fits = |(place, byte): (usize, u8)| match place {
        8 | 13 | 18 | 23 => byte == b'-',
        _ => matches!(byte, b'0'..=b'9' | b'a'..=b'f'),
    };
    text.len() == 36 && text.bytes().enumerate().all(fits)
}

/// Whether a column of any type that holds this prints it just so, or as JSON in quotes.
fn has_one_spelling(text: &str) -> bool {
    let is_address = text.contains('.') && !text.contains(|c: char| c.is_ascii_alphabetic());
    text.chars()
        .all(|c| c.is_ascii_alphanumeric() || " _-.@".contains(c))
        && !text.ends_with(' ')
        && !is_address
}

impl Writer<'_> {
    pub(super) fn can_hold(&self, text: &str) -> bool {
        self.dialect != Postgres || !text.contains('\0')
    }

    fn known_text(&mut self, text: &str) -> String {
        let parameter = self.text_parameter(text);
        if self.dialect == Mysql {
            self.as_text(&parameter)
        } else {
            parameter
        }
    }

    pub(super) fn text_operand(&mut self, form: &Form) -> Written<Option<String>> {
        match form {
            Form::Text(words) => Ok(Some(words.sql.clone())),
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

    fn cast_all(&mut self, values: &[&str], kind: &str) -> Vec<String> {
        let kind = self.pick(kind, "text", "text");
        values
            .iter()
            .map(|value| self.cast_parameter(value, kind))
            .collect()
    }

    /// The values of one of PostgreSQL's enums that are among these. A cast of any other would be an error.
    pub(super) fn enum_values(&mut self, name: &str, values: &[&str]) -> String {
        let is_wanted = listed("CAST(label AS text)", &self.cast_all(values, "text"), true);
        format!(
            "ARRAY(SELECT label FROM unnest(enum_range(CAST(NULL AS {name}))) AS label WHERE {is_wanted})"
        )
    }

    pub(super) fn text_among(&mut self, words: &Words, values: &[&str], want: bool) -> Expression {
        let is_integer = |text: &str| {
            let fits = |number: &i128| {
                i64::try_from(*number).is_ok()
                    || self.dialect == Mysql && u64::try_from(*number).is_ok()
            };
            text.parse::<i128>()
                .ok()
                .filter(fits)
                .is_some_and(|number| number.to_string() == text)
        };
        let can_hold = |text: &&str| match words.stored {
            Stored::Text(_, TextType::Uuid) => is_uuid(text),
            Stored::Integer(_) => is_integer(text),
            _ => self.can_hold(text),
        };
        let values: Vec<&str> = values.iter().copied().filter(can_hold).collect();
        if values.is_empty() {
            return (!want).into();
        }
        let indexed = match &words.stored {
            Stored::Text(column, TextType::Uuid) if self.dialect == Postgres => {
                return listed(column, &self.cast_all(&values, "uuid"), want).into();
            }
            Stored::Integer(column) => {
                let kind = self.pick("bigint", "INTEGER", "DECIMAL(20)");
                return listed(
                    column,
                    &values
                        .iter()
                        .map(|it| self.cast_parameter(it, kind))
                        .collect::<Vec<_>>(),
                    want,
                )
                .into();
            }
            _ if !want => true.into(),
            Stored::Text(column, TextType::Enum(Some(name))) => {
                return format!("{column} = ANY({})", self.enum_values(name, &values)).into();
            }
            // MySQL fails on a character that the column's character set lacks.
            Stored::Text(column, TextType::Plain(kind))
                if self.dialect == Mysql
                    && *kind != UTF8MB4
                    && !values.iter().all(|text| text.is_ascii()) =>
            {
                let pattern = |text: &&str| {
                    text.chars()
                        .take_while(char::is_ascii_alphanumeric)
                        .chain(['%'])
                        .collect()
                };
                let patterns: Vec<String> = values.iter().map(pattern).collect();
                if patterns.len() > FEW_VALUES || patterns.iter().any(|pattern| pattern == "%") {
                    true.into()
                } else {
                    Expression::any(
                        patterns
                            .iter()
                            .map(|it| format!("{column} LIKE {}", self.text_parameter(it)).into()),
                    )
                }
            }
            Stored::Text(column, TextType::Plain(kind)) => listed(
                column,
                &self.cast_all(&values, if *kind == "varchar" { "text" } else { kind }),
                true,
            )
            .into(),
            Stored::Text(column, TextType::Uuid) => {
                listed(column, &self.cast_all(&values, "uuid"), true).into()
            }
            Stored::Jsonb(column, keys, text) => {
                let each = values
                    .iter()
                    .map(|value| self.jsonb_contains(column, keys, (*value).into()));
                let contains = if values.len() <= FEW_VALUES {
                    Expression::any(each.collect::<Vec<_>>())
                } else {
                    true.into()
                };
                Expression::all([
                    contains,
                    listed(text, &self.cast_all(&values, "text"), true).into(),
                ])
            }
            Stored::Unknown(column)
                if self.dialect == Postgres && values.iter().all(|text| has_one_spelling(text)) =>
            {
                let spellings: Vec<String> = values
                    .iter()
                    .flat_map(|it| [(*it).to_owned(), format!("\"{it}\"")])
                    .collect();
                let spellings = self.cast_all(
                    &spellings.iter().map(String::as_str).collect::<Vec<_>>(),
                    "text",
                );
                listed(&self.as_text(column), &spellings, true).into()
            }
            _ => true.into(),
        };
        let known: Vec<String> = values.iter().map(|value| self.known_text(value)).collect();
        Expression::all([
            indexed,
            listed(&self.bytewise(&words.sql), &known, want).into(),
        ])
    }

    /// `contains`, `startsWith` or `endsWith`.
    pub(super) fn has_part(
        &mut self,
        function: Function,
        [whole, part]: [&Form; 2],
        want: bool,
    ) -> Written {
        if let (Form::Text(_), Form::Known(Value::Text(part))) = (whole, part)
            && !self.can_hold(part)
        {
            return Ok((!want).into());
        }
        if whole.kind() != part.kind() {
            return Ok(false.into());
        }
        let (Some(whole), Some(part)) = (self.text_operand(whole)?, self.text_operand(part)?)
        else {
            return Ok(false.into());
        };
        let [whole, part] = [whole, part].map(|sql| {
            if self.dialect == Sqlite {
                sql
            } else {
                self.bytewise(&sql)
            }
        });
        let test = match (function, self.dialect) {
            (Function::StartsWith, Postgres) => format!("starts_with({whole}, {part})"),
            (Function::StartsWith, Sqlite) => format!("instr({whole}, {part}) = 1"),
            (Function::StartsWith, Mysql) => format!("left({whole}, length({part})) = {part}"),
            // As bytes, since SQLite's `length` stops at a NUL; with a dot added, since `substr` mishandles emptiness.
            (Function::EndsWith, Sqlite) => format!(
                "substr(CAST({whole} || '.' AS BLOB), -length(CAST({part} || '.' AS BLOB))) = CAST({part} || '.' AS BLOB)"
            ),
            (Function::EndsWith, _) => format!("right({whole}, length({part})) = {part}"),
            _ => format!(
                "{}({whole}, {part}) > 0",
                self.pick("strpos", "instr", "instr")
            ),
        };
        Ok(if want { test } else { format!("NOT ({test})") }.into())
    }

    pub(super) fn characters(&self, sql: &str) -> String {
        match self.dialect {
            // SQLite's `length` stops at a NUL. No text holds the byte FF.
            Sqlite => format!("(instr({sql} || x'ff', CAST(x'ff' AS text)) - 1)"),
            _ => format!("char_length({sql})"),
        }
    }

    /// Changes only the letters of ASCII.
    pub(super) fn recased(&self, sql: &str, to_lower: bool) -> String {
        let name = if to_lower { "lower" } else { "upper" };
        match self.dialect {
            Postgres => format!("{name}({})", self.bytewise(sql)),
            Sqlite => format!("{name}({sql})"),
            Mysql => ('a'..='z')
                .zip('A'..='Z')
                .fold(sql.to_owned(), |sql, (small, capital)| {
                    let (from, to) = if to_lower {
                        (capital, small)
                    } else {
                        (small, capital)
                    };
                    format!("REPLACE({sql}, '{from}', '{to}')")
                }),
        }
    }
}
