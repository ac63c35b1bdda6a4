//! The cases of a call, a list or a map: one for each combination of the cases of its arguments.
//!
//! Where all arguments are known, the function's own body gives the value. Otherwise the call stays
//! in the residual, with the known arguments as literals.

use super::cases::{Case, Cases, Residual, add_cases};
use super::lookup::lookup_cases;
use super::planner::{Planner, TooLarge};
use super::presence::Assumed;
use crate::expr::Arguments;
use crate::model::answer::Filter;
use crate::model::expr::{Expr, Function, Op};
use crate::model::value::{Map, Value, ValueRef};

/// Only so many leading arguments may split into cases, since each split nests one call deeper.
const MAX_SPLIT_ARGUMENTS: usize = 64;

impl<'a> Planner<'a> {
    pub(super) fn call_cases(
        &mut self,
        expr: &'a Expr,
        assumed: Assumed<'_, 'a>,
    ) -> Result<Cases<'a>, TooLarge> {
        self.combinations(expr, &mut Vec::new(), assumed)
    }

    /// Goes through every combination of the cases of the arguments that are not yet `chosen`. It
    /// leaves its own choices at the end of `chosen`, for the caller to take off.
    fn combinations(
        &mut self,
        expr: &'a Expr,
        chosen: &mut Vec<Residual<'a>>,
        assumed: Assumed<'_, 'a>,
    ) -> Result<Cases<'a>, TooLarge> {
        while let Some(next) = expr.args.get(chosen.len()) {
            let mut choices = self.cases(next, assumed)?;
            // Most arguments have one case, and a long list must not nest one call for each.
            if matches!(&choices[..], [only] if only.rows == Filter::Always) {
                chosen.extend(choices.pop().map(|only| only.residual));
                continue;
            }
            let index = chosen.len();
            if index >= MAX_SPLIT_ARGUMENTS {
                return Err(TooLarge);
            }
            let mut cases = Cases::new();
            for choice in choices {
                chosen.push(choice.residual);
                let inner = self.combinations(expr, chosen, assumed)?;
                chosen.truncate(index);
                add_cases(&mut cases, &choice.rows, inner)?;
            }
            return Ok(cases);
        }
        self.applied(expr, chosen)
    }

    /// The cases of `expr` for one choice of its arguments.
    fn applied(&mut self, expr: &'a Expr, args: &[Residual<'a>]) -> Result<Cases<'a>, TooLarge> {
        self.spend(args.len())?;
        if let Some(absent) = missing_argument(expr, args) {
            self.note_unknown(absent);
            return Ok(Cases::new());
        }

        let scratch = &self.evaluator.facts.scratch;
        let function = expr.as_call().map(|(function, _)| function);
        let known_args = || args.iter().filter_map(Residual::as_known);
        if let Some(function) = function
            && args.iter().all(|arg| arg.as_known().is_some())
        {
            return Ok(
                match function.apply(&Arguments::of(expr, known_args(), scratch)) {
                    Ok(value) => Residual::Known(value).always(),
                    Err(_) => Cases::new(),
                },
            );
        }
        // A field that is still open is one that the row has.
        if let (Some(Function::Exists), [Residual::Open(field)]) = (function, args)
            && field.as_path().is_some()
        {
            return Ok(Residual::Known(ValueRef::Bool(true)).always());
        }

        for value in known_args() {
            self.spend_on(value)?;
        }
        if let Some(function) = function
            && let Some(cases) = self.by_open_key(function, args)
        {
            return Ok(cases);
        }
        Ok(self.rebuilt(expr, args).always())
    }

    /// The cases of a call that looks an open key up in something known, if it is such a call.
    fn by_open_key(&self, function: Function, args: &[Residual<'a>]) -> Option<Cases<'a>> {
        use Residual::{Known, Open};
        match (function, args) {
            (Function::ChainedIndex, [Known(ValueRef::Absent), Open(key)]) => {
                Some(Known(ValueRef::Absent).only_where(self.equals_itself(key)))
            }
            (
                Function::Index | Function::OptionalIndex | Function::ChainedIndex,
                [Known(ValueRef::Map(map)), Open(key)],
            ) => Some(self.map_cases(map, key, ValueRef::of)),
            (Function::In, [Open(key), Known(ValueRef::Map(map))]) => {
                Some(self.map_cases(map, key, |found| ValueRef::Bool(*found != Value::Null)))
            }
            _ => None,
        }
    }

    /// A case for each value that `key` may find in `map`, with the `result` that the call then
    /// has.
    fn map_cases(
        &self,
        map: &'a Map,
        key: &Expr,
        result: impl Fn(&'a Value) -> ValueRef<'a>,
    ) -> Cases<'a> {
        let cases = lookup_cases(map).into_iter().map(|case| Case {
            rows: self.key_among(key, case.keys, case.is_among),
            residual: Residual::Known(result(case.value)),
        });
        cases.collect()
    }

    /// The rows for which `key` is a string that is, or with `want` false is not, one of `keys`.
    fn key_among(&self, key: &Expr, mut keys: Vec<Value>, want: bool) -> Filter {
        let test =
            |function, known| Expr::call(function, [key.clone(), Expr::literal(known, key.at)]);
        match keys.len() {
            // The map is empty, so all that is left to ask is whether the key is a string.
            0 => self.predicate(test(Function::StartsWith, "".into()), true),
            1 => self.predicate(test(Function::Equal, keys.remove(0)), want),
            _ => self.predicate(test(Function::In, Value::List(keys)), want),
        }
    }

    /// `expr` with these arguments. A list of known items is itself known.
    fn rebuilt(&self, expr: &Expr, args: &[Residual<'a>]) -> Residual<'a> {
        let args: Vec<Expr> = args
            .iter()
            .zip(&expr.args)
            .map(|(arg, written)| arg.clone().into_expr(written))
            .collect();
        if expr.op == Op::List
            && let Some(items) = args.iter().map(|arg| arg.as_value().cloned()).collect()
        {
            return Residual::Known(self.evaluator.facts.scratch.keep(Value::List(items)));
        }
        Residual::Open(expr.with_args(args))
    }
}

/// The first argument, as written, whose absence makes `expr` unknown.
///
/// Some functions take an absent first argument, and a list or a map may hold a literal `null`.
fn missing_argument<'a>(expr: &'a Expr, args: &[Residual<'_>]) -> Option<&'a Expr> {
    for (index, (arg, written)) in args.iter().zip(&expr.args).enumerate() {
        if !matches!(arg, Residual::Known(ValueRef::Absent)) {
            continue;
        }
        let may_be_absent = match expr.as_call() {
            Some((function, _)) => index == 0 && function.definition().takes_absence,
            None => written.is_null(),
        };
        if !may_be_absent {
            return Some(written);
        }
    }
    None
}
