//! Lowers a comparison of the JSON form to an expression. `missing: lenient` and `strict_types` are
//! settled here, so that the evaluator has no modes.
//!
//! Take `in: ["${subject.id}", [root, "${resource.attrs.owner}"]]` in a lenient policy:
//!
//! 1. [`Operand::lower`] makes an expression of each side.
//! 2. A list with an absent reference in it is absent as a whole. So [`alternatives`] splits the
//!    list into `[resource.attrs.owner]` and `["root"]`, and each is tested by itself.
//! 3. [`with_absence`] puts a test of presence before each of the two, so that an absent value
//!    makes it false and not unknown.
//! 4. The two are joined with `||`.

use super::operand::{Operand, OperandSide, steps_into_lists};
use crate::expr::build::{self, exists, not};
use crate::model::expr::{EvalMode, Expr, Function, Op, Operator, Path, Prepared, Root};
use crate::model::source::{Placed, Position};
use crate::model::text::Text;
use crate::model::value::{Lookup, Value};
use crate::read::reader::UNLINKED_DEF;

/// Two lists of references are tested pair by pair, up to this many pairs.
const MAX_PAIRS: usize = 256;
/// [`in_order`] nests up to this many parts one by one. It halves a longer list, which keeps the
/// tree shallow.
const FEW_PARTS: usize = 4;

impl Operand {
    /// The operand as an expression. `at` is where its literals stand.
    pub fn lower(&self, at: Position) -> Expr {
        match self {
            Self::Literal(value) => Expr::literal(value.clone(), at),
            Self::Attr {
                path,
                default: None,
            } => reference(path),
            Self::Attr {
                path,
                default: Some(default),
            } => {
                let default = Expr::literal(default.clone(), at);
                Expr::over(Op::OrElse, [reference(path), default])
            }
            Self::Stepped { path, steps } => {
                let start = Expr::attr(path.item.clone(), path.at);
                steps.iter().fold(start, step_into)
            }
            Self::List(items) => {
                let items: Vec<Expr> = items.iter().map(|item| item.lower(at)).collect();
                Expr::new(Op::List, items, at)
            }
        }
    }
}

/// An attribute, or for `defs.name.key` a def and a lookup for each key.
fn reference(path: &Placed<Path>) -> Expr {
    let (Root::Defs, [name, keys @ ..]) = (path.root, &path.keys[..]) else {
        return Expr::attr(path.item.clone(), path.at);
    };
    let def = Expr::new(Op::Def(name.clone(), UNLINKED_DEF), [], path.at);
    keys.iter().fold(def, look_up)
}

/// `map[key]`, which is absent if either is.
fn look_up(map: Expr, key: &Text) -> Expr {
    let key = Expr::literal(Value::Text(key.clone()), map.at);
    Expr::call(Function::ChainedIndex, [map, key])
}

/// One step of a `then`: a list's length or item if `container` is a list, and otherwise a map's
/// key.
fn step_into(container: Expr, step: &Text) -> Expr {
    let at = container.at;
    let of_map = match container.as_path() {
        Some(path) if path.root.takes_keys() => Expr::attr(path.child(step), at),
        _ => look_up(container.clone(), step),
    };
    if !steps_into_lists(step) {
        return of_map;
    }
    let of_list = match step.parse() {
        Ok(index) => {
            let index = Expr::literal(Value::Int(index), at);
            Expr::call(Function::OptionalIndex, [container.clone(), index])
        }
        Err(_) => Expr::call(Function::Size, [container.clone()]),
    };
    let is_present = exists(container.clone());
    let is_list = Expr::over(
        Op::All,
        [is_present, Expr::call(Function::IsList, [container])],
    );
    Expr::over(Op::If, [is_list, of_list, of_map])
}

/// The test that an operand is present, or `None` if it always is. A list is absent if any
/// reference in it is.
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

/// The expression for `{operator: [left, right]}` in a policy of this mode.
pub fn comparison(operator: Operator, [mut left, right]: [Expr; 2], mut mode: EvalMode) -> Expr {
    let at = left.at;
    if matches!(operator, Operator::Contains | Operator::In) {
        check_against_catalogue(&mut left);
    }
    let whole_left = (left.op == Op::List).then(|| left.clone());
    // An absent item must not make a test false that the other items could make true. So a list
    // that is not split is read strictly, here and below.
    if operator == Operator::HasAll && whole_left.is_some() {
        mode.lenient = false;
    }
    let mut lefts = alternatives(left, operator, OperandSide::Left);
    let mut rights = alternatives(right, operator, OperandSide::Right);
    if lefts.len() > 1 && rights.len() > 1 && lefts.len() * rights.len() > MAX_PAIRS {
        lefts = Vec::from_iter(whole_left);
        mode.lenient = false;
    }
    if lefts.len() == 1 && rights.len() == 1 {
        return with_absence(operator, [lefts.remove(0), rights.remove(0)], mode);
    }

    if rights.len() > 1 {
        share_literals(&mut lefts);
    }
    if lefts.len() > 1 {
        share_literals(&mut rights);
    }
    let mut tests = Vec::with_capacity(lefts.len() * rights.len());
    for left in &lefts {
        for right in &rights {
            tests.push(with_absence(operator, [left.clone(), right.clone()], mode));
        }
    }
    Expr::joined(Op::Any, tests, at)
}

/// `contains` and `in` mean one thing for a list and another for a string. So an attribute of the
/// resource must be of the kind that the catalogue declares, which says what is meant.
fn check_against_catalogue(operand: &mut Expr) {
    let attr = if operand.op == Op::OrElse {
        &mut operand.args[0]
    } else {
        operand
    };
    if let Op::Attr { path, is_checked } = &mut attr.op {
        *is_checked = path.root == Root::ResourceAttrs && path.keys.len() == 1;
    }
}

/// `All` or `Any` as rbacx has them: a type error on the way leaves all of it unknown, whatever
/// comes later. So `a || b` becomes `a ? true : b`, where `a` can have such an error.
pub fn in_order(op: Op, mut parts: Vec<Expr>, at: Position) -> Expr {
    let all_but_last = &parts[..parts.len().saturating_sub(1)];
    if !all_but_last.iter().any(can_have_type_error) {
        return Expr::joined(op, parts, at);
    }
    let middle = if parts.len() > FEW_PARTS {
        parts.len() / 2
    } else {
        1
    };
    let later_parts = parts.split_off(middle);
    let first = in_order(op.clone(), parts, at);
    let rest = in_order(op.clone(), later_parts, at);
    if !can_have_type_error(&first) {
        return Expr::new(op, [first, rest], at);
    }
    let flag = |flag| Expr::literal(Value::Bool(flag), at);
    match op {
        Op::Any => Expr::new(Op::If, [first, flag(true), rest], at),
        _ => Expr::new(Op::If, [first, rest, flag(false)], at),
    }
}

fn can_have_type_error(condition: &Expr) -> bool {
    condition.any(&|part| match part.as_call() {
        Some((Function::Equal | Function::NotEqual | Function::Exists, _)) | None => false,
        Some(_) => true,
    })
}

/// How many nodes [`comparison`] repeats, at most, for the pairs of two lists. The caller counts
/// them against the file's limit beforehand.
pub fn repeated_nodes(operator: Operator, [left, right]: &[Expr; 2]) -> usize {
    let splits_left = is_split(left, operator, OperandSide::Left);
    let splits_right = is_split(right, operator, OperandSide::Right);
    match (splits_left, splits_right) {
        (true, true) => {
            left.size() * right.args.len() + right.size() * left.args.len().min(MAX_PAIRS)
        }
        (true, false) => right.size() * left.args.len(),
        (false, true) => left.size() * right.args.len(),
        (false, false) => 0,
    }
}

/// Whether `operand` is a list with references, of which any item makes the test true.
fn is_split(operand: &Expr, operator: Operator, side: OperandSide) -> bool {
    operand.op == Op::List && operator.takes_any_item(side.index())
}

/// Splits such a list into a list for each reference and one for all the literals, so that an
/// absent reference does not hide the rest. Any other operand stays whole.
fn alternatives(operand: Expr, operator: Operator, side: OperandSide) -> Vec<Expr> {
    if !is_split(&operand, operator, side) {
        return vec![operand];
    }
    let mut literals = Vec::new();
    let mut lists = Vec::new();
    for item in operand.args {
        match item.op {
            Op::Literal(value) => literals.push(value),
            _ => lists.push(Expr::over(Op::List, [item])),
        }
    }
    if !literals.is_empty() {
        lists.push(Expr::literal(Value::List(literals), operand.at));
    }
    lists
}

/// Makes the strings, lists and maps in these operands cheap to repeat.
fn share_literals(operands: &mut [Expr]) {
    for operand in operands {
        let prepared = match &operand.op {
            Op::Literal(Value::List(items)) => Prepared::Lookup(Lookup::new(items)),
            Op::Literal(Value::Text(_) | Value::Map(_)) => Prepared::Nothing,
            _ => {
                share_literals(&mut operand.args);
                continue;
            }
        };
        let value = operand.as_value().cloned().unwrap_or_default();
        *operand = build::prepared(value, prepared, operand.at);
    }
}

/// One test, with what `null` and `missing: lenient` say about absent operands.
fn with_absence(operator: Operator, operands: [Expr; 2], mode: EvalMode) -> Expr {
    let is_negated = operator == Operator::NotEqual;
    // To compare with null is to ask whether the other side is present.
    if let Some(null_index) = operands.iter().position(Expr::is_null) {
        let other = &operands[1 - null_index];
        let is_present = presence(other)
            .unwrap_or_else(|| Expr::literal(Value::Bool(!other.is_null()), operands[0].at));
        return if is_negated {
            is_present
        } else {
            not(is_present)
        };
    }
    let has_list = operands.iter().any(|operand| operand.op == Op::List);
    if !mode.lenient || (is_negated && has_list) {
        return build::comparison(operator, operands, mode.strict_types);
    }
    let presences = operands.each_ref().map(presence);
    let test = build::comparison(operator, operands, mode.strict_types);
    // One absent operand makes a test false and `!=` true. With two, the test itself is unknown.
    match presences {
        [None, None] => test,
        [Some(one), None] | [None, Some(one)] if is_negated => {
            Expr::over(Op::Any, [not(one), test])
        }
        [Some(one), None] | [None, Some(one)] => Expr::over(Op::All, [one, test]),
        [Some(left), Some(right)] if is_negated => {
            let only_one_is_present = Expr::call(Function::NotEqual, [left, right]);
            Expr::over(Op::Any, [only_one_is_present, test])
        }
        [Some(left), Some(right)] => {
            let both_or_neither = Expr::call(Function::Equal, [left, right]);
            Expr::over(Op::All, [both_or_neither, test])
        }
    }
}
