//! What is written as a call and is none, because it does not take its arguments as values: `has`,
//! `orValue` and `hasValue`, the comprehensions, and `rel`.

use std::sync::Arc;

use super::dialect::Dialect;
use super::parser::{ParsedExpr, Parser};
use crate::model::expr::{Function, Macro, Op, Relation, Side};
use crate::model::source::{Name, Position};
use crate::model::text::counted;
use crate::model::value::Value;
use crate::read::reader::Reader;

const HAS_HINT: &str = "write has(resource.attrs.KEY), without quotes";

impl<'t> Parser<'_, '_, 't> {
    /// Parses `has(field)`, from its bracket on.
    pub fn has(&mut self, at: Position) -> Option<ParsedExpr> {
        let Ok([mut field]) = <[ParsedExpr; 1]>::try_from(self.arguments()?) else {
            return self.reader.fail(at, "`has` takes one field", HAS_HINT);
        };
        let was_optional = std::mem::take(&mut field.is_optional);
        // One of a comprehension's two variables is an index in the tree, and no field as written.
        if field.expr.as_half_of_pair().is_some() {
            return self.not_a_field(field.expr.at);
        }
        match &mut field.expr.op {
            _ if was_optional => {}
            // What lies before the last key must be there, as anywhere in CEL.
            Op::Attr { path, .. } if path.keys.len() > 1 => {
                let key = self.literal(Value::Text(path.keys.pop()?), at)?;
                return self.node(Op::Call(Function::HasKey), [field, key], at);
            }
            Op::Attr { path, .. } if !path.is_whole_map() => {}
            Op::Def(..) => {}
            op @ Op::Call(Function::Index) => {
                *op = Op::Call(Function::HasKey);
                return Some(field);
            }
            _ => return self.not_a_field(field.expr.at),
        }
        self.node(Op::Call(Function::Exists), [field], at)
    }

    fn not_a_field(&mut self, at: Position) -> Option<ParsedExpr> {
        self.reader
            .fail(at, "`has` needs a field, and not a value", HAS_HINT)
    }

    /// Parses `value.orValue(default)` or `value.hasValue()`, from its bracket on. These turn a
    /// value that may be absent into a plain one.
    pub fn optional_end(
        &mut self,
        mut value: ParsedExpr,
        name: &str,
        at: Position,
    ) -> Option<ParsedExpr> {
        let was_optional = std::mem::take(&mut value.is_optional);
        // A def, or a root such as `tenant`, may be absent and has no key to put a `?` before.
        let is_keyless = matches!(value.expr.op, Op::Def(..))
            || value
                .expr
                .as_path()
                .is_some_and(|path| !path.root.takes_keys());
        if !was_optional && !is_keyless {
            let message = format!("`{name}` needs a value that may be absent");
            let hint = "put a `?` before its key: resource.attrs.?KEY";
            return self.reader.fail(at, message, hint);
        }
        let (op, arity) = match name {
            "orValue" => (Op::OrElse, 1),
            _ => (Op::Call(Function::Exists), 0),
        };
        let args = self.arguments()?;
        if args.len() != arity {
            let message = format!("`{name}` takes {}", counted(arity, "argument"));
            let hint = "write .orValue(DEFAULT) or .hasValue()";
            return self.reader.fail(at, message, hint);
        }
        self.node(op, [value].into_iter().chain(args), at)
    }

    /// Parses `range.name(x, body)` or `range.name(key, value, body)`, from its bracket on.
    ///
    /// In the tree a comprehension has one variable. With two, it ranges over the pairs of `range`,
    /// its variable is named "key, value", and [`Self::local`] takes the pair apart.
    pub fn comprehension(
        &mut self,
        kind: Macro,
        name: &str,
        mut range: ParsedExpr,
        at: Position,
    ) -> Option<ParsedExpr> {
        self.expect("(")?;
        let variables = self.variables(name, at)?;
        if variables.len() == 2 {
            range = self.node(Op::Call(Function::Entries), [range], at)?;
        }
        let variable = variables.join(", ");
        self.locals.push(variables);
        let body = self.expressions_until(")")?;
        self.locals.pop();

        let is_filtered_map = kind == Macro::Map && body.len() == 2;
        if body.len() != 1 && !is_filtered_map {
            let message = format!("`{name}` takes a name and one expression");
            return self.reader.fail(at, message, usage(name));
        }
        let op = Op::Comprehension(kind, variable.into());
        self.node(op, [range].into_iter().chain(body), at)
    }

    /// Parses the one or two variables of the comprehension `name`, each with its comma.
    fn variables(&mut self, name: &str, at: Position) -> Option<Vec<&'t str>> {
        // In `map(x, flag, x)` the second name is a filter, so Kubernetes has another name for two
        // variables.
        let allowed = match name {
            "filter" | "map" => 1..=1,
            "transformList" => 2..=2,
            _ => 1..=2,
        };
        let mut variables = Vec::new();
        while variables.len() < *allowed.end()
            && let Some(variable) = self.peek_variable()
        {
            variables.push(variable);
            self.advance()?;
            self.expect(",")?;
        }
        if !allowed.contains(&variables.len()) {
            let message = format!("`{name}` starts with a name for the item, and a comma");
            return self.reader.fail(at, message, usage(name));
        }
        if matches!(variables[..], [key, value] if key == value) {
            let message = format!("`{name}` has the same name twice");
            return self.reader.fail(at, message, "rename one of the two");
        }
        Some(variables)
    }

    /// Makes a use of the variable `name`, which belongs to `self.locals[depth]`.
    pub fn local(&mut self, name: &str, depth: usize, at: Position) -> Option<ParsedExpr> {
        let variables = &self.locals[depth];
        let index_in_pair = match variables[..] {
            [key, _] => Some(if name == key { 0 } else { 1 }),
            _ => None,
        };
        let local = self.node(Op::Local(variables.join(", ").into(), depth as u32), [], at)?;
        let Some(index) = index_in_pair else {
            return Some(local);
        };
        let index = self.literal(Value::Int(index), at)?;
        self.node(Op::Call(Function::Index), [local, index], at)
    }

    /// Parses `rel("relation")` or `rel("relation", "type", id)`, from its bracket on. The relation
    /// and the type must be written out, and only the id may be computed.
    pub fn rel(&mut self, at: Position) -> Option<ParsedExpr> {
        match self.dialect {
            Dialect::Policy => {}
            Dialect::Mapping(_) => {
                let message = "an issuer or a route cannot use `rel`";
                return self
                    .reader
                    .fail(at, message, "ask it in a rule's condition");
            }
            Dialect::Relationship | Dialect::OpenFga(_) => {
                return self.reader.rel_in_relationship(at);
            }
        }
        let mut args = self.arguments()?;
        let id = if args.len() == 3 { args.pop() } else { None };
        let names: Option<Vec<Name>> = args.iter().map(name_in_quotes).collect();
        let (name, resource) = match (names.as_deref(), &id) {
            (Some([name]), None) => (name, None),
            (Some([name, kind]), Some(_)) => {
                let kind = self.reader.literal(kind.clone(), "a type")?;
                (
                    name,
                    Some(Side {
                        kind: Some(kind.item),
                    }),
                )
            }
            _ => {
                let message =
                    "`rel` takes a relation in quotes, and perhaps a type in quotes and an id";
                let hint =
                    "write rel(\"viewer\"), or for another resource rel(\"member\", \"team\", ID)";
                return self.reader.fail(at, message, hint);
            }
        };
        let relation = Relation {
            name: self.reader.literal(name.clone(), "a relation")?,
            resource,
            ..Relation::default()
        };
        self.node(Op::Related(Arc::new(relation)), id, at)
    }
}

impl Reader<'_> {
    /// Refuses a `rel` in the condition of a relationship, in whichever form it is written.
    pub fn rel_in_relationship<T>(&mut self, at: Position) -> Option<T> {
        let message = "a relationship's condition cannot use `rel`";
        self.fail(at, message, "combine relations in the model")
    }
}

/// How the comprehension `name` is written.
fn usage(name: &str) -> String {
    if name == "transformList" {
        format!("write MAP.{name}(key, value, EXPRESSION)")
    } else {
        format!("write LIST.{name}(item, item.KEY == VALUE)")
    }
}

/// The text of a string literal that is not empty.
fn name_in_quotes(arg: &ParsedExpr) -> Option<Name> {
    match arg.expr.as_value()?.as_str()? {
        "" => None,
        text => Some(Name::new(text, arg.expr.at)),
    }
}
