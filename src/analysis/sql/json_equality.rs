//! Comparing whole lists and maps. PostgreSQL has an operator for it, SQLite compares the nodes of
//! the two trees, and for MySQL it is refused.

use super::expression::Expression;
use super::number::{MAX_EXACT, PAST_EXACT};
use super::refusal::Written;
use super::value::Form;
use super::writer::Writer;
use crate::model::answer::Dialect::{Mysql, Postgres};
use crate::model::value::{Value, ValueRef};

impl Writer<'_> {
    /// The rows in which every number in a list or a map is one that Check would trust.
    pub(super) fn has_exact_numbers(&mut self, form: &Form) -> Written {
        let whole = self.whole_json(form)?;
        let test = if self.dialect == Postgres {
            let search =
                format!("strict $.** ? (@.type() == \"number\" && @.abs() >= {PAST_EXACT})");
            let search = self.cast_parameter(&search, "jsonpath");
            format!("NOT jsonb_path_exists({whole}, {search})")
        } else {
            format!(
                "NOT EXISTS (SELECT 1 FROM json_tree({whole}) WHERE type IN ('integer', 'real') \
                 AND atom NOT BETWEEN -{MAX_EXACT} AND {MAX_EXACT})"
            )
        };
        Ok(test.into())
    }

    /// The rows in which two lists, or two maps, are the same.
    pub(super) fn same_json(&mut self, left: &Form, right: &Form) -> Written {
        let left = self.whole_json(left)?;
        let right = self.whole_json(right)?;
        if self.dialect == Postgres {
            return Ok(format!("{left} = {right}").into());
        }
        Ok(Expression::all([
            has_only_nodes_of(&left, &right),
            has_only_nodes_of(&right, &left),
        ]))
    }

    /// SQL for a list or a map as JSON.
    fn whole_json(&mut self, form: &Form) -> Written<String> {
        if self.dialect == Mysql {
            let why = "MySQL cannot compare whole lists or maps; give the columns' types, or \
                       compare their items";
            return Err(why.to_owned());
        }
        match form {
            Form::List(json) | Form::Map(json) => {
                self.check_shadowing(json)?;
                Ok(json.whole.clone())
            }
            Form::Known(value) if is_plain_json(value) => {
                let sql_type = self.pick("jsonb", "text", "text");
                Ok(self.cast_parameter(&value.to_string(), sql_type))
            }
            _ => Err("it compares a list that it builds as a whole; compare the items".to_owned()),
        }
    }
}

/// Whether a value has only JSON's kinds in it, and no NUL.
fn is_plain_json(value: &Value) -> bool {
    ValueRef::of(value).to_plain() == *value && !value.to_string().contains("\\u0000")
}

/// SQLite's test that each node of `a` is in `b` too, at the same path. 1 and 1.0 count as one.
fn has_only_nodes_of(a: &str, b: &str) -> Expression {
    let nodes = |whole: &str| {
        format!("SELECT fullkey, replace(type, 'real', 'integer'), atom FROM json_tree({whole})")
    };
    format!("NOT EXISTS ({} EXCEPT {})", nodes(a), nodes(b)).into()
}
