//! Going through lists, and searching them.
//!
//! A search that finds its needle is true. One that does not is false only if the list is empty, or
//! has items of the needle's kind and all of those are exact. Otherwise it is unknown: `1` is not
//! in `["1", 2]`, but whether it is in `["1"]` is unknown.

use super::comparison::Orderings;
use super::expression::Expression;
use super::json_rows::ItemTable;
use super::refusal::Written;
use super::value::{Cases, Form, has_overlap, known, where_form};
use super::writer::Writer;
use crate::expr::range_items;
use crate::model::answer::Connective;
use crate::model::value::{Kind, Value, ValueRef};

/// Gives the rows in which something holds of one item of a list.
type ItemTest<'t, 'w> = &'t mut dyn FnMut(&mut Writer<'w>, &Cases) -> Written;

impl<'w> Writer<'w> {
    /// Joins `test` over the items of a list or the keys of a map: with `And` it must hold of every
    /// one, and with `Or` of some. Of anything but a list or a map, this selects no row.
    pub(super) fn over_items(
        &mut self,
        range: &Form,
        connective: Connective,
        test: ItemTest<'_, 'w>,
    ) -> Written {
        match range {
            Form::List(list) => {
                let table = self.items(list)?;
                self.over_table(&table, connective, test)
            }
            Form::Map(map) => {
                let table = self.keys(map)?;
                self.over_table(&table, connective, test)
            }
            Form::Items(items) => {
                Expression::try_join(connective, items.iter().map(|item| test(self, item)))
            }
            Form::Known(value) if let Some(items) = range_items(ValueRef::of(value)) => {
                let mut parts = Vec::new();
                for item in items {
                    let part = test(self, &known(item.to_value()))?;
                    parts.push(self.charged(part)?);
                }
                Ok(Expression::join(connective, parts))
            }
            _ => Ok(false.into()),
        }
    }

    fn over_table(
        &mut self,
        table: &ItemTable,
        connective: Connective,
        test: ItemTest<'_, 'w>,
    ) -> Written {
        let exists = |wanted: Expression| {
            if wanted.is_never() {
                return wanted;
            }
            format!("EXISTS {}", table.select("1", wanted)).into()
        };
        let holds = test(self, &table.item)?;
        Ok(match connective {
            Connective::Or => exists(holds),
            // It holds of every item if there is none of which it does not.
            Connective::And => exists(holds.not_true()).not_true(),
        })
    }

    /// The rows in which `test` holds of some item of a list that is of this kind.
    fn some_item_of_kind(
        &mut self,
        list: &Form,
        kind: Kind,
        mut test: impl FnMut(&mut Self, &Form) -> Written,
    ) -> Written {
        self.over_items(list, Connective::Or, &mut |writer, item| {
            writer.by_case(item, |writer, form| {
                if form.kind() == kind {
                    test(writer, form)
                } else {
                    Ok(false.into())
                }
            })
        })
    }

    /// The rows in which the search of `list` for `needle` is exactly `want`. The needle may be a
    /// null item of another list.
    pub(super) fn holds(&mut self, list: &Form, needle: &Cases, want: bool) -> Written {
        let test = self.by_case(needle, |writer, needle| {
            writer.holds_form(list, needle, want)
        })?;
        if want || !has_overlap(needle) || !may_mix_booleans_and_numbers(list) {
            return Ok(test);
        }
        // A 1 that may also be `true` must be found in neither reading.
        let is_found = self.holds(list, needle, true)?;
        Ok(Expression::all([test, is_found.not_true()]))
    }

    fn holds_form(&mut self, list: &Form, needle: &Form, want: bool) -> Written {
        match (list, needle) {
            (Form::Known(Value::List(items)), _) => self.known_list_holds(items, needle, want),
            (_, Form::Known(value)) => self.holds_any_known(list, &[value], want),
            _ => {
                let is_found = self.some_item_of_kind(list, needle.kind(), |writer, item| {
                    writer.compare([item, needle], Orderings::EQUAL)
                })?;
                if want {
                    return Ok(is_found);
                }
                Ok(Expression::all([
                    self.is_exact(needle)?,
                    is_found.not_true(),
                    self.miss_is_false(list, needle.kind())?,
                ]))
            }
        }
    }

    fn known_list_holds(&mut self, items: &[Value], needle: &Form, want: bool) -> Written {
        let alike = || items.iter().filter(|item| item.kind() == needle.kind());
        let exact: Vec<&Value> = alike()
            .filter(|item| ValueRef::of(item).is_exact())
            .collect();
        let miss_is_false =
            items.is_empty() || (!exact.is_empty() && exact.len() == alike().count());
        if !want && !miss_is_false {
            return Ok(false.into());
        }
        self.among(needle, &exact, want)
    }

    /// The rows in which a search that finds nothing of this kind is false, and not unknown.
    fn miss_is_false(&mut self, list: &Form, kind: Kind) -> Written {
        let is_empty = match list {
            Form::List(json) => self.is_empty_list(json),
            _ => self.over_items(list, Connective::And, &mut |_, _| Ok(false.into()))?,
        };
        let has_alike = self.over_items(list, Connective::Or, &mut |_, item| {
            Ok(where_form(item, |form| form.kind() == kind))
        })?;
        let has_inexact = self.some_item_of_kind(list, kind, |writer, item| {
            Ok(writer.is_exact(item)?.not_true())
        })?;
        Ok(Expression::all([
            Expression::any([is_empty, has_alike]),
            has_inexact.not_true(),
        ]))
    }

    /// The rows in which a list that is not known holds one of `values`, or with `want` false
    /// surely holds none of them.
    fn holds_any_known(&mut self, list: &Form, values: &[&Value], want: bool) -> Written {
        let exact: Vec<&Value> = values
            .iter()
            .copied()
            .filter(|value| ValueRef::of(value).is_exact())
            .collect();
        let mut kinds: Vec<Kind> = exact.iter().map(|value| value.kind()).collect();
        kinds.sort_unstable_by_key(|kind| *kind as u8);
        kinds.dedup();

        let mut parts = Vec::new();
        // The search for a value that is not exact is never false.
        if !want && exact.len() < values.len() {
            parts.push(false.into());
        }
        for kind in kinds {
            let alike: Vec<&Value> = exact
                .iter()
                .copied()
                .filter(|value| value.kind() == kind)
                .collect();
            let is_found = self.finds_any(list, kind, &alike)?;
            if want {
                parts.push(is_found);
            } else {
                parts.push(is_found.not_true());
                parts.push(self.miss_is_false(list, kind)?);
            }
        }
        Ok(Expression::join(Connective::Or.for_outcome(want), parts))
    }

    /// The rows in which a list holds one of `values`, which are exact and of this kind.
    fn finds_any(&mut self, list: &Form, kind: Kind, values: &[&Value]) -> Written {
        if let Form::List(json) = list
            && let Some(test) = self.finds_by_index(json, kind, values)
        {
            return Ok(test);
        }
        self.some_item_of_kind(list, kind, |writer, item| writer.among(item, values, true))
    }

    /// The rows in which it is exactly `want` that the list holds any of the needles (`Or`), or all
    /// of them (`And`).
    pub(super) fn holds_several(
        &mut self,
        connective: Connective,
        [list, needles]: [&Form; 2],
        want: bool,
    ) -> Written {
        if list.kind() != Kind::List || needles.kind() != Kind::List {
            return Ok(false.into());
        }
        match (connective, list, needles) {
            (Connective::Or, Form::List(_) | Form::Items(_), Form::Known(Value::List(values))) => {
                let values: Vec<&Value> = values.iter().collect();
                self.holds_any_known(list, &values, want)
            }
            // To share an item is symmetric, and the other way round it may use an index.
            (Connective::Or, Form::Known(_), Form::List(_)) if want => {
                self.holds_several(connective, [needles, list], want)
            }
            _ => self.over_items(
                needles,
                connective.for_outcome(want),
                &mut |writer, needle| writer.holds(list, needle, want),
            ),
        }
    }
}

fn may_mix_booleans_and_numbers(list: &Form) -> bool {
    let Form::Known(Value::List(items)) = list else {
        return true;
    };
    let has = |kind| items.iter().any(|item| item.kind() == kind);
    has(Kind::Bool) && has(Kind::Number)
}
