//! The items of a list and the keys of a map, as the rows of a subquery.

use super::expression::Expression;
use super::json::sqlite_json;
use super::refusal::Written;
use super::terms::{JsonTerm, TextTerm};
use super::value::{Cases, Form};
use super::writer::Writer;
use crate::model::answer::Dialect::{Mysql, Postgres, Sqlite};
use crate::model::value::Kind;

/// SQLite would take these for the columns of its own `json_each`.
const JSON_EACH_COLUMNS: [&str; 10] = [
    "key", "value", "type", "atom", "id", "parent", "fullkey", "path", "json", "root",
];

/// A table with a row for each item of a list, or for each key of a map.
pub struct ItemTable {
    /// What follows FROM.
    from: String,
    /// The rows of that which count.
    filter: Expression,
    /// The item or the key, in terms of the table's columns.
    pub item: Cases,
}

impl ItemTable {
    /// A subquery, in brackets, that selects `what` from the rows that are `wanted`.
    pub fn select(&self, what: &str, wanted: Expression) -> String {
        let filter = Expression::all([self.filter.clone(), wanted]).into_text();
        format!("(SELECT {what} FROM {} WHERE {filter})", self.from)
    }

    fn of_keys(from: String, is_not_null: String, key: String) -> Self {
        Self {
            from,
            filter: is_not_null.into(),
            item: Form::Text(TextTerm::computed(key)).always(),
        }
    }
}

/// MySQL's table of the positions in a list, and the item at each, as JSON.
fn mysql_positions(list: &str, alias: &str) -> (String, String) {
    let from =
        format!("JSON_TABLE({list}, '$[*]' COLUMNS ({alias}_place FOR ORDINALITY)) AS {alias}");
    let item = format!("JSON_EXTRACT({list}, CONCAT('$[', {alias}_place - 1, ']'))");
    (from, item)
}

impl Writer<'_> {
    /// A value as JSON, or NULL if it is of another kind, so that no function fails on it.
    fn if_of_kind(&self, json: &JsonTerm, kind: Kind) -> String {
        format!(
            "CASE WHEN {} THEN {} END",
            self.is_kind(json, kind),
            json.whole
        )
    }

    /// Refuses a column that one of `json_each`'s own would hide inside a subquery of SQLite.
    pub(super) fn check_shadowing(&self, json: &JsonTerm) -> Written<()> {
        if self.dialect == Sqlite
            && let Some(column) = &json.column
            && JSON_EACH_COLUMNS.contains(&&*column.trim_matches('`').to_ascii_lowercase())
        {
            return Err(format!(
                "SQLite cannot read a list from a column called {column} unless its table is \
                 named; name it, or declare the attribute's kind"
            ));
        }
        Ok(())
    }

    pub(super) fn items(&mut self, list: &JsonTerm) -> Written<ItemTable> {
        self.check_shadowing(list)?;
        let alias = self.alias();
        let list = self.if_of_kind(list, Kind::List);
        let (from, item) = match self.dialect {
            Postgres => (
                format!("jsonb_array_elements({list}) AS {alias}({alias}_item)"),
                self.json(format!("{alias}_item")),
            ),
            Sqlite => (
                format!(
                    "(SELECT value AS {alias}_item, type AS {alias}_kind FROM json_each({list}))"
                ),
                sqlite_json(format!("{alias}_kind"), format!("{alias}_item")),
            ),
            Mysql => {
                let (from, item) = mysql_positions(&list, &alias);
                (from, self.json(item))
            }
        };
        Ok(ItemTable {
            from,
            filter: true.into(),
            item: self.json_cell(&item).with_absence(),
        })
    }

    /// The keys of a map, without those whose value is null, which are absent to Check.
    pub(super) fn keys(&mut self, map: &JsonTerm) -> Written<ItemTable> {
        self.check_shadowing(map)?;
        let alias = self.alias();
        let map = self.if_of_kind(map, Kind::Map);
        Ok(match self.dialect {
            Postgres => ItemTable::of_keys(
                format!("jsonb_each({map}) AS {alias}({alias}_key, {alias}_item)"),
                format!("{alias}_item <> 'null'"),
                format!("{alias}_key"),
            ),
            Sqlite => ItemTable::of_keys(
                format!("(SELECT key AS {alias}_key, type AS {alias}_kind FROM json_each({map}))"),
                format!("{alias}_kind <> 'null'"),
                format!("{alias}_key"),
            ),
            Mysql => {
                let (from, key) = mysql_positions(&format!("JSON_KEYS({map})"), &alias);
                ItemTable::of_keys(
                    from,
                    format!("JSON_TYPE(JSON_EXTRACT({map}, CONCAT('$.', {key}))) <> 'NULL'"),
                    self.as_text(&format!("JSON_UNQUOTE({key})")),
                )
            }
        })
    }

    pub(super) fn list_length(&self, list: &JsonTerm) -> String {
        let length = self.pick("jsonb_array_length", "json_array_length", "JSON_LENGTH");
        format!("{length}({})", self.if_of_kind(list, Kind::List))
    }

    pub(super) fn is_empty_list(&self, list: &JsonTerm) -> Expression {
        format!("{} = 0", self.list_length(list)).into()
    }
}
