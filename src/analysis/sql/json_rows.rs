//! The items of a list and the keys of a map, as the rows of a subquery.

use super::expression::Expression;
use super::json::{Json, sqlite_json};
use super::text::Words;
use super::value::{Cases, Form};
use super::{Writer, Written};
use crate::model::answer::Dialect::{Mysql, Postgres, Sqlite};
use crate::model::value::Kind;

/// SQLite would take these for the columns of its own `json_each`.
const JSON_EACH_COLUMNS: [&str; 10] = [
    "key", "value", "type", "atom", "id", "parent", "fullkey", "path", "json", "root",
];

/// The items of a list, or the keys of a map, as a table.
pub struct Rows {
    pub from: String,
    pub filter: Expression,
    pub item: Cases,
}

impl Rows {
    pub fn select(&self, what: &str, wanted: Expression) -> String {
        let filter = Expression::all([self.filter.clone(), wanted]);
        format!(
            "(SELECT {what} FROM {} WHERE {})",
            self.from,
            filter.into_text()
        )
    }
}

impl Writer<'_> {
    /// It as JSON, or NULL if it is of another kind.
    fn only(&self, json: &Json, kind: Kind) -> String {
        format!(
            "CASE WHEN {} THEN {} END",
            self.is_kind(json, kind),
            json.whole
        )
    }

    pub(super) fn check_shadowing(&self, json: &Json) -> Written<()> {
        let is_shadowed = |column: &&String| {
            JSON_EACH_COLUMNS.contains(&&*column.trim_matches('`').to_ascii_lowercase())
        };
        match json
            .column
            .as_ref()
            .filter(|_| self.dialect == Sqlite)
            .filter(is_shadowed)
        {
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
            Postgres => (
                format!("jsonb_array_elements({list}) AS {name}({name}_item)"),
                self.json(format!("{name}_item")),
            ),
            Sqlite => (
                format!(
                    "(SELECT value AS {name}_item, type AS {name}_kind FROM json_each({list}))"
                ),
                sqlite_json(format!("{name}_kind"), format!("{name}_item")),
            ),
            Mysql => (
                format!(
                    "JSON_TABLE({list}, '$[*]' COLUMNS ({name}_place FOR ORDINALITY)) AS {name}"
                ),
                self.json(format!(
                    "JSON_EXTRACT({list}, CONCAT('$[', {name}_place - 1, ']'))"
                )),
            ),
        };
        Ok(Rows {
            from,
            filter: true.into(),
            item: self.json_cell(&item).with_absence(),
        })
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
                let key =
                    format!("JSON_EXTRACT(JSON_KEYS({map}), CONCAT('$[', {name}_place - 1, ']'))");
                (
                    format!(
                        "JSON_TABLE(JSON_KEYS({map}), '$[*]' COLUMNS ({name}_place FOR ORDINALITY)) AS {name}"
                    ),
                    format!("JSON_TYPE(JSON_EXTRACT({map}, CONCAT('$.', {key}))) <> 'NULL'"),
                    self.as_text(&format!("JSON_UNQUOTE({key})")),
                )
            }
        };
        Ok(Rows {
            from,
            filter: filter.into(),
            item: vec![Form::Text(Words::computed(key)).when(true)],
        })
    }

    pub(super) fn length(&self, list: &Json) -> String {
        format!(
            "{}({})",
            self.pick("jsonb_array_length", "json_array_length", "JSON_LENGTH"),
            self.only(list, Kind::List)
        )
    }
}
