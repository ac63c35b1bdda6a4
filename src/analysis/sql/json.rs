//! Paths into JSON, and the values that they lead to.

use super::column_type::{ColumnType, NumberType, TextType};
use super::columns::Cell;
use super::expression::Expression;
use super::number::{Number, PAST_EXACT};
use super::text::{Stored, Words};
use super::value::{Form, booleans};
use super::{Writer, Written};
use crate::model::answer::Dialect::{Mysql, Postgres, Sqlite};
use crate::model::text::{Text, quoted};
use crate::model::value::{Kind, Value};

#[derive(Clone, Default)]
pub struct Json {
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

pub enum Step<'a> {
    Key(&'a str),
    Place(u32),
}

impl Writer<'_> {
    /// `whole` is JSON already.
    pub(super) fn json(&self, whole: String) -> Json {
        let (kind, scalar) = match self.dialect {
            Postgres => (
                format!("jsonb_typeof({whole})"),
                format!("({whole} #>> '{{}}')"),
            ),
            Sqlite => (
                format!("json_type({whole})"),
                format!("json_extract({whole}, '$')"),
            ),
            Mysql => (
                format!("JSON_TYPE({whole})"),
                format!("JSON_UNQUOTE({whole})"),
            ),
        };
        Json {
            kind,
            whole,
            scalar,
            ..Json::default()
        }
    }

    pub(super) fn json_column(&self, column: &str, is_jsonb: bool) -> Json {
        let whole = if self.dialect == Postgres && !is_jsonb {
            format!("CAST({column} AS jsonb)")
        } else {
            column.to_owned()
        };
        Json {
            column: Some(column.to_owned()),
            indexed_keys: is_jsonb.then(Vec::new),
            ..self.json(whole)
        }
    }

    /// A column of any type. SQLite has no need of it.
    pub(super) fn json_of(&self, column: &str) -> Json {
        self.json(match self.dialect {
            Postgres => format!("to_jsonb({column})"),
            _ => format!("JSON_EXTRACT(JSON_ARRAY({column}), '$[0]')"),
        })
    }

    pub(super) fn descend(&mut self, json: &Json, steps: &[Step<'_>]) -> Written<Json> {
        let mut inner = json.clone();
        let mut path = "$".to_owned();
        for step in steps {
            // An index on an expression is only used where its keys are spelt out.
            let is_word = |key: &str| {
                key.starts_with(|c: char| c.is_ascii_alphabetic())
                    && key.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
            };
            let is_plain = |key: &str| {
                !key.is_empty()
                    && key
                        .chars()
                        .all(|c| c.is_ascii_alphanumeric() || " _-.".contains(c))
            };
            let piece = match (step, self.dialect) {
                (Step::Place(place), Postgres) => place.to_string(),
                (Step::Key(key), Postgres) if is_plain(key) => format!("'{key}'"),
                (Step::Key(key), Postgres) if !key.contains('\0') => self.text_parameter(key),
                (Step::Place(place), _) => format!("[{place}]"),
                (Step::Key(key), _) if is_word(key) => format!(".{key}"),
                (Step::Key(key), _) if is_plain(key) => format!(".\"{key}\""),
                (Step::Key(key), _) => {
                    return Err(format!(
                        "JSON may spell the key {} in several ways; give it a column of its own",
                        quoted(key)
                    ));
                }
            };
            if self.dialect == Postgres {
                inner.scalar = format!("({} ->> {piece})", inner.whole);
                inner.whole = format!("({} -> {piece})", inner.whole);
                inner.kind = format!("jsonb_typeof({})", inner.whole);
            }
            path += &piece;
            inner.indexed_keys = match (inner.indexed_keys, step) {
                (Some(keys), Step::Key(key)) => Some([keys, vec![(*key).into()]].concat()),
                _ => None,
            };
        }
        let Json {
            kind,
            whole,
            scalar,
            ..
        } = match self.dialect {
            _ if steps.is_empty() => return Ok(inner),
            Postgres => {
                return Ok(Json {
                    array: None,
                    ..inner
                });
            }
            Sqlite => sqlite_json(
                format!("json_type({}, '{path}')", json.whole),
                format!("json_extract({}, '{path}')", json.whole),
            ),
            Mysql => self.json(format!("JSON_EXTRACT({}, '{path}')", json.whole)),
        };
        Ok(Json {
            kind,
            whole,
            scalar,
            ..inner
        })
    }

    pub(super) fn is_kind(&self, json: &Json, kind: Kind) -> String {
        let names = match kind {
            Kind::Text => self.pick(
                "= 'string'",
                "= 'text'",
                "NOT IN ('NULL', 'BOOLEAN', 'INTEGER', 'UNSIGNED INTEGER', 'DOUBLE', 'DECIMAL', 'ARRAY', 'OBJECT')",
            ),
            Kind::Number => self.pick(
                "= 'number'",
                "IN ('integer', 'real')",
                "IN ('INTEGER', 'UNSIGNED INTEGER', 'DOUBLE', 'DECIMAL')",
            ),
            Kind::List => self.pick("= 'array'", "= 'array'", "= 'ARRAY'"),
            Kind::Map => self.pick("= 'object'", "= 'object'", "= 'OBJECT'"),
            _ => self.pick("= 'boolean'", "IN ('true', 'false')", "= 'BOOLEAN'"),
        };
        format!("{} {names}", json.kind)
    }

    fn json_text(&self, json: &Json) -> Words {
        let stored = match (&json.column, &json.indexed_keys) {
            (Some(column), Some(keys)) => {
                Stored::Jsonb(column.clone(), keys.clone(), json.scalar.clone())
            }
            _ => Stored::Nowhere,
        };
        Words {
            sql: if self.dialect == Mysql {
                self.as_text(&json.scalar)
            } else {
                json.scalar.clone()
            },
            stored,
        }
    }

    pub(super) fn json_cell(&self, json: &Json) -> Cell {
        let Json {
            kind,
            whole,
            scalar,
            ..
        } = json;
        let is_flag = |flag: bool| match self.dialect {
            Postgres => Expression::from(format!("{whole} = '{flag}'")),
            Sqlite => format!("{kind} = '{flag}'").into(),
            Mysql => Expression::all([
                self.is_kind(json, Kind::Bool).into(),
                format!("{scalar} = '{flag}'").into(),
            ]),
        };
        let number = match self.dialect {
            // Only numbers lie between two numbers, and no other value may reach the cast.
            Postgres => Number::computed(format!(
                "CASE WHEN {whole} > '-{PAST_EXACT}' AND {whole} < '{PAST_EXACT}' THEN {} END",
                self.as_double(whole)
            )),
            Sqlite => self.number_column(scalar, NumberType::Double),
            Mysql => Number::computed(format!(
                "CASE WHEN {} THEN {} END",
                self.is_kind(json, Kind::Number),
                self.as_double(scalar)
            )),
        };
        let forms = [
            Form::Text(self.json_text(json)),
            Form::Number(number),
            Form::List(json.clone()),
            Form::Map(json.clone()),
        ];
        let cases = forms.into_iter().map(|form| {
            let is_so = self.is_kind(json, form.kind());
            form.when(is_so)
        });
        let nullable = format!("NULLIF({kind}, '{}')", self.pick("null", "null", "NULL"));
        Cell {
            nullable,
            cases: cases
                .chain(booleans(is_flag(true), is_flag(false)))
                .collect(),
        }
    }

    /// An id or a tag, which is the text of any scalar.
    pub(super) fn json_name(&self, json: &Json) -> Cell {
        let (Cell { nullable, .. }, Json { kind, scalar, .. }) = (self.json_cell(json), json);
        let sql = match self.dialect {
            Postgres => scalar.clone(),
            Sqlite => {
                format!(
                    "CASE WHEN {} THEN {kind} ELSE {} END",
                    self.is_kind(json, Kind::Bool),
                    self.as_text(scalar)
                )
            }
            Mysql => format!(
                "CASE WHEN {nullable} IS NOT NULL THEN {} END",
                self.as_text(scalar)
            ),
        };
        let words = Words {
            sql: sql.clone(),
            stored: Stored::Text(sql, TextType::Plain("text")),
        };
        Cell {
            cases: vec![Form::Text(words).when(format!("{nullable} IS NOT NULL"))],
            nullable,
        }
    }

    /// PostgreSQL's test that a column has `value` under these keys.
    pub(super) fn jsonb_contains(
        &mut self,
        column: &str,
        keys: &[Text],
        value: Value,
    ) -> Expression {
        let nested = keys.iter().rev().fold(value, |inner, key| {
            Value::Map([(key.clone(), inner)].into_iter().collect())
        });
        format!(
            "{column} @> {}",
            self.cast_parameter(&nested.to_string(), "jsonb")
        )
        .into()
    }
}

/// SQLite hands a list or a map over as text.
pub fn sqlite_json(kind: String, scalar: String) -> Json {
    Json {
        whole: format!("CASE WHEN {kind} IN ('array', 'object') THEN {scalar} END"),
        kind,
        scalar,
        ..Json::default()
    }
}
