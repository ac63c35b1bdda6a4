//! How each kind of node is written.

use std::fmt::{self, Write};
use std::slice;

use super::precedence::{Binding, compared_with_null, is_optional, is_plain_key};
use super::printer::{Printer, Selection, WholeDoubles};
use crate::expr::functions::Notation;
use crate::model::expr::{Expr, Function, Macro, Op, Prepared, RelationCall};
use crate::model::value::{Map, Value};

impl Printer {
    /// Prints `expr`, in brackets if it binds less tightly than `least`.
    pub fn expr(&mut self, expr: &Expr, least: Binding) -> fmt::Result {
        if Binding::of(expr) >= least {
            return self.node(expr);
        }
        self.write_char('(')?;
        self.node(expr)?;
        self.write_char(')')
    }

    /// Prints `expr` without brackets around it.
    fn node(&mut self, expr: &Expr) -> fmt::Result {
        match (&expr.op, &*expr.args) {
            (Op::Constant(_), _) if let Some(origin) = expr.origin() => self.node(origin),
            (Op::Constant(constant), _) => self.value(&constant.value, WholeDoubles::AsJson),
            (Op::Literal(value), _) if expr.is_cel => self.value(value, WholeDoubles::WithPoint),
            (Op::Literal(value), _) => self.value(value, WholeDoubles::AsJson),
            (Op::Attr { path, .. }, _) => self.path(path, Selection::Plain),
            (Op::Now, _) => self.write_str("now"),
            (Op::Def(name, _), _) => {
                self.write_str("defs")?;
                self.key(name, Selection::Plain)
            }
            (Op::Local(name, _), _) => self.write_str(name),
            _ if let Some(name) = expr.as_half_of_pair() => self.write_str(name),
            (Op::All, parts) => self.connective(parts, " && "),
            (Op::Any, parts) => self.connective(parts, " || "),
            (Op::Not, _) if let Some(inner) = compared_with_null(expr) => {
                self.template("0 == null", slice::from_ref(inner))
            }
            (Op::Not, [inner]) => {
                self.write_char('!')?;
                self.expr(inner, Binding::Prefix)
            }
            // That a pattern's keys are those of a map goes without saying.
            (Op::If, [is_map, keys, _]) if is_map.is_call_of(Function::IsMap) => self.node(keys),
            (Op::If, [condition, then, otherwise]) => self.conditional(condition, then, otherwise),
            (Op::OrElse, [first, rest @ ..]) => {
                self.optional(first)?;
                self.arguments(".orValue(", rest, ')')
            }
            (Op::List, items) => self.arguments("[", items, ']'),
            (Op::Map, entries) => self.map(entries),
            (Op::Call(function), args) => self.call(*function, args),
            (Op::Comprehension(kind, variable), [range, body @ ..]) => {
                self.comprehension(*kind, variable, range, body)
            }
            _ => match expr.as_relation() {
                Some(call) => self.relation(call),
                None => Ok(()),
            },
        }
    }

    /// Prints `args` with commas between them, after `opening` and before `closing`.
    fn arguments(&mut self, opening: &str, args: &[Expr], closing: char) -> fmt::Result {
        self.write_str(opening)?;
        self.separated(args, ", ", |printer, arg| {
            printer.expr(arg, Binding::Conditional)
        })?;
        self.write_char(closing)
    }

    fn connective(&mut self, parts: &[Expr], sign: &str) -> fmt::Result {
        self.separated(parts, sign, |printer, part| {
            printer.expr(part, Binding::COMPARISON)
        })
    }

    fn conditional(&mut self, condition: &Expr, then: &Expr, otherwise: &Expr) -> fmt::Result {
        self.expr(condition, Binding::COMPARISON)?;
        self.write_str(" ? ")?;
        self.expr(then, Binding::COMPARISON)?;
        self.write_str(" : ")?;
        // A chain, `a ? b : c ? d : e`, needs no brackets.
        if otherwise.op == Op::If {
            self.expr(otherwise, Binding::Conditional)
        } else {
            self.expr(otherwise, Binding::COMPARISON)
        }
    }

    /// `entries` are keys and values in turn.
    fn map(&mut self, entries: &[Expr]) -> fmt::Result {
        self.write_char('{')?;
        self.separated(entries.chunks(2), ", ", |printer, pair| {
            printer.separated(pair, ": ", |printer, part| {
                printer.expr(part, Binding::Logical)
            })
        })?;
        self.write_char('}')
    }

    fn comprehension(
        &mut self,
        kind: Macro,
        variable: &str,
        range: &Expr,
        body: &[Expr],
    ) -> fmt::Result {
        let has_two_variables = variable.contains(',');
        match range.as_value() {
            // A plan has worked the entries out already.
            Some(entries) if has_two_variables => {
                let container = Expr::literal(container_of(entries), range.at);
                self.expr(&container, Binding::Member)?;
            }
            _ => self.expr(range, Binding::Member)?,
        }
        let name = if kind == Macro::Map && has_two_variables {
            "transformList"
        } else {
            kind.name()
        };
        self.arguments(&format!(".{name}({variable}, "), body, ')')
    }

    /// Prints a call. A few functions have forms of their own, and the rest follow their notation.
    fn call(&mut self, function: Function, args: &[Expr]) -> fmt::Result {
        match (function, args) {
            (Function::Exists, [inner]) if is_plain_key(inner) => self.arguments("has(", args, ')'),
            (Function::Exists, [inner]) if is_optional(inner) => {
                self.template("0.hasValue()", args)
            }
            (Function::Index, [container, key]) => {
                self.expr(container, Binding::Member)?;
                self.index(key, Selection::Plain)
            }
            (Function::OptionalIndex, [container, key]) => {
                self.expr(container, Binding::Member)?;
                self.index(key, Selection::Optional)
            }
            (Function::ChainedIndex, [container, key]) => {
                self.optional(container)?;
                self.index(key, Selection::Optional)
            }
            (Function::HasKey, _) => {
                self.write_str("has(")?;
                self.call(Function::Index, args)?;
                self.write_char(')')
            }
            (Function::OneOf, [operand, choices]) if let Some(only) = only_choice(choices) => {
                self.expr(operand, Binding::Member)?;
                self.write_str(" == ")?;
                self.value(only, WholeDoubles::AsJson)
            }
            _ => self.call_by_notation(function, args),
        }
    }

    fn call_by_notation(&mut self, function: Function, args: &[Expr]) -> fmt::Result {
        let definition = function.definition();
        match (definition.notation, args) {
            // Arithmetic groups to the left. A comparison inside another gets brackets either way.
            (Notation::Infix(level), [left, right]) => {
                self.expr(left, Binding::Infix(level.max(Notation::SUM)))?;
                write!(self, " {} ", definition.name)?;
                self.expr(right, Binding::Infix(level + 1))
            }
            (Notation::Prefix, [inner]) if inner.as_path().is_some() => {
                self.write_char('-')?;
                self.node(inner)
            }
            // Without brackets, `-5` would read back as one literal.
            (Notation::Prefix, _) => self.arguments("-(", args, ')'),
            (Notation::Shown(template), _) => self.template(template, args),
            (Notation::Method | Notation::MethodOrGlobal, [receiver, rest @ ..]) => {
                self.expr(receiver, Binding::Member)?;
                self.arguments(&format!(".{}(", definition.name), rest, ')')
            }
            _ => self.arguments(&format!("{}(", definition.name), args, ')'),
        }
    }

    /// Prints `template`, with each digit replaced by that argument. What follows the digit says
    /// how tightly the argument must bind.
    fn template(&mut self, template: &str, args: &[Expr]) -> fmt::Result {
        let mut chars = template.chars().peekable();
        while let Some(c) = chars.next() {
            let Some(arg) = c.to_digit(10).and_then(|index| args.get(index as usize)) else {
                self.write_char(c)?;
                continue;
            };
            let least = match chars.peek() {
                Some('.' | '[') => Binding::Member,
                Some(')' | ']') => Binding::Conditional,
                _ if template == "0" => Binding::Conditional,
                _ => Binding::SUM,
            };
            self.expr(arg, least)?;
        }
        Ok(())
    }

    /// CEL's `rel` can name a relation and a typed resource. What else the JSON form can say
    /// follows with a label.
    fn relation(&mut self, call: RelationCall<'_>) -> fmt::Result {
        self.write_str("rel(")?;
        self.string(call.name)?;
        for (label, side) in [("", call.resource), ("subject: ", call.subject)] {
            let Some((kind, id)) = side else { continue };
            write!(self, ", {label}")?;
            if let Some(kind) = kind {
                self.string(kind)?;
                self.write_str(", ")?;
            }
            self.expr(id, Binding::Conditional)?;
        }
        for (key, value) in call.ctx_keys.iter().zip(call.ctx_values) {
            self.write_str(", ctx")?;
            self.key(key, Selection::Plain)?;
            self.write_str(": ")?;
            self.expr(value, Binding::Logical)?;
        }
        self.write_char(')')
    }

    /// Prints something that may be absent. A path gets `.?` at each step.
    fn optional(&mut self, expr: &Expr) -> fmt::Result {
        match expr.origin().unwrap_or(expr).as_path() {
            Some(path) => self.path(path, Selection::Optional),
            None => self.expr(expr, Binding::Member),
        }
    }

    /// Prints the step into a map or a list.
    fn index(&mut self, key: &Expr, selection: Selection) -> fmt::Result {
        if let Op::Literal(Value::Text(key)) = &key.op {
            return self.key(key, selection);
        }
        let opening = format!("[{}", selection.mark());
        self.arguments(&opening, slice::from_ref(key), ']')
    }
}

/// The literal of a pattern that has only one.
fn only_choice(choices: &Expr) -> Option<&Value> {
    if let Op::Constant(constant) = &choices.op
        && let Prepared::Choices(choices) = &constant.prepared
        && let [(only, _)] = &choices.literals[..]
    {
        return Some(only);
    }
    None
}

/// The map or the list whose `[key, value]` or `[index, item]` pairs these are.
fn container_of(entries: &Value) -> Value {
    let Value::List(pairs) = entries else {
        return Value::List(Vec::new());
    };
    let mut map = Map::new();
    let mut list = Vec::new();
    for pair in pairs {
        let Value::List(pair) = pair else { continue };
        match &pair[..] {
            [Value::Text(key), value] => map.insert(key.clone(), value.clone()),
            [.., item] => list.push(item.clone()),
            [] => {}
        }
    }
    if map.is_empty() {
        Value::List(list)
    } else {
        Value::Map(map)
    }
}
