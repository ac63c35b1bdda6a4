//! Regexes that the files spell out, but that reach `matches` by way of a list, a map, a branch or a def, as in
//! `vars.blocked.exists(p, resource.id.matches(p))`. Compiling one costs far more than a decision, so it is done at load.
//!
//! The search works out the values that the pattern could have. It may find too many or too few: the result is only
//! a table in which `matches` looks before it compiles.

use super::{Arguments, Flavour, Scratch, compile_regex, range_items};
use crate::model::collections::HashMap;
use crate::model::expr::{Expr, Function, Macro, Op, Regex};
use crate::model::memory::MemoryBudget;
use crate::model::text::Text;
use crate::model::value::{Value, ValueRef};

/// What all of a directory's regexes of this kind may take. Any further ones are compiled when they are used.
const MAX_COMPILED_BYTES: usize = 128 << 20;
/// How many values a function's arguments may have between them.
const MAX_COMBINATIONS: usize = 100_000;

/// By their source. `None` for text that is no regex.
#[derive(Default)]
pub struct ConstantRegexes {
    compiled: HashMap<Text, Option<Regex>>,
    bytes: usize,
}

impl ConstantRegexes {
    pub fn get(&self, source: &str) -> Option<Option<&Regex>> {
        self.compiled.get(source).map(Option::as_ref)
    }

    pub fn is_empty(&self) -> bool {
        self.compiled.is_empty()
    }

    /// Adds those of a linked tree. `defs` are the linked defs, by number. The search spends from `scratch`.
    pub fn add(&mut self, expr: &Expr, defs: &[Expr], scratch: &Scratch, room: &MemoryBudget<'_>) {
        if !expr.any(&has_computed_pattern) {
            return;
        }
        let mut sources = Vec::new();
        Search {
            defs,
            scratch,
            locals: Vec::new(),
        }
        .patterns(expr, &mut sources);
        for source in sources {
            let ValueRef::Text(source) = source else {
                continue;
            };
            if self.compiled.contains_key(source) {
                continue;
            }
            let regex = compile_regex(source, Flavour::Re2).ok();
            let bytes = source.len()
                + regex
                    .as_ref()
                    .map_or(0, |regex| regex.compiled.memory_usage());
            self.bytes += bytes;
            if self.bytes > MAX_COMPILED_BYTES || !room.claim(bytes) {
                return;
            }
            self.compiled.insert(source.into(), regex);
        }
    }
}

fn has_computed_pattern(expr: &Expr) -> bool {
    matches!(expr.as_call(), Some((Function::Matches, [_, pattern])) if pattern.as_value().is_none())
}

struct Search<'a> {
    defs: &'a [Expr],
    scratch: &'a Scratch,
    /// The values of each comprehension's variable, the outermost first.
    locals: Vec<Vec<ValueRef<'a>>>,
}

impl<'a> Search<'a> {
    /// Adds the values of each computed pattern in `expr` to `found`.
    fn patterns(&mut self, expr: &'a Expr, found: &mut Vec<ValueRef<'a>>) {
        if has_computed_pattern(expr) {
            found.extend(self.values(&expr.args[1]));
        }
        match (&expr.op, &expr.args[..]) {
            (Op::Comprehension(..), [range, body @ ..]) => {
                self.patterns(range, found);
                let items = self.items(range);
                self.locals.push(items);
                for part in body {
                    self.patterns(part, found);
                }
                self.locals.pop();
            }
            (_, args) => {
                for arg in args {
                    self.patterns(arg, found);
                }
            }
        }
    }

    /// The values that `expr` can have which come from the files alone.
    fn values(&mut self, expr: &'a Expr) -> Vec<ValueRef<'a>> {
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
        if self.scratch.spend(values.len()).is_ok() {
            values
        } else {
            Vec::new()
        }
    }

    /// The values that a comprehension over `range` can give its variable.
    fn items(&mut self, range: &'a Expr) -> Vec<ValueRef<'a>> {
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
            (Op::Comprehension(Macro::Map, _), [inner, .., body]) => {
                let items = self.items(inner);
                self.locals.push(items);
                let made = self.values(body);
                self.locals.pop();
                made
            }
            _ => self
                .values(range)
                .into_iter()
                .filter_map(range_items)
                .flatten()
                .collect(),
        };
        if self.scratch.spend(items.len()).is_ok() {
            items
        } else {
            Vec::new()
        }
    }

    fn in_def(
        &mut self,
        number: u32,
        search: fn(&mut Self, &'a Expr) -> Vec<ValueRef<'a>>,
    ) -> Vec<ValueRef<'a>> {
        let Some(body) = self.defs.get(number as usize) else {
            return Vec::new();
        };
        let outer = std::mem::take(&mut self.locals);
        let found = search(self, body);
        self.locals = outer;
        found
    }

    /// What a function gives for each combination of its arguments' values, as for `"^" + p + "$"`.
    fn results(&mut self, function: Function, call: &'a Expr) -> Vec<ValueRef<'a>> {
        let mut combinations = vec![Vec::new()];
        for arg in &call.args {
            let values = self.values(arg);
            if combinations.len().saturating_mul(values.len()) > MAX_COMBINATIONS {
                return Vec::new();
            }
            let mut longer = Vec::new();
            for start in &combinations {
                longer.extend(values.iter().map(|value| [&start[..], &[*value]].concat()));
            }
            combinations = longer;
        }
        let apply = |values| {
            function
                .apply(&Arguments::of(call, values, self.scratch))
                .ok()
        };
        combinations.into_iter().filter_map(apply).collect()
    }
}

/// The items of a list, or the values of a map.
fn members(container: ValueRef<'_>) -> Vec<ValueRef<'_>> {
    let members: Vec<&Value> = match container {
        ValueRef::List(items) => items.iter().collect(),
        ValueRef::Map(map) => map.iter().map(|(_, value)| value).collect(),
        _ => Vec::new(),
    };
    members.into_iter().map(ValueRef::of).collect()
}
