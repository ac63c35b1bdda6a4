//! Finds the regexes that a computed argument of `matches` could be.
//!
//! This is abstract interpretation over sets of constants: each node gives all the values that it
//! could take from the files alone. In `vars.names.exists(n, resource.id.matches("^" + n))` with
//! the names `a` and `b`, the variable `n` is one of {`a`, `b`}, and so the sum is one of
//! {`^a`, `^b`}. Whatever depends on the request gives the empty set.
//!
//! It may find too many or too few: the result only fills the table in which `matches` looks
//! before it compiles.

use super::arguments::Arguments;
use super::evaluate::range_items;
use super::scratch::Scratch;
use crate::model::expr::{Expr, Function, Macro, Op};
use crate::model::value::ValueRef;

/// How many combinations of its arguments' values a function is tried on.
const MAX_COMBINATIONS: usize = 100_000;

/// The strings that the computed patterns in a linked tree could be.
///
/// `defs` are the linked defs, by number. The search costs a step for each node and each value,
/// and finds less once `scratch` has run out.
pub fn possible_patterns<'a>(
    expr: &'a Expr,
    defs: &'a [Expr],
    scratch: &'a Scratch,
) -> impl Iterator<Item = &'a str> {
    let mut found = Vec::new();
    if expr.any(&|part| computed_pattern(part).is_some()) {
        let mut search = Search {
            defs,
            scratch,
            locals: Vec::new(),
        };
        search.collect_patterns(expr, &mut found);
    }
    found.into_iter().filter_map(|value| match value {
        ValueRef::Text(source) => Some(source),
        _ => None,
    })
}

/// The pattern, if `expr` calls `matches` with one that is not a constant.
fn computed_pattern(expr: &Expr) -> Option<&Expr> {
    match expr.as_call()? {
        (Function::Matches, [_, pattern]) if pattern.as_value().is_none() => Some(pattern),
        _ => None,
    }
}

/// The values that something could have.
type Candidates<'a> = Vec<ValueRef<'a>>;

struct Search<'a> {
    defs: &'a [Expr],
    scratch: &'a Scratch,
    /// The values of each comprehension's variable, the outermost first.
    locals: Vec<Candidates<'a>>,
}

impl<'a> Search<'a> {
    /// Adds the values of each computed pattern in `expr` to `found`.
    fn collect_patterns(&mut self, expr: &'a Expr, found: &mut Candidates<'a>) {
        if let Some(pattern) = computed_pattern(expr) {
            found.extend(self.values(pattern));
        }
        match (&expr.op, &expr.args[..]) {
            (Op::Comprehension(..), [range, body @ ..]) => {
                self.collect_patterns(range, found);
                let items = self.items(range);
                self.locals.push(items);
                for part in body {
                    self.collect_patterns(part, found);
                }
                self.locals.pop();
            }
            (_, args) => {
                for arg in args {
                    self.collect_patterns(arg, found);
                }
            }
        }
    }

    /// The values that `expr` can have which come from the files alone.
    fn values(&mut self, expr: &'a Expr) -> Candidates<'a> {
        if self.scratch.spend(1).is_err() {
            return Vec::new();
        }
        let values = match (&expr.op, &expr.args[..]) {
            _ if let Some(value) = expr.as_value() => vec![ValueRef::of(value)],
            (Op::Local(_, depth), _) => self
                .locals
                .get(*depth as usize)
                .cloned()
                .unwrap_or_default(),
            (Op::Def(_, number), _) => self.in_def(*number, Self::values),
            (Op::If | Op::OrElse, [.., one, other]) => {
                [self.values(one), self.values(other)].concat()
            }
            // A computed key could pick any member.
            (
                Op::Call(Function::Index | Function::OptionalIndex | Function::ChainedIndex),
                [container, key],
            ) if key.as_value().is_none() => self
                .values(container)
                .into_iter()
                .flat_map(members)
                .collect(),
            (Op::Call(function), _) => self.results(*function, expr),
            _ => Vec::new(),
        };
        self.if_affordable(values)
    }

    /// The values that a comprehension over `range` can give its variable.
    fn items(&mut self, range: &'a Expr) -> Candidates<'a> {
        if self.scratch.spend(1).is_err() {
            return Vec::new();
        }
        let items = match (&range.op, &range.args[..]) {
            (Op::Def(_, number), _) => self.in_def(*number, Self::items),
            (Op::If | Op::OrElse | Op::Call(Function::Add), [.., one, other]) => {
                [self.items(one), self.items(other)].concat()
            }
            (Op::List, items) => items.iter().flat_map(|item| self.values(item)).collect(),
            (Op::Comprehension(Macro::Filter, _), [inner, ..]) => self.items(inner),
            (Op::Comprehension(Macro::Map, _), [inner, .., transform]) => {
                let items = self.items(inner);
                self.locals.push(items);
                let transformed = self.values(transform);
                self.locals.pop();
                transformed
            }
            _ => self
                .values(range)
                .into_iter()
                .filter_map(range_items)
                .flatten()
                .collect(),
        };
        self.if_affordable(items)
    }

    /// Charges a step for each candidate, and gives none if the budget has run out.
    fn if_affordable(&self, candidates: Candidates<'a>) -> Candidates<'a> {
        match self.scratch.spend(candidates.len()) {
            Ok(()) => candidates,
            Err(_) => Vec::new(),
        }
    }

    /// Runs `search` on the body of a def, which sees no variable of the place that uses it.
    fn in_def(
        &mut self,
        number: u32,
        search: fn(&mut Self, &'a Expr) -> Candidates<'a>,
    ) -> Candidates<'a> {
        let Some(body) = self.defs.get(number as usize) else {
            return Vec::new();
        };
        let outer_locals = std::mem::take(&mut self.locals);
        let found = search(self, body);
        self.locals = outer_locals;
        found
    }

    /// What a function gives for each combination of its arguments' values.
    fn results(&mut self, function: Function, call: &'a Expr) -> Candidates<'a> {
        let mut combinations = vec![Vec::new()];
        for arg in &call.args {
            let values = self.values(arg);
            if combinations.len().saturating_mul(values.len()) > MAX_COMBINATIONS {
                return Vec::new();
            }
            let mut longer = Vec::new();
            for start in &combinations {
                for value in &values {
                    longer.push([&start[..], &[*value]].concat());
                }
            }
            combinations = longer;
        }
        let mut results = Vec::new();
        for values in combinations {
            if let Ok(result) = function.apply(&Arguments::of(call, values, self.scratch)) {
                results.push(result);
            }
        }
        results
    }
}

/// The items of a list, or the values of a map.
fn members(container: ValueRef<'_>) -> Candidates<'_> {
    match container {
        ValueRef::List(items) => items.iter().map(ValueRef::of).collect(),
        ValueRef::Map(map) => map.iter().map(|(_, value)| ValueRef::of(value)).collect(),
        _ => Vec::new(),
    }
}
