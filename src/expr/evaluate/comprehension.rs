//! CEL's comprehensions: `all`, `exists`, `exists_one`, `filter` and `map`.
//!
//! `all` and `exists` are Kleene's `and` and `or` over the items, so one item can settle them even
//! if others are unknown. The other three need every item, and are unknown if any is.
//!
//! Each item costs one step for each node of the body, which is what bounds nested loops.

use super::evaluator::{Environment, Evaluated, Evaluator};
use crate::expr::cost;
use crate::expr::fault::Fault;
use crate::expr::tracer::{Silent, Tracer};
use crate::model::answer::{Observation, StepKind};
use crate::model::expr::{Expr, Macro};
use crate::model::value::{Kind, Truth, Value, ValueRef};

/// A comprehension that took more steps than this is remembered for the rest of the decision.
const WORTH_REMEMBERING: u64 = 64;

/// What a comprehension runs over: the items of a list, or those keys of a map whose values are
/// not null. `None` for any other value.
pub fn range_items<'a>(range: ValueRef<'a>) -> Option<impl Iterator<Item = ValueRef<'a>>> {
    // One of the two is empty, so that both cases give one type of iterator.
    let (list, map) = match range {
        ValueRef::List(items) => (items, None),
        ValueRef::Map(map) => (&[][..], Some(map)),
        _ => return None,
    };
    let keys = map
        .into_iter()
        .flat_map(|map| map.iter())
        .filter(|(_, value)| **value != Value::Null)
        .map(|(key, _)| ValueRef::Text(key));
    Some(list.iter().map(ValueRef::of).chain(keys))
}

/// What came of running a comprehension's loop.
struct LoopResult<'a> {
    value: Evaluated<'a>,
    /// The item that settled the value or left it unknown, if one did.
    witness: Option<ValueRef<'a>>,
}

impl<'a> LoopResult<'a> {
    const OVER_BUDGET: Self = Self {
        value: None,
        witness: None,
    };

    fn unknown_at(item: ValueRef<'a>) -> Self {
        Self {
            value: None,
            witness: Some(item),
        }
    }
}

/// What a comprehension evaluates for each item.
struct Body<'a> {
    /// `None` only for a `map` without a filter.
    test: Option<&'a Expr>,
    /// What `map` makes of an item.
    transform: Option<&'a Expr>,
}

impl<'a> Body<'a> {
    fn of(comprehension: &'a Expr, kind: Macro) -> Self {
        match (kind, &comprehension.args[1..]) {
            (Macro::Map, [filter @ .., transform]) => Self {
                test: filter.first(),
                transform: Some(transform),
            },
            (_, parts) => Self {
                test: parts.first(),
                transform: None,
            },
        }
    }
}

impl<'a, E: Environment<'a>, T: Tracer> Evaluator<'a, E, T> {
    /// Evaluates an [`Op::Comprehension`](crate::model::expr::Op::Comprehension).
    pub(super) fn comprehension(
        &mut self,
        expr: &'a Expr,
        kind: Macro,
        variable: &str,
    ) -> Evaluated<'a> {
        // Inside another comprehension, its value may depend on that one's variable.
        let may_remember = self.locals.is_empty() && !T::THOROUGH;
        if may_remember
            && let Some(memo) = &self.memo
            && let Some(remembered) = memo.comprehensions.get(expr)
        {
            return *remembered;
        }
        let scratch = self.facts.scratch();
        let steps_before = scratch.steps();
        let range_expr = expr.args.first()?;
        let range = self.present(range_expr)?;
        if !matches!(range, ValueRef::List(_) | ValueRef::Map(_)) {
            let fault = Fault::Mistyped(0, Kind::List);
            return self.fail(|| fault.about(range_expr.bare(), range.kind()));
        }
        if T::THOROUGH {
            return self.traced_loop(expr, kind, variable, range);
        }
        let value = self.run_loop(expr, kind, range).value;
        if may_remember && scratch.steps() - steps_before > WORTH_REMEMBERING {
            let memo = self.memo.get_or_insert_default();
            memo.comprehensions.insert(expr, value);
        }
        value
    }

    /// A list may be long, so this runs the loop in silence and then traces only its witness.
    fn traced_loop(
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
        let LoopResult { value, witness } = quiet.run_loop(expr, kind, range);
        if value.is_none() {
            self.or_unknown(expr, self.facts.scratch().check_budget())?;
        }
        if let Some(item) = witness {
            self.trace_item(Body::of(expr, kind), variable, item);
        }
        value
    }

    /// Evaluates the body once more for `item`, for the sake of the trace.
    fn trace_item(&mut self, body: Body<'a>, variable: &str, item: ValueRef<'a>) {
        self.tracer.saw(|| {
            let is_pair = variable.contains(',');
            Observation {
                path: if is_pair {
                    format!("[{variable}]")
                } else {
                    variable.to_owned()
                },
                value: item.brief(),
            }
        });
        self.locals.push(item);
        let truth = body.test.map_or(Truth::True, |test| self.test(test));
        if let Some(transform) = body.transform
            && truth == Truth::True
        {
            self.step(
                StepKind::Test,
                || transform.to_string(),
                |evaluator| match evaluator.present(transform) {
                    Some(_) => Truth::True,
                    None => Truth::Unknown,
                },
            );
        }
        self.locals.pop();
    }

    /// Runs the body for each item of `range`, until the value is settled.
    fn run_loop(&mut self, expr: &'a Expr, kind: Macro, range: ValueRef<'a>) -> LoopResult<'a> {
        let scratch = self.facts.scratch();
        let body = Body::of(expr, kind);
        let steps_per_item: usize = expr.args[1..].iter().map(Expr::size).sum();
        let steps_for_keys = match range {
            ValueRef::Map(map) => map.len() / cost::MAP_KEYS_PER_STEP,
            _ => 0,
        };
        if scratch.spend(steps_per_item + steps_for_keys).is_err() {
            return LoopResult::OVER_BUDGET;
        }

        // The order of a map's keys does not survive gRPC, so it must not show in a list that is
        // made of them. In that case the keys move from `items` to `sorted_keys`.
        let mut items = range_items(range).into_iter().flatten();
        let mut sorted_keys = Vec::new();
        if matches!(range, ValueRef::Map(_)) && kind.gives_list() {
            sorted_keys.extend(&mut items);
            sorted_keys.sort_unstable_by_key(|key| match *key {
                ValueRef::Text(key) => key,
                _ => "",
            });
        }

        let mut list = Vec::new();
        let mut true_count = 0_usize;
        let mut first_unknown = None;
        for item in items.chain(sorted_keys) {
            if scratch.spend(steps_per_item).is_err() {
                return LoopResult::OVER_BUDGET;
            }
            self.locals.push(item);
            let truth = body.test.map_or(Truth::True, |test| self.test(test));
            let transformed = match body.transform {
                Some(transform) if truth == Truth::True => Some(self.item(transform)),
                _ => None,
            };
            self.locals.pop();

            match (kind, truth) {
                (Macro::All, Truth::False) | (Macro::Exists, Truth::True) => {
                    return LoopResult {
                        value: Some(ValueRef::Bool(truth == Truth::True)),
                        witness: Some(item),
                    };
                }
                // A later item may still settle these two.
                (Macro::All | Macro::Exists, Truth::Unknown) => {
                    first_unknown = first_unknown.or(Some(item));
                }
                (_, Truth::Unknown) => return LoopResult::unknown_at(item),
                (Macro::Filter | Macro::Map, Truth::True) => {
                    match transformed.unwrap_or_else(|| scratch.copy(item).ok()) {
                        Some(value) => list.push(value),
                        None => return LoopResult::unknown_at(item),
                    }
                }
                (_, truth) => true_count += usize::from(truth == Truth::True),
            }
        }

        if let Some(item) = first_unknown {
            return LoopResult::unknown_at(item);
        }
        let value = match kind {
            Macro::All => ValueRef::Bool(true),
            Macro::Exists => ValueRef::Bool(false),
            Macro::ExistsOne => ValueRef::Bool(true_count == 1),
            Macro::Filter | Macro::Map => scratch.keep(Value::List(list)),
        };
        LoopResult {
            value: Some(value),
            witness: None,
        }
    }
}
