//! The slips of `values` and `references`, as they show in CEL. This also adds the names that an
//! expression uses to the file's vocabulary.

use super::references::{literal_reference, meant_path};
use crate::model::expr::{Expr, Function, Op, Path, Root};
use crate::model::slips::{Slip, SlipCode};
use crate::model::source::Placed;
use crate::model::value::Value;
use crate::read::reader::{PRINTED_LENGTH, Reader};

/// How much of a text a function compares.
#[derive(Clone, Copy, PartialEq)]
enum Extent {
    Whole,
    Part,
}

impl Extent {
    /// `None` for a function that is no test of equality, membership or containment.
    fn of(function: Function) -> Option<Self> {
        match function {
            Function::Equal
            | Function::NotEqual
            | Function::In
            | Function::SetsContains
            | Function::SetsIntersects => Some(Self::Whole),
            Function::StartsWith | Function::EndsWith | Function::Contains => Some(Self::Part),
            _ => None,
        }
    }
}

impl Reader<'_> {
    /// Checks the names and the literals in every part of `expr`.
    pub fn check_expression(&mut self, expr: &Expr) {
        expr.walk(&mut |part| self.check_part(part));
    }

    fn check_part(&mut self, part: &Expr) {
        match (&part.op, &*part.args) {
            (Op::Attr { path, .. }, _) if path.root != Root::Vars => {
                if let Some(key) = path.keys.first() {
                    self.mention(path.root, key, part.at);
                }
            }
            (Op::Call(function), [left, right]) => {
                if function.is_comparison() {
                    self.check_compared(*function, left, right);
                    self.check_compared(*function, right, left);
                }
                if let Some(extent) = Extent::of(*function) {
                    self.check_operand(extent, left, right);
                    self.check_operand(extent, right, left);
                }
            }
            (Op::Related(_), [id]) if let Op::Literal(Value::Text(text)) = &id.op => {
                self.mention(Root::ResourceId, text, id.at)
            }
            _ => {}
        }
    }

    /// Looks for a literal that `other` cannot equal, or that is put in order as text.
    fn check_compared(&mut self, function: Function, literal: &Expr, other: &Expr) {
        let Op::Literal(value) = &literal.op else {
            return;
        };
        let printed = || [other, literal].map(|side| side.printed(PRINTED_LENGTH));
        if matches!(function, Function::Equal | Function::NotEqual) {
            if let Some(hint) = hint_if_never_equal(value, other) {
                let [other, written] = printed();
                let message = format!("`{other}` is never {written}");
                self.slip(Slip::new(SlipCode::ConstantTest, literal.at, message, hint));
            }
        } else if let Some(hint) = hint_if_ordered_as_text(value, other) {
            let [other, written] = printed();
            let message = format!("`{other}` and {written} are put in order as text");
            self.slip(Slip::new(SlipCode::TextOrder, literal.at, message, hint));
        }
    }

    /// Checks the strings in `operand`, which is compared with `other`.
    fn check_operand(&mut self, extent: Extent, operand: &Expr, other: &Expr) {
        // What is compared whole with `subject.id`, `action` or the like is a name.
        let path_of_names = match other.bare().as_path() {
            Some(path) if extent == Extent::Whole && !path.root.takes_keys() => Some(path),
            _ => None,
        };
        if let Some(path) = path_of_names
            && let Some(variable) = as_reference(operand)
        {
            self.mention_variable(path, &Placed::new(variable, operand.at));
        }
        for item in operand.items() {
            let Op::Literal(Value::Text(text)) = &item.op else {
                continue;
            };
            if text.contains("${") || meant_path(text).is_some() {
                let hint = "in CEL a path stands bare, without quotes or `${…}`";
                self.slip(literal_reference(text, item.at, hint));
            } else if let Some(path) = path_of_names {
                self.mention(path.root, text, item.at);
            } else if other.as_path().is_some() {
                self.check_wildcard(text, item.at);
                if extent == Extent::Whole {
                    self.check_value(text, item.at);
                }
            }
        }
    }
}

/// The path that `expr` reads, with a def as `defs.NAME`.
fn as_reference(expr: &Expr) -> Option<Path> {
    match &expr.op {
        Op::Def(name, _) => Some(Path::of(Root::Defs).child(name)),
        _ => expr.as_path().cloned(),
    }
}

/// For a value that the function which `other` calls never returns.
fn hint_if_never_equal(value: &Value, other: &Expr) -> Option<&'static str> {
    let (function, _) = other.as_call()?;
    match (function, value) {
        (Function::LowerAscii, Value::Text(text))
            if text.contains(|c: char| c.is_ascii_uppercase()) =>
        {
            Some("write it in lower case")
        }
        (Function::UpperAscii, Value::Text(text))
            if text.contains(|c: char| c.is_ascii_lowercase()) =>
        {
            Some("write it in upper case")
        }
        (Function::Month, Value::Int(12..)) => Some("months count from 0, so December is 11"),
        (Function::DayOfWeek, Value::Int(7..)) => Some("days count from 0, which is Sunday"),
        _ => None,
    }
}

/// For a number or a time in quotes that is put in order with an attribute.
fn hint_if_ordered_as_text(value: &Value, other: &Expr) -> Option<&'static str> {
    let (Value::Text(text), Some(_)) = (value, other.as_path()) else {
        return None;
    };
    if text.parse().is_ok_and(f64::is_finite) {
        let hint = "as text, \"10\" is less than \"9\"; \
            write int(x) or double(x), and a number without quotes";
        Some(hint)
    } else if text.parse::<jiff::Timestamp>().is_ok() {
        Some("as text, offsets are ignored; put both sides in timestamp(…)")
    } else {
        None
    }
}
