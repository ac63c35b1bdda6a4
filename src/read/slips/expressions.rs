//! The slips of the JSON form, as they show in CEL.

use super::references::is_meant_as_path;
use crate::model::{Expr, Function, Op, Placed, Root, Slip, SlipCode, Value, quoted};
use crate::read::Reader;

impl Reader<'_> {
    pub fn check_expression(&mut self, expr: &Expr) {
        expr.walk(&mut |part| match (&part.op, &*part.args) {
            (Op::Attr { path, .. }, _) if path.root != Root::Vars => {
                path.keys.iter().take(1).for_each(|key| self.mention(path.root, key, part.at));
            }
            (Op::Call(function), [left, right]) if *function != Function::MATCHES => {
                self.check_operands(*function, [left, right])
            }
            _ => {}
        });
    }

    fn check_operands(&mut self, function: Function, [left, right]: [&Expr; 2]) {
        let is_whole =
            [Function::EQUAL, Function::NOT_EQUAL, Function::IN, Function::SETS_CONTAINS, Function::SETS_INTERSECTS]
                .contains(&function);
        if !is_whole && ![Function::STARTS_WITH, Function::ENDS_WITH, Function::CONTAINS].contains(&function) {
            return;
        }
        for (own, other) in [(left, right), (right, left)] {
            let names = other.bare().as_path().filter(|path| is_whole && !path.root.takes_keys());
            if let (Some(path), Some(variable)) = (names, own.as_path()) {
                self.mention_variable(path, &Placed::new(variable.clone(), own.at));
            }
            for item in if own.op == Op::List { &own.args[..] } else { std::slice::from_ref(own) } {
                let Op::Literal(Value::Text(text)) = &item.op else { continue };
                if text.contains("${") || is_meant_as_path(text) {
                    let message = format!("{} is plain text here, and is not filled in", quoted(text));
                    let hint = "in CEL a path stands bare, without quotes or `${…}`";
                    self.slip(Slip::new(SlipCode::LiteralReference, item.at, message, hint).about(text));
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
