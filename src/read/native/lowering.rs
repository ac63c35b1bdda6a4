//! A comparison of the JSON form as an expression. `missing: lenient` and `strict_types` are settled here.

use super::{Operand, steps_into_lists};
use crate::expr::build::{self, exists, not};
use crate::model::expr::{EvalMode, Expr, Function, Op, Operator, Prepared, Root};
use crate::model::source::Position;
use crate::model::text::Text;
use crate::model::value::{Lookup, Value};

/// Two lists of references are tested pair by pair, up to this many pairs.
const MAX_PAIRS: usize = 256;

impl Operand {
    /// `at` is where its literals stand.
    pub fn lower(&self, at: Position) -> Expr {
        match self {
            Self::Literal(value) => Expr::literal(value.clone(), at),
            Self::Attr { path, default } => {
                let attr = match (path.root, &path.keys[..]) {
                    (Root::Defs, [name, keys @ ..]) => {
                        let def = Expr::new(Op::Def(name.clone(), u32::MAX), [], path.at);
                        let key = |key: &Text| Expr::literal(Value::Text(key.clone()), path.at);
                        keys.iter().fold(def, |map, it| {
                            Expr::call(Function::ChainedIndex, [map, key(it)])
                        })
                    }
                    _ => Expr::attr(path.item.clone(), path.at),
                };
                match default {
                    Some(default) => {
                        Expr::over(Op::OrElse, [attr, Expr::literal(default.clone(), at)])
                    }
                    None => attr,
                }
            }
            Self::Stepped { path, steps } => steps
                .iter()
                .fold(Expr::attr(path.item.clone(), path.at), step_into),
            Self::List(items) => Expr::new(
                Op::List,
                items.iter().map(|item| item.lower(at)).collect::<Vec<_>>(),
                at,
            ),
        }
    }
}

/// A list's length or item, or else the key of a map.
fn step_into(whole: Expr, step: &Text) -> Expr {
    let at = whole.at;
    let of_map = match whole.as_path() {
        Some(path) if path.root.takes_keys() => Expr::attr(path.child(step), at),
        _ => Expr::call(
            Function::ChainedIndex,
            [whole.clone(), Expr::literal(Value::Text(step.clone()), at)],
        ),
    };
    if !steps_into_lists(step) {
        return of_map;
    }
    let of_list = match step.parse() {
        Ok(index) => Expr::call(
            Function::OptionalIndex,
            [whole.clone(), Expr::literal(Value::Int(index), at)],
        ),
        Err(_) => Expr::call(Function::Size, [whole.clone()]),
    };
    let is_list = Expr::over(
        Op::All,
        [exists(whole.clone()), Expr::call(Function::IsList, [whole])],
    );
    Expr::over(Op::If, [is_list, of_list, of_map])
}

/// The test that an operand is present, or `None` if it always is. A list is absent if any reference in it is.
pub fn presence(operand: &Expr) -> Option<Expr> {
    match operand.op {
        Op::Attr { .. } | Op::Def(..) | Op::If | Op::Call(Function::ChainedIndex) => {
            Some(exists(operand.clone()))
        }
        Op::List => {
            let parts: Vec<Expr> = operand.args.iter().filter_map(presence).collect();
            (!parts.is_empty()).then(|| Expr::joined(Op::All, parts, operand.at))
        }
        _ => None,
    }
}

pub fn comparison(operator: Operator, operands: [Expr; 2], mut mode: EvalMode) -> Expr {
    let (at, [mut left, right]) = (operands[0].at, operands);
    // `contains` and `in` mean one thing for a list and another for a string, so the catalogue says which is meant.
    if matches!(operator, Operator::Contains | Operator::In) {
        let attr = if left.op == Op::OrElse {
            &mut left.args[0]
        } else {
            &mut left
        };
        if let Op::Attr { path, is_checked } = &mut attr.op {
            *is_checked = path.root == Root::ResourceAttrs && path.keys.len() == 1;
        }
    }
    let whole = (left.op == Op::List).then(|| left.clone());
    mode.lenient &= !(operator == Operator::HasAll && whole.is_some());
    let (mut lefts, mut rights) = (
        alternatives(left, operator, 0),
        alternatives(right, operator, 1),
    );
    // An absent item must not make a test false that the other items could make true.
    if lefts.len().min(rights.len()) > 1 && lefts.len() * rights.len() > MAX_PAIRS {
        (lefts, mode.lenient) = (Vec::from_iter(whole), false);
    }
    if let ([_], [_]) = (&lefts[..], &rights[..]) {
        return with_absence(operator, [lefts.remove(0), rights.remove(0)], mode);
    }
    if rights.len() > 1 {
        lefts.iter_mut().for_each(share);
    }
    if lefts.len() > 1 {
        rights.iter_mut().for_each(share);
    }
    let pairs = lefts
        .iter()
        .flat_map(|left| rights.iter().map(|right| [left.clone(), right.clone()]));
    Expr::joined(
        Op::Any,
        pairs
            .map(|pair| with_absence(operator, pair, mode))
            .collect(),
        at,
    )
}

/// `All` or `Any` as rbacx has them: a type error on the way leaves all of it unknown, whatever comes later.
pub fn in_order(op: Op, mut parts: Vec<Expr>, at: Position) -> Expr {
    let can_fail = |part: &Expr| {
        part.any(&|test| {
            test.as_call().is_some_and(|(it, _)| {
                ![Function::Equal, Function::NotEqual, Function::Exists].contains(&it)
            })
        })
    };
    if parts.len() < 2 || !parts[..parts.len() - 1].iter().any(can_fail) {
        return Expr::joined(op, parts, at);
    }
    // A long list is halved, which keeps the tree shallow.
    let rest = parts.split_off(if parts.len() > 4 { parts.len() / 2 } else { 1 });
    let (first, rest) = (
        in_order(op.clone(), parts, at),
        in_order(op.clone(), rest, at),
    );
    let settled = Expr::literal(Value::Bool(op == Op::Any), at);
    match op {
        _ if !can_fail(&first) => Expr::new(op, [first, rest], at),
        Op::Any => Expr::new(Op::If, [first, settled, rest], at),
        _ => Expr::new(Op::If, [first, rest, settled], at),
    }
}

/// How many nodes [`comparison`] repeats, at most, for the pairs of two lists.
pub fn repeated_nodes(operator: Operator, [left, right]: &[Expr; 2]) -> usize {
    let splits = |operand: &Expr, side| operand.op == Op::List && operator.takes_any_item(side);
    match (splits(left, 0), splits(right, 1)) {
        (true, true) => {
            left.size() * right.args.len() + right.size() * left.args.len().min(MAX_PAIRS)
        }
        (true, false) => right.size() * left.args.len(),
        (false, true) => left.size() * right.args.len(),
        (false, false) => 0,
    }
}

/// A list of which any item will do is split at its references, so that an absent one does not hide the rest.
fn alternatives(operand: Expr, operator: Operator, side: usize) -> Vec<Expr> {
    if operand.op != Op::List || !operator.takes_any_item(side) {
        return vec![operand];
    }
    let (mut literals, mut lists) = (Vec::new(), Vec::new());
    for item in operand.args {
        match item.op {
            Op::Literal(value) => literals.push(value),
            _ => lists.push(Expr::over(Op::List, [item])),
        }
    }
    lists.extend((!literals.is_empty()).then(|| Expr::literal(Value::List(literals), operand.at)));
    lists
}

/// Makes the long literals of an operand cheap to repeat.
fn share(operand: &mut Expr) {
    let prepared = match &operand.op {
        Op::Literal(Value::List(items)) => Prepared::Lookup(Lookup::new(items)),
        Op::Literal(Value::Text(_) | Value::Map(_)) => Prepared::Nothing,
        _ => return operand.args.iter_mut().for_each(share),
    };
    *operand = build::prepared(
        operand.as_value().cloned().unwrap_or_default(),
        prepared,
        operand.at,
    );
}

fn with_absence(operator: Operator, operands: [Expr; 2], mode: EvalMode) -> Expr {
    let (is_negated, at) = (operator == Operator::NotEqual, operands[0].at);
    if let Some(null) = operands.iter().position(Expr::is_null) {
        let other = &operands[1 - null];
        let is_present =
            presence(other).unwrap_or_else(|| Expr::literal(Value::Bool(!other.is_null()), at));
        return if is_negated {
            is_present
        } else {
            not(is_present)
        };
    }
    let is_lenient =
        mode.lenient && !(is_negated && operands.iter().any(|operand| operand.op == Op::List));
    let presences = operands
        .each_ref()
        .map(|operand| is_lenient.then(|| presence(operand)).flatten());
    let test = build::comparison(operator, operands, mode.strict_types);
    // One absent operand makes a test false and `!=` true. With two, the test itself is unknown.
    match (presences, is_negated) {
        ([None, None], _) => test,
        ([Some(one), None] | [None, Some(one)], false) => Expr::over(Op::All, [one, test]),
        ([Some(one), None] | [None, Some(one)], true) => Expr::over(Op::Any, [not(one), test]),
        ([Some(a), Some(b)], false) => {
            Expr::over(Op::All, [Expr::call(Function::Equal, [a, b]), test])
        }
        ([Some(a), Some(b)], true) => {
            Expr::over(Op::Any, [Expr::call(Function::NotEqual, [a, b]), test])
        }
    }
}
