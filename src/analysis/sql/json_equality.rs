//! Comparing whole lists and maps.

use super::expression::Expression;
use super::number::PAST_EXACT;
use super::value::Form;
use super::{Writer, Written};
use crate::model::answer::Dialect::{Mysql, Postgres};
use crate::model::value::ValueRef;

impl Writer<'_> {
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
            let search =
                format!("strict $.** ? (@.type() == \"number\" && @.abs() >= {PAST_EXACT})");
            format!(
                "NOT jsonb_path_exists({whole}, {})",
                self.cast_parameter(&search, "jsonpath")
            )
            .into()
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
        let nodes = |whole: &str| {
            format!(
                "SELECT fullkey, replace(type, 'real', 'integer'), atom FROM json_tree({whole})"
            )
        };
        let within = |a: &str, b: &str| {
            Expression::from(format!("NOT EXISTS ({} EXCEPT {})", nodes(a), nodes(b)))
        };
        Ok(Expression::all([
            within(&left, &right),
            within(&right, &left),
        ]))
    }
}
