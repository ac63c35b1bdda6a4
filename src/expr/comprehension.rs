//! `all`, `exists`, `exists_one`, `filter` and `map`.

use super::evaluator::Evaluated;
use super::{Environment, Evaluator, Fault, Silent, Tracer};
use crate::model::answer::{Observation, StepKind};
use crate::model::expr::{Expr, Macro};
use crate::model::value::{Kind, Truth, Value, ValueRef};

/// One that took more steps than this is remembered for the rest of the decision.
const WORTH_REMEMBERING: u64 = 64;

/// The items of a list, or the keys of a map.
pub fn range_items<'a>(range: ValueRef<'a>) -> Option<impl Iterator<Item = ValueRef<'a>>> {
    let (list, map) = match range {
        ValueRef::List(items) => (items, None),
        ValueRef::Map(map) => (&[][..], Some(map)),
        _ => return None,
    };
    let keys = map
        .into_iter()
        .flat_map(|map| map.iter())
        .filter(|(_, value)| **value != Value::Null);
    Some(
        list.iter()
            .map(ValueRef::of)
            .chain(keys.map(|(key, _)| ValueRef::Text(key))),
    )
}

impl<'a, E: Environment<'a>, T: Tracer> Evaluator<'a, E, T> {
    pub(super) fn comprehension(
        &mut self,
        expr: &'a Expr,
        kind: Macro,
        variable: &str,
    ) -> Evaluated<'a> {
        let (is_closed, scratch) = (self.locals.is_empty() && !T::THOROUGH, self.facts.scratch());
        if let Some(known) = self
            .memo
            .as_ref()
            .filter(|_| is_closed)
            .and_then(|memo| memo.comprehensions.get(expr))
        {
            return *known;
        }
        let (before, range) = (scratch.steps(), expr.args.first()?);
        let range = match self.present(range)? {
            value @ (ValueRef::List(_) | ValueRef::Map(_)) => value,
            other => {
                return self
                    .fail(|| Fault::Mistyped(0, Kind::List).about(range.bare(), other.kind()));
            }
        };
        if T::THOROUGH {
            return self.traced(expr, kind, variable, range);
        }
        let value = self.run(expr, kind, range).0;
        if is_closed && scratch.steps() - before > WORTH_REMEMBERING {
            self.memo
                .get_or_insert_default()
                .comprehensions
                .insert(expr, value);
        }
        value
    }

    /// A list may be long, so a trace shows only the item that settled it or left it unknown.
    fn traced(
        &mut self,
        expr: &'a Expr,
        kind: Macro,
        variable: &str,
        range: ValueRef<'a>,
    ) -> Evaluated<'a> {
        let mut quiet = Evaluator {
            locals: self.locals.clone(),
            ..Evaluator::new(self.facts, Silent)
        };
        let (value, telling) = quiet.run(expr, kind, range);
        if value.is_none() {
            self.afford(expr, self.facts.scratch().spend(0))?;
        }
        if let Some(item) = telling {
            self.tracer.saw(|| Observation {
                path: if variable.contains(',') {
                    format!("[{variable}]")
                } else {
                    variable.to_owned()
                },
                value: item.brief(),
            });
            self.locals.push(item);
            match (kind, &expr.args[1..]) {
                (Macro::Map, [filter @ .., body])
                    if self.all(filter, Self::test) == Truth::True =>
                {
                    self.step(
                        StepKind::Test,
                        || body.to_string(),
                        |it| it.present(body).map_or(Truth::Unknown, |_| Truth::True),
                    );
                }
                (Macro::Map, _) => {}
                (_, tests) => _ = self.all(tests, Self::test),
            }
            self.locals.pop();
        }
        value
    }

    /// The value, and the item that is the reason for it.
    fn run(
        &mut self,
        expr: &'a Expr,
        kind: Macro,
        range: ValueRef<'a>,
    ) -> (Evaluated<'a>, Option<ValueRef<'a>>) {
        let (scratch, parts) = (self.facts.scratch(), &expr.args[1..]);
        let (tests, made) = if kind == Macro::Map {
            parts.split_at(parts.len() - 1)
        } else {
            (parts, &[][..])
        };
        let weight: usize = parts.iter().map(Expr::size).sum();
        let (mut kept, mut count, mut doubtful) = (Vec::new(), 0, None);
        if scratch
            .spend(
                weight
                    + if let ValueRef::Map(map) = range {
                        map.len() / super::cost::MAP_KEYS_PER_STEP
                    } else {
                        0
                    },
            )
            .is_err()
        {
            return (None, None);
        }
        // The order of a map's keys does not survive gRPC, so it must not show in a list that is made of them.
        let (mut items, mut keys) = (range_items(range).into_iter().flatten(), Vec::new());
        if matches!(
            (range, kind),
            (ValueRef::Map(_), Macro::Filter | Macro::Map)
        ) {
            keys.extend(&mut items);
            keys.sort_unstable_by_key(|key| {
                if let ValueRef::Text(key) = *key {
                    key
                } else {
                    ""
                }
            });
        }
        for item in items.chain(keys) {
            if scratch.spend(weight).is_err() {
                return (None, None);
            }
            self.locals.push(item);
            let truth = tests.first().map_or(Truth::True, |test| self.test(test));
            let new = made
                .first()
                .filter(|_| truth == Truth::True)
                .map(|body| self.item(body));
            self.locals.pop();
            match (kind, truth) {
                (Macro::All, Truth::False) | (Macro::Exists, Truth::True) => {
                    return (Some(ValueRef::Bool(truth == Truth::True)), Some(item));
                }
                (Macro::All | Macro::Exists, Truth::Unknown) => doubtful = doubtful.or(Some(item)),
                (_, Truth::Unknown) => return (None, Some(item)),
                (Macro::Filter | Macro::Map, Truth::True) => {
                    match new.unwrap_or_else(|| scratch.copy(item).ok()) {
                        Some(value) => kept.push(value),
                        None => return (None, Some(item)),
                    }
                }
                (_, truth) => count += usize::from(truth == Truth::True),
            }
        }
        let value = match kind {
            Macro::All | Macro::Exists => doubtful
                .is_none()
                .then_some(ValueRef::Bool(kind == Macro::All)),
            Macro::ExistsOne => Some(ValueRef::Bool(count == 1)),
            Macro::Filter | Macro::Map => Some(scratch.keep(Value::List(kept))),
        };
        (value, doubtful)
    }
}
