//! Values inside JSON, which is also how lists and maps are gone through.

use super::column_type::{ColumnType, NumberType, TextType};
use super::columns::Cell;
use super::expression::Expression;
use super::number::{Number, PAST_EXACT};
use super::text::{Stored, Words};
use super::value::{Cases, Form, booleans};
use super::{Writer, Written};
use crate::model::Dialect::{Mysql, Postgres, Sqlite};
use crate::model::{Kind, Text, Value, ValueRef, quoted};

/// SQLite would take these for the columns of its own `json_each`.
const JSON_EACH_COLUMNS: [&str; 10] =
    ["key", "value", "type", "atom", "id", "parent", "fullkey", "path", "json", "root"];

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

/// The items of a list, or the keys of a map, as a table.
pub struct Rows {
    pub from: String,
    pub filter: Expression,
    pub item: Cases,
}

impl Rows {
    pub fn select(&self, what: &str, wanted: Expression) -> String {
        let filter = Expression::all([self.filter.clone(), wanted]);
        format!("(SELECT {what} FROM {} WHERE {})", self.from, filter.into_text())
    }
}

impl Writer<'_> {
    /// `whole` is JSON already.
    fn json(&self, whole: String) -> Json {
        let (kind, scalar) = match self.dialect {
            Postgres => (format!("jsonb_typeof({whole})"), format!("({whole} #>> '{{}}')")),
            Sqlite => (format!("json_type({whole})"), format!("json_extract({whole}, '$')")),
            Mysql => (format!("JSON_TYPE({whole})"), format!("JSON_UNQUOTE({whole})")),
        };
        Json { kind, whole, scalar, ..Json::default() }
    }

    pub(super) fn json_column(&self, column: &str, is_jsonb: bool) -> Json {
        let whole =
            if self.dialect == Postgres && !is_jsonb { format!("CAST({column} AS jsonb)") } else { column.to_owned() };
        Json { column: Some(column.to_owned()), indexed_keys: is_jsonb.then(Vec::new), ..self.json(whole) }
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
            let is_plain =
                |key: &str| !key.is_empty() && key.chars().all(|c| c.is_ascii_alphanumeric() || " _-.".contains(c));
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
        let Json { kind, whole, scalar, .. } = match self.dialect {
            _ if steps.is_empty() => return Ok(inner),
            Postgres => return Ok(Json { array: None, ..inner }),
            Sqlite => sqlite_json(
                format!("json_type({}, '{path}')", json.whole),
                format!("json_extract({}, '{path}')", json.whole),
            ),
            Mysql => self.json(format!("JSON_EXTRACT({}, '{path}')", json.whole)),
        };
        Ok(Json { kind, whole, scalar, ..inner })
    }

    fn is_kind(&self, json: &Json, kind: Kind) -> String {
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
            (Some(column), Some(keys)) => Stored::Jsonb(column.clone(), keys.clone(), json.scalar.clone()),
            _ => Stored::Nowhere,
        };
        Words { sql: if self.dialect == Mysql { self.as_text(&json.scalar) } else { json.scalar.clone() }, stored }
    }

    pub(super) fn json_cell(&self, json: &Json) -> Cell {
        let Json { kind, whole, scalar, .. } = json;
        let is_flag = |flag: bool| match self.dialect {
            Postgres => Expression::from(format!("{whole} = '{flag}'")),
            Sqlite => format!("{kind} = '{flag}'").into(),
            Mysql => Expression::all([self.is_kind(json, Kind::Bool).into(), format!("{scalar} = '{flag}'").into()]),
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
        let forms =
            [Form::Text(self.json_text(json)), Form::Number(number), Form::List(json.clone()), Form::Map(json.clone())];
        let cases = forms.into_iter().map(|form| {
            let is_so = self.is_kind(json, form.kind());
            form.when(is_so)
        });
        let nullable = format!("NULLIF({kind}, '{}')", self.pick("null", "null", "NULL"));
        Cell { nullable, cases: cases.chain(booleans(is_flag(true), is_flag(false))).collect() }
    }

    /// An id or a tag, which is the text of any scalar.
    pub(super) fn json_name(&self, json: &Json) -> Cell {
        let (Cell { nullable, .. }, Json { kind, scalar, .. }) = (self.json_cell(json), json);
        let sql = match self.dialect {
            Postgres => scalar.clone(),
            Sqlite => {
                format!("CASE WHEN {} THEN {kind} ELSE {} END", self.is_kind(json, Kind::Bool), self.as_text(scalar))
            }
            Mysql => format!("CASE WHEN {nullable} IS NOT NULL THEN {} END", self.as_text(scalar)),
        };
        let words = Words { sql: sql.clone(), stored: Stored::Text(sql, TextType::Plain("text")) };
        Cell { cases: vec![Form::Text(words).when(format!("{nullable} IS NOT NULL"))], nullable }
    }

    /// It as JSON, or NULL if it is of another kind.
    fn only(&self, json: &Json, kind: Kind) -> String {
        format!("CASE WHEN {} THEN {} END", self.is_kind(json, kind), json.whole)
    }

    fn check_shadowing(&self, json: &Json) -> Written<()> {
        let is_shadowed =
            |column: &&String| JSON_EACH_COLUMNS.contains(&&*column.trim_matches('`').to_ascii_lowercase());
        match json.column.as_ref().filter(|_| self.dialect == Sqlite).filter(is_shadowed) {
            Some(column) => Err(format!(
                "SQLite cannot read a list from a column called {column} unless its table is named; name it, or declare the attribute's kind"
            )),
            None => Ok(()),
        }
    }

    pub(super) fn items(&mut self, list: &Json) -> Written<Rows> {
        self.check_shadowing(list)?;
        let (name, list) = (self.alias(), self.only(list, Kind::List));
        let (from, item) = match self.dialect {
            Postgres => {
                (format!("jsonb_array_elements({list}) AS {name}({name}_item)"), self.json(format!("{name}_item")))
            }
            Sqlite => (
                format!("(SELECT value AS {name}_item, type AS {name}_kind FROM json_each({list}))"),
                sqlite_json(format!("{name}_kind"), format!("{name}_item")),
            ),
            Mysql => (
                format!("JSON_TABLE({list}, '$[*]' COLUMNS ({name}_place FOR ORDINALITY)) AS {name}"),
                self.json(format!("JSON_EXTRACT({list}, CONCAT('$[', {name}_place - 1, ']'))")),
            ),
        };
        Ok(Rows { from, filter: true.into(), item: self.json_cell(&item).with_absence() })
    }

    /// Those whose value is not null.
    pub(super) fn keys(&mut self, map: &Json) -> Written<Rows> {
        self.check_shadowing(map)?;
        let (name, map) = (self.alias(), self.only(map, Kind::Map));
        let (from, filter, key) = match self.dialect {
            Postgres => (
                format!("jsonb_each({map}) AS {name}({name}_key, {name}_item)"),
                format!("{name}_item <> 'null'"),
                format!("{name}_key"),
            ),
            Sqlite => (
                format!("(SELECT key AS {name}_key, type AS {name}_kind FROM json_each({map}))"),
                format!("{name}_kind <> 'null'"),
                format!("{name}_key"),
            ),
            Mysql => {
                let key = format!("JSON_EXTRACT(JSON_KEYS({map}), CONCAT('$[', {name}_place - 1, ']'))");
                (
                    format!("JSON_TABLE(JSON_KEYS({map}), '$[*]' COLUMNS ({name}_place FOR ORDINALITY)) AS {name}"),
                    format!("JSON_TYPE(JSON_EXTRACT({map}, CONCAT('$.', {key}))) <> 'NULL'"),
                    self.as_text(&format!("JSON_UNQUOTE({key})")),
                )
            }
        };
        Ok(Rows { from, filter: filter.into(), item: vec![Form::Text(Words::computed(key)).when(true)] })
    }

    pub(super) fn length(&self, list: &Json) -> String {
        format!(
            "{}({})",
            self.pick("jsonb_array_length", "json_array_length", "JSON_LENGTH"),
            self.only(list, Kind::List)
        )
    }

    /// A list or a map as JSON.
    fn whole(&mut self, form: &Form) -> Written<String> {
        match form {
            _ if self.dialect == Mysql => {
                Err("MySQL cannot compare whole lists or maps; give the columns' types, or compare their items"
                    .to_owned())
            }
            Form::List(json) | Form::Map(json) => self.check_shadowing(json).map(|()| json.whole.clone()),
            Form::Known(value)
                if ValueRef::of(value).to_plain() == *value && !value.to_string().contains("\\u0000") =>
            {
                let kind = self.pick("jsonb", "text", "text");
                Ok(self.cast_parameter(&value.to_string(), kind))
            }
            _ => Err("it compares a list that it builds as a whole; compare the items".to_owned()),
        }
    }

    /// Whether every number in a list or a map is one that Check would trust.
    pub(super) fn has_exact_numbers(&mut self, form: &Form) -> Written {
        let whole = self.whole(form)?;
        Ok(if self.dialect == Postgres {
            let search = format!("strict $.** ? (@.type() == \"number\" && @.abs() >= {PAST_EXACT})");
            format!("NOT jsonb_path_exists({whole}, {})", self.cast_parameter(&search, "jsonpath")).into()
        } else {
            let is_large = "type IN ('integer', 'real') AND atom NOT BETWEEN -9007199254740991 AND 9007199254740991";
            format!("NOT EXISTS (SELECT 1 FROM json_tree({whole}) WHERE {is_large})").into()
        })
    }

    /// Whether two lists, or two maps, are the same.
    pub(super) fn same_json(&mut self, left: &Form, right: &Form) -> Written {
        let (left, right) = (self.whole(left)?, self.whole(right)?);
        if self.dialect == Postgres {
            return Ok(format!("{left} = {right}").into());
        }
        let nodes =
            |whole: &str| format!("SELECT fullkey, replace(type, 'real', 'integer'), atom FROM json_tree({whole})");
        let within = |a: &str, b: &str| Expression::from(format!("NOT EXISTS ({} EXCEPT {})", nodes(a), nodes(b)));
        Ok(Expression::all([within(&left, &right), within(&right, &left)]))
    }

    /// PostgreSQL's test that a column has `value` under these keys.
    pub(super) fn jsonb_contains(&mut self, column: &str, keys: &[Text], value: Value) -> Expression {
        let nested =
            keys.iter().rev().fold(value, |inner, key| Value::Map([(key.clone(), inner)].into_iter().collect()));
        format!("{column} @> {}", self.cast_parameter(&nested.to_string(), "jsonb")).into()
    }
}

/// SQLite hands a list or a map over as text.
fn sqlite_json(kind: String, scalar: String) -> Json {
    Json {
        whole: format!("CASE WHEN {kind} IN ('array', 'object') THEN {scalar} END"),
        kind,
        scalar,
        ..Json::default()
    }
}
