//! The slips of the JSON form, as they show in CEL.

use super::references::is_meant_as_path;
use crate::model::expr::{Expr, Function, Op, Path, Root};
use crate::model::slips::{Slip, SlipCode};
use crate::model::source::Placed;
use crate::model::text::quoted;
use crate::model::value::Value;
use crate::read::reader::Reader;

impl Reader<'_> {
    pub fn check_expression(&mut self, expr: &Expr) {
        expr.walk(&mut |part| match (&part.op, &*part.args) {
            (Op::Attr { path, .. }, _) if path.root != Root::Vars => {
                path.keys
                    .iter()
                    .take(1)
                    .for_each(|key| self.mention(path.root, key, part.at));
            }
            (Op::Call(function), [left, right]) if *function != Function::Matches => {
                for (own, other) in [(left, right), (right, left)]
                    .into_iter()
                    .filter(|_| function.is_comparison())
                {
                    self.check_compared(*function, own, other);
                }
                self.check_operands(*function, [left, right])
            }
            (Op::Related(_), [id]) if let Op::Literal(Value::Text(text)) = &id.op => {
                self.mention(Root::ResourceId, text, id.at)
            }
            _ => {}
        });
    }

    /// A literal that `other` cannot equal, or that is put in order as text.
    fn check_compared(&mut self, function: Function, literal: &Expr, other: &Expr) {
        let Op::Literal(value) = &literal.op else {
            return;
        };
        let is_order = !matches!(function, Function::Equal | Function::NotEqual);
        let (code, hint) = match (value, other.as_call().map(|(function, _)| function)) {
            (Value::Text(text), None)
                if is_order
                    && other.as_path().is_some()
                    && text.parse().is_ok_and(f64::is_finite) =>
            {
                (
                    SlipCode::TextOrder,
                    "as text, \"10\" is less than \"9\"; \
                     write int(x) or double(x), and a number without quotes",
                )
            }
            (Value::Text(text), None)
                if is_order
                    && other.as_path().is_some()
                    && text.parse::<jiff::Timestamp>().is_ok() =>
            {
                (
                    SlipCode::TextOrder,
                    "as text, offsets are ignored; put both sides in timestamp(…)",
                )
            }
            _ if is_order => return,
            (Value::Text(text), Some(Function::LowerAscii))
                if text.contains(|c: char| c.is_ascii_uppercase()) =>
            {
                (SlipCode::ConstantTest, "write it in lower case")
            }
            (Value::Text(text), Some(Function::UpperAscii))
                if text.contains(|c: char| c.is_ascii_lowercase()) =>
            {
                (SlipCode::ConstantTest, "write it in upper case")
            }
            (Value::Int(12..), Some(Function::Month)) => (
                SlipCode::ConstantTest,
                "months count from 0, so December is 11",
            ),
            (Value::Int(7..), Some(Function::DayOfWeek)) => {
                (SlipCode::ConstantTest, "days count from 0, which is Sunday")
            }
            _ => return,
        };
        let (other, written) = (other.printed(80), literal.printed(80));
        let message = match code {
            SlipCode::TextOrder => format!("`{other}` and {written} are put in order as text"),
            _ => format!("`{other}` is never {written}"),
        };
        self.slip(Slip::new(code, literal.at, message, hint));
    }

    fn check_operands(&mut self, function: Function, [left, right]: [&Expr; 2]) {
        let is_whole = [
            Function::Equal,
            Function::NotEqual,
            Function::In,
            Function::SetsContains,
            Function::SetsIntersects,
        ]
        .contains(&function);
        if !is_whole
            && ![Function::StartsWith, Function::EndsWith, Function::Contains].contains(&function)
        {
            return;
        }
        for (own, other) in [(left, right), (right, left)] {
            let names = other
                .bare()
                .as_path()
                .filter(|path| is_whole && !path.root.takes_keys());
            let variable = match &own.op {
                Op::Def(name, _) => Some(Path::of(Root::Defs).child(name)),
                _ => own.as_path().cloned(),
            };
            if let (Some(path), Some(variable)) = (names, variable) {
                self.mention_variable(path, &Placed::new(variable, own.at));
            }
            for item in own.items() {
                let Op::Literal(Value::Text(text)) = &item.op else {
                    continue;
                };
                if text.contains("${") || is_meant_as_path(text) {
                    let message =
                        format!("{} is plain text here, and is not filled in", quoted(text));
                    let hint = "in CEL a path stands bare, without quotes or `${…}`";
                    self.slip(
                        Slip::new(SlipCode::LiteralReference, item.at, message, hint).about(text),
                    );
                } else if let Some(path) = names {
                    self.mention(path.root, text, item.at);
                } else if other.as_path().is_some() {
                    self.check_wildcard(text, item.at);
                    if is_whole {
                        self.check_value(text, item.at);
                    }
                }
            }
        }
    }
}
