//! Searching a list with the operators that PostgreSQL has indexes for: `@>` on `jsonb`, and `&&`
//! on an array. The other databases cannot index the items of a list.

use super::column_type::{ColumnType, IntegerSize, NumberType, PlainText, TextType};
use super::expression::Expression;
use super::number::FEW_VALUES;
use super::terms::JsonTerm;
use super::text::is_uuid;
use super::writer::Writer;
use crate::model::answer::Dialect;
use crate::model::value::{Kind, Value, ValueRef};

impl Writer<'_> {
    /// The rows in which a list holds one of `values`, which are all of this kind. `None` if no
    /// such operator says that exactly.
    pub(super) fn finds_by_index(
        &mut self,
        list: &JsonTerm,
        kind: Kind,
        values: &[&Value],
    ) -> Option<Expression> {
        if self.dialect != Dialect::Postgres {
            return None;
        }
        let texts: Vec<&str> = values
            .iter()
            .filter_map(|value| value.as_str())
            .filter(|text| self.can_hold(text))
            .collect();
        match (&list.array, kind) {
            (None, Kind::Text) if texts.len() <= FEW_VALUES => Some(self.jsonb_holds(list, &texts)),
            (Some((column, ColumnType::Text(item))), Kind::Text) => {
                self.text_array_holds(column, item, &texts)
            }
            (Some((column, ColumnType::Number(NumberType::Integer(size)))), Kind::Number) => {
                Some(self.integer_array_holds(column, *size, values))
            }
            _ => None,
        }
    }

    fn jsonb_holds(&mut self, list: &JsonTerm, texts: &[&str]) -> Expression {
        let (container, keys) = match (&list.column, &list.indexed_keys) {
            (Some(column), Some(keys)) => (column, &keys[..]),
            _ => (&list.whole, &[][..]),
        };
        let each = texts
            .iter()
            .map(|text| self.jsonb_contains(container, keys, Value::List(vec![(*text).into()])));
        Expression::any(each)
    }

    fn text_array_holds(
        &mut self,
        column: &str,
        item: &TextType,
        texts: &[&str],
    ) -> Option<Expression> {
        match item {
            TextType::Plain(plain @ (PlainText::Text | PlainText::Varchar)) => {
                let items: Vec<String> =
                    texts.iter().map(|text| self.text_parameter(text)).collect();
                // The first can use the index, and the second is exact.
                let operands = [column, &self.bytewise(column)];
                Some(overlaps_items(
                    column,
                    &operands,
                    &items,
                    plain.postgres_name(),
                ))
            }
            TextType::Uuid => {
                let uuids = texts.iter().filter(|text| is_uuid(text));
                let items: Vec<String> = uuids.map(|text| self.text_parameter(text)).collect();
                Some(overlaps_items(column, &[column], &items, "uuid"))
            }
            TextType::Enum(Some(name)) if !texts.is_empty() => {
                Some(overlaps(column, &[column], &self.enum_values(name, texts)))
            }
            _ => None,
        }
    }

    fn integer_array_holds(
        &mut self,
        column: &str,
        size: IntegerSize,
        values: &[&Value],
    ) -> Expression {
        let items: Vec<String> = values
            .iter()
            .filter_map(|value| ValueRef::of(value).as_number())
            .filter(|number| size.can_hold(*number))
            .map(|number| self.parameter(Value::Number(number), "bigint"))
            .collect();
        overlaps_items(column, &[column], &items, size.postgres_name())
    }
}

/// As [`overlaps`], with an array of these items, of which there may be none.
fn overlaps_items(
    column: &str,
    operands: &[&str],
    items: &[String],
    item_type: &str,
) -> Expression {
    if items.is_empty() {
        return false.into();
    }
    let array = format!("CAST(ARRAY[{}] AS {item_type}[])", items.join(", "));
    overlaps(column, operands, &array)
}

/// The rows in which each of `operands`, which stand for `column`, shares an item with `array`.
fn overlaps(column: &str, operands: &[&str], array: &str) -> Expression {
    let shares_item = operands
        .iter()
        .map(|operand| format!("{operand} && {array}"));
    // An array of several dimensions is a list of lists, which `&&` would look into.
    let is_flat = format!("array_ndims({column}) = 1");
    Expression::all(shares_item.chain([is_flat]).map(Expression::from))
}
