//! Going through lists, and searching them.

use super::column_type::{ColumnType, NumberType, TextType};
use super::comparison::Outcomes;
use super::expression::Expression;
use super::json::Json;
use super::number::FEW_VALUES;
use super::text::is_uuid;
use super::value::{Cases, Form, has_twins, known, where_form};
use super::{Writer, Written};
use crate::expr::range_items;
use crate::model::answer::Dialect::Postgres;
use crate::model::value::{Kind, Value, ValueRef};

impl Writer<'_> {
    /// Whether `test` selects some item of a list or key of a map, or `every` one.
    pub(super) fn over_items(
        &mut self,
        range: &Form,
        every: bool,
        test: &mut dyn FnMut(&mut Self, &Cases) -> Written,
    ) -> Written {
        let rows = match range {
            Form::List(list) => self.items(list)?,
            Form::Map(map) => self.keys(map)?,
            Form::Items(items) => {
                return Ok(Expression::join(
                    items
                        .iter()
                        .map(|item| test(self, item))
                        .collect::<Written<Vec<_>>>()?,
                    every,
                ));
            }
            _ => {
                let Some(items) = range.as_known().map(ValueRef::of).and_then(range_items) else {
                    return Ok(false.into());
                };
                let each = items.map(|item| {
                    test(self, &known(item.to_value())).and_then(|test| self.paid(test))
                });
                return Ok(Expression::join(each.collect::<Written<Vec<_>>>()?, every));
            }
        };
        let wanted = test(self, &rows.item)?;
        let wanted = if every { wanted.not_true() } else { wanted };
        let found: Expression = if wanted.is_never() {
            false.into()
        } else {
            format!("EXISTS {}", rows.select("1", wanted)).into()
        };
        Ok(if every { found.not_true() } else { found })
    }

    /// Whether the list holds the needle, which may be a null item of another list.
    pub(super) fn holds(&mut self, list: &Form, needle: &Cases, want: bool) -> Written {
        let test = self.by_case(needle, |writer, needle| {
            writer.holds_form(list, needle, want)
        })?;
        let is_mixed = |items: &[Value]| {
            [Kind::Bool, Kind::Number]
                .iter()
                .all(|kind| items.iter().any(|it| it.kind() == *kind))
        };
        if want
            || !has_twins(needle)
            || matches!(list, Form::Known(Value::List(items)) if !is_mixed(items))
        {
            return Ok(test);
        }
        Ok(Expression::all([
            test,
            self.holds(list, needle, true)?.not_true(),
        ]))
    }

    fn holds_form(&mut self, list: &Form, needle: &Form, want: bool) -> Written {
        match (list, needle) {
            (Form::Known(Value::List(items)), _) => {
                let alike = || items.iter().filter(|item| item.kind() == needle.kind());
                let exact: Vec<&Value> = alike()
                    .filter(|item| ValueRef::of(item).is_exact())
                    .collect();
                let is_in_doubt =
                    exact.len() < alike().count() || exact.is_empty() && !items.is_empty();
                if !want && is_in_doubt {
                    Ok(false.into())
                } else {
                    self.among(needle, &exact, want)
                }
            }
            (_, Form::Known(value)) => self.holds_known(list, &[value], want),
            _ => {
                let found = self.over_items(list, false, &mut |writer, item| {
                    writer.by_case(item, |writer, item| {
                        writer.compare([item, needle], Outcomes::EQUAL)
                    })
                })?;
                if want {
                    return Ok(found);
                }
                Ok(Expression::all([
                    self.is_exact(needle)?,
                    found.not_true(),
                    self.can_lack(list, needle.kind())?,
                ]))
            }
        }
    }

    /// Whether a search that finds nothing is false: the list is empty, or has items of this kind and all are exact.
    fn can_lack(&mut self, list: &Form, kind: Kind) -> Written {
        let is_empty = match list {
            Form::List(json) => format!("{} = 0", self.length(json)).into(),
            _ => self.over_items(list, true, &mut |_, _| Ok(false.into()))?,
        };
        let has_alike = self.over_items(list, false, &mut |_, item| {
            Ok(where_form(item, |form| form.kind() == kind))
        })?;
        let has_inexact = self.over_items(list, false, &mut |writer, item| {
            writer.by_case(item, |writer, form| {
                Ok(if form.kind() == kind {
                    writer.is_exact(form)?.not_true()
                } else {
                    false.into()
                })
            })
        })?;
        Ok(Expression::all([
            Expression::any([is_empty, has_alike]),
            has_inexact.not_true(),
        ]))
    }

    /// Whether a list in the row holds some of these values, or none of them.
    fn holds_known(&mut self, list: &Form, values: &[&Value], want: bool) -> Written {
        let exact: Vec<&Value> = values
            .iter()
            .copied()
            .filter(|value| ValueRef::of(value).is_exact())
            .collect();
        let mut kinds: Vec<Kind> = exact.iter().map(|value| value.kind()).collect();
        kinds.sort_unstable_by_key(|kind| *kind as u8);
        kinds.dedup();
        let mut parts = vec![(!want && exact.len() == values.len()).into()];
        for kind in kinds {
            let alike: Vec<&Value> = exact
                .iter()
                .copied()
                .filter(|value| value.kind() == kind)
                .collect();
            let found = match if let Form::List(json) = list {
                self.by_index(json, &alike)
            } else {
                None
            } {
                Some(found) => found,
                None => self.over_items(list, false, &mut |writer, item| {
                    writer.by_case(item, |writer, item| {
                        if item.kind() == kind {
                            writer.among(item, &alike, true)
                        } else {
                            Ok(false.into())
                        }
                    })
                })?,
            };
            parts.extend(if want {
                vec![found]
            } else {
                vec![found.not_true(), self.can_lack(list, kind)?]
            });
        }
        Ok(Expression::join(parts, !want))
    }

    /// Whether it holds one of some values of one kind, said with an operator that PostgreSQL has indexes for.
    fn by_index(&mut self, list: &Json, values: &[&Value]) -> Option<Expression> {
        let texts: Vec<&str> = values
            .iter()
            .filter_map(|value| value.as_str())
            .filter(|text| self.can_hold(text))
            .collect();
        let is_text = self.dialect == Postgres && values.first()?.kind() == Kind::Text;
        let Some((column, item)) = &list.array else {
            let (column, keys) = list
                .column
                .as_ref()
                .zip(list.indexed_keys.as_deref())
                .unwrap_or((&list.whole, &[]));
            let each =
                |text: &&str| self.jsonb_contains(column, keys, Value::List(vec![(*text).into()]));
            return (is_text && texts.len() <= FEW_VALUES)
                .then(|| Expression::any(texts.iter().map(each).collect::<Vec<_>>()));
        };
        let (kind, held): (&str, Vec<String>) = match item {
            ColumnType::Text(TextType::Plain(kind @ ("text" | "varchar"))) if is_text => (
                kind,
                texts.iter().map(|text| self.text_parameter(text)).collect(),
            ),
            ColumnType::Text(TextType::Uuid) if is_text => (
                "uuid",
                texts
                    .iter()
                    .filter(|text| is_uuid(text))
                    .map(|text| self.text_parameter(text))
                    .collect(),
            ),
            ColumnType::Text(TextType::Enum(Some(name))) if is_text && !texts.is_empty() => {
                return Some(flat(
                    column,
                    [format!("{column} && {}", self.enum_values(name, &texts))],
                ));
            }
            ColumnType::Number(NumberType::Integer(kind))
                if values.first()?.kind() == Kind::Number =>
            {
                let limit = 2_f64.powi(if *kind == "smallint" {
                    15
                } else if *kind == "integer" {
                    31
                } else {
                    63
                });
                let numbers = values
                    .iter()
                    .filter_map(|value| ValueRef::of(value).as_number());
                let held = numbers
                    .filter(|number| number.fract() == 0.0 && (-limit..limit).contains(number));
                (
                    kind,
                    held.map(|number| self.parameter(Value::Number(number), "bigint"))
                        .collect(),
                )
            }
            _ => return None,
        };
        if held.is_empty() {
            return Some(false.into());
        }
        let array = format!("CAST(ARRAY[{}] AS {kind}[])", held.join(", "));
        let exact = matches!(kind, "text" | "varchar")
            .then(|| format!("{} && {array}", self.bytewise(column)));
        Some(flat(
            column,
            [format!("{column} && {array}")].into_iter().chain(exact),
        ))
    }

    /// Whether the list holds any, or all, of the needles.
    pub(super) fn holds_some(
        &mut self,
        [list, needles]: [&Form; 2],
        any: bool,
        want: bool,
    ) -> Written {
        match (list, needles) {
            _ if list.kind() != Kind::List || needles.kind() != Kind::List => Ok(false.into()),
            (_, Form::Known(Value::List(values))) if any && list.as_known().is_none() => {
                self.holds_known(list, &values.iter().collect::<Vec<_>>(), want)
            }
            (Form::Known(_), Form::List(_)) if any && want => {
                self.holds_some([needles, list], any, want)
            }
            _ => self.over_items(needles, any != want, &mut |writer, needle| {
                writer.holds(list, needle, want)
            }),
        }
    }
}

/// An array of several dimensions is a list of lists, which PostgreSQL's operators would look into.
fn flat(column: &str, tests: impl IntoIterator<Item = String>) -> Expression {
    Expression::all(
        tests
            .into_iter()
            .chain([format!("array_ndims({column}) = 1")])
            .map(Expression::from),
    )
}
