//! Paths into JSON, and the cases of the values that they lead to.

use super::column_type::{JsonType, NumberType, TextType};
use super::expression::Expression;
use super::number::PAST_EXACT;
use super::refusal::Written;
use super::terms::{JsonTerm, NumberTerm, Stored, TextTerm};
use super::value::{Cases, Cell, Form, booleans};
use super::writer::Writer;
use crate::model::answer::Dialect::{Mysql, Postgres, Sqlite};
use crate::model::text::{Text, quoted};
use crate::model::value::{Kind, Value};

/// One step of a path: into a map, or into a list.
pub enum JsonStep<'a> {
    Key(&'a str),
    Index(u32),
}

/// A value of SQLite's JSON, from SQL for its kind and its plain value. SQLite hands a list or a
/// map over as text.
pub fn sqlite_json(kind: String, scalar: String) -> JsonTerm {
    JsonTerm {
        whole: format!("CASE WHEN {kind} IN ('array', 'object') THEN {scalar} END"),
        kind,
        scalar,
        ..JsonTerm::default()
    }
}

/// Whether a key needs no quotes in a path.
fn is_word(key: &str) -> bool {
    key.starts_with(|c: char| c.is_ascii_alphabetic())
        && key.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

/// Whether a key needs no escape, in JSON or in SQL.
///
/// INVARIANT: such a key is written into the SQL, so it can hold no quote of any sort.
fn is_plain(key: &str) -> bool {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || " _-.".contains(c);
    !key.is_empty() && key.chars().all(is_plain)
}

fn unspellable(key: &str) -> String {
    format!(
        "JSON may spell the key {} in several ways; give it a column of its own",
        quoted(key)
    )
}

/// A path as SQLite and MySQL write one, such as `$.owner."first name"[0]`.
fn json_path(steps: &[JsonStep<'_>]) -> Written<String> {
    let mut path = "$".to_owned();
    for step in steps {
        path += &match step {
            JsonStep::Index(index) => format!("[{index}]"),
            JsonStep::Key(key) if is_word(key) => format!(".{key}"),
            JsonStep::Key(key) if is_plain(key) => format!(".\"{key}\""),
            JsonStep::Key(key) => return Err(unspellable(key)),
        };
    }
    Ok(path)
}

impl Writer<'_> {
    /// The value of `whole`, which is JSON already.
    pub(super) fn json(&self, whole: String) -> JsonTerm {
        let kind = self.pick("jsonb_typeof", "json_type", "JSON_TYPE");
        JsonTerm {
            kind: format!("{kind}({whole})"),
            scalar: match self.dialect {
                Postgres => format!("({whole} #>> '{{}}')"),
                Sqlite => format!("json_extract({whole}, '$')"),
                Mysql => format!("JSON_UNQUOTE({whole})"),
            },
            whole,
            ..JsonTerm::default()
        }
    }

    /// The value of a column that holds JSON.
    pub(super) fn json_column(&self, column: &str, json_type: JsonType) -> JsonTerm {
        let whole = match (self.dialect, json_type) {
            (Postgres, JsonType::Json) => format!("CAST({column} AS jsonb)"),
            _ => column.to_owned(),
        };
        JsonTerm {
            column: Some(column.to_owned()),
            indexed_keys: (json_type == JsonType::Jsonb).then(Vec::new),
            ..self.json(whole)
        }
    }

    /// A column of any type, turned into JSON. SQLite has no need of it.
    pub(super) fn json_of(&self, column: &str) -> JsonTerm {
        self.json(match self.dialect {
            Postgres => format!("to_jsonb({column})"),
            Sqlite | Mysql => format!("JSON_EXTRACT(JSON_ARRAY({column}), '$[0]')"),
        })
    }

    /// The value that `steps` lead to inside `json`.
    ///
    /// Keys are written out wherever that is safe, since an index on an expression is only used
    /// where they are.
    pub(super) fn descend(&mut self, json: &JsonTerm, steps: &[JsonStep<'_>]) -> Written<JsonTerm> {
        if steps.is_empty() {
            return Ok(json.clone());
        }
        let whole = &json.whole;
        let inner = match self.dialect {
            Postgres => return self.descend_by_arrows(json, steps),
            Sqlite => {
                let path = json_path(steps)?;
                sqlite_json(
                    format!("json_type({whole}, '{path}')"),
                    format!("json_extract({whole}, '{path}')"),
                )
            }
            Mysql => self.json(format!("JSON_EXTRACT({whole}, '{}')", json_path(steps)?)),
        };
        Ok(JsonTerm {
            column: json.column.clone(),
            ..inner
        })
    }

    fn descend_by_arrows(&mut self, json: &JsonTerm, steps: &[JsonStep<'_>]) -> Written<JsonTerm> {
        let mut inner = json.clone();
        inner.array = None;
        for step in steps {
            let operand = match step {
                JsonStep::Index(index) => index.to_string(),
                JsonStep::Key(key) if is_plain(key) => format!("'{key}'"),
                JsonStep::Key(key) if !key.contains('\0') => self.text_parameter(key),
                JsonStep::Key(key) => return Err(unspellable(key)),
            };
            inner.scalar = format!("({} ->> {operand})", inner.whole);
            inner.whole = format!("({} -> {operand})", inner.whole);
            inner.kind = format!("jsonb_typeof({})", inner.whole);
            // Containment can follow keys, but cannot name a position in a list.
            match (step, &mut inner.indexed_keys) {
                (JsonStep::Key(key), Some(keys)) => keys.push((*key).into()),
                _ => inner.indexed_keys = None,
            }
        }
        Ok(inner)
    }

    /// The test that a value is of `kind`, which is one of JSON's and not null.
    pub(super) fn is_kind(&self, json: &JsonTerm, kind: Kind) -> String {
        let test = match kind {
            Kind::Text => self.pick(
                "= 'string'",
                "= 'text'",
                "NOT IN ('NULL', 'BOOLEAN', 'INTEGER', 'UNSIGNED INTEGER', 'DOUBLE', 'DECIMAL', \
                 'ARRAY', 'OBJECT')",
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
        format!("{} {test}", json.kind)
    }

    /// A value with a case for each kind of JSON. Its null is absent.
    pub(super) fn json_cell(&self, json: &JsonTerm) -> Cell {
        let forms = [
            Form::Text(self.json_text(json)),
            Form::Number(self.json_number(json)),
            Form::List(json.clone()),
            Form::Map(json.clone()),
        ];
        let mut cases = Cases::new();
        for form in forms {
            let is_of_kind = self.is_kind(json, form.kind());
            cases.push(form.when(is_of_kind));
        }
        cases.extend(booleans(
            self.is_flag(json, true),
            self.is_flag(json, false),
        ));
        Cell {
            nullable: self.json_nullable(json),
            cases,
        }
    }

    /// An id or a tag, which is the text of any scalar.
    pub(super) fn json_id_or_tag(&self, json: &JsonTerm) -> Cell {
        let nullable = self.json_nullable(json);
        let sql = match self.dialect {
            Postgres => json.scalar.clone(),
            // Its plain value of `true` is 1, but its name for that kind is `true`.
            Sqlite => format!(
                "CASE WHEN {} THEN {} ELSE {} END",
                self.is_kind(json, Kind::Bool),
                json.kind,
                self.as_text(&json.scalar)
            ),
            Mysql => format!(
                "CASE WHEN {nullable} IS NOT NULL THEN {} END",
                self.as_text(&json.scalar)
            ),
        };
        let text = TextTerm {
            sql: sql.clone(),
            stored: Stored::Text(sql, TextType::TEXT),
        };
        Cell::of(&nullable, Form::Text(text))
    }

    /// SQL that is NULL where the value is missing, or is JSON's null.
    fn json_nullable(&self, json: &JsonTerm) -> String {
        let null = self.pick("null", "null", "NULL");
        format!("NULLIF({}, '{null}')", json.kind)
    }

    fn json_text(&self, json: &JsonTerm) -> TextTerm {
        let sql = match self.dialect {
            Postgres | Sqlite => json.scalar.clone(),
            Mysql => self.as_text(&json.scalar),
        };
        let stored = match (&json.column, &json.indexed_keys) {
            (Some(column), Some(keys)) => Stored::Jsonb {
                column: column.clone(),
                keys: keys.clone(),
                path: json.scalar.clone(),
            },
            _ => Stored::Nowhere,
        };
        TextTerm { sql, stored }
    }

    fn json_number(&self, json: &JsonTerm) -> NumberTerm {
        let JsonTerm { whole, scalar, .. } = json;
        match self.dialect {
            // Only numbers lie between two numbers, and no other value may reach the cast.
            Postgres => NumberTerm::computed(format!(
                "CASE WHEN {whole} > '-{PAST_EXACT}' AND {whole} < '{PAST_EXACT}' THEN {} END",
                self.as_double(whole)
            )),
            Sqlite => self.number_column(scalar, NumberType::Double),
            Mysql => NumberTerm::computed(format!(
                "CASE WHEN {} THEN {} END",
                self.is_kind(json, Kind::Number),
                self.as_double(scalar)
            )),
        }
    }

    /// The test that a value is the boolean `flag`.
    fn is_flag(&self, json: &JsonTerm, flag: bool) -> Expression {
        match self.dialect {
            Postgres => format!("{} = '{flag}'", json.whole).into(),
            Sqlite => format!("{} = '{flag}'", json.kind).into(),
            Mysql => Expression::all([
                self.is_kind(json, Kind::Bool).into(),
                format!("{} = '{flag}'", json.scalar).into(),
            ]),
        }
    }

    /// PostgreSQL's test that a column has `value` under these keys, which an index can serve.
    pub(super) fn jsonb_contains(
        &mut self,
        column: &str,
        keys: &[Text],
        value: Value,
    ) -> Expression {
        let mut nested = value;
        for key in keys.iter().rev() {
            nested = Value::Map([(key.clone(), nested)].into_iter().collect());
        }
        let nested = self.cast_parameter(&nested.to_string(), "jsonb");
        format!("{column} @> {nested}").into()
    }
}
