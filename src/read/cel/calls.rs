//! Functions, methods and macros.

use std::sync::Arc;

use super::lexer::Token;
use super::parser::{Parsed, Parser};
use super::{Dialect, hints};
use crate::expr::{Definition, Flavour, Notation, Origin};
use crate::model::expr::{Expr, Function, Macro, Op, Path, Relation, Side};
use crate::model::source::{Name, Position};
use crate::model::text::{counted, quoted};
use crate::model::value::Value;

impl<'t> Parser<'_, '_, 't> {
    fn arguments(&mut self) -> Option<Vec<Parsed>> {
        self.expect("(")?;
        self.separated(")", |parser| Some([parser.expression()?]))
    }

    /// The functions that can be called by name here, as methods or on their own.
    fn callable(&self, as_method: bool) -> impl Iterator<Item = Function> + use<> {
        let is_openfga = matches!(self.dialect, Dialect::OpenFga(_));
        Function::all().filter(move |function| {
            let Definition {
                notation, origin, ..
            } = function.definition();
            let is_written_so = if as_method {
                notation.allows_method()
            } else {
                notation.allows_global()
            };
            is_written_so && (is_openfga || *origin != Origin::OpenFga)
        })
    }

    fn function(&mut self, name: &str, as_method: bool, at: Position) -> Option<Function> {
        self.callable(as_method)
            .find(|function| function.definition().name == name)
            .or_else(|| {
                let names = |as_method| {
                    self.callable(as_method)
                        .map(|function| function.definition().name)
                        .collect::<Vec<_>>()
                };
                let hint =
                    hints::for_function(name, as_method, [names(as_method), names(!as_method)]);
                self.reader
                    .fail(at, format!("unknown function {}", quoted(name)), hint)
            })
    }

    pub fn global_call(&mut self, name: &str, at: Position) -> Option<Parsed> {
        match name {
            "has" => self.has(at),
            "rel" => self.rel(at),
            _ => {
                let (function, args) = (self.function(name, false, at)?, self.arguments()?);
                self.call(function, args, at)
            }
        }
    }

    pub fn method_call(&mut self, receiver: Parsed, name: &str, at: Position) -> Option<Parsed> {
        if let Some(kind) = Macro::ALL.into_iter().find(|kind| kind.name() == name) {
            return self.comprehension(kind, name, receiver, at);
        }
        match name {
            "existsOne" => return self.comprehension(Macro::ExistsOne, name, receiver, at),
            "transformList" => return self.comprehension(Macro::Map, name, receiver, at),
            _ => {}
        }
        if matches!(name, "orValue" | "hasValue") {
            return self.optional_end(receiver, name, at);
        }
        let (function, mut args) = (self.function(name, true, at)?, self.arguments()?);
        args.insert(0, receiver);
        self.call(function, args, at)
    }

    pub fn call(
        &mut self,
        function: Function,
        mut args: Vec<Parsed>,
        at: Position,
    ) -> Option<Parsed> {
        let Definition {
            name,
            notation,
            signatures,
            ..
        } = function.definition();
        if !signatures
            .iter()
            .any(|signature| signature.takes.len() == args.len())
        {
            let own = usize::from(*notation == Notation::Method);
            let least = signatures
                .iter()
                .map(|signature| signature.takes.len() - own)
                .min()
                .unwrap_or(0);
            let message = format!(
                "`{name}` cannot take {}",
                counted(args.len().saturating_sub(own), "argument")
            );
            return self.reader.fail(
                at,
                message,
                format!("give it {}", counted(least, "argument")),
            );
        }
        match (function, &mut args[..]) {
            (Function::Matches, [_, Parsed { expr, .. }])
                if let Op::Literal(Value::Text(source)) = &expr.op =>
            {
                *expr = Expr {
                    is_typed: true,
                    ..self.reader.regex(source, Flavour::Re2, expr.at)?
                };
            }
            (Function::Timestamp, [time])
                if !time.is_optional && time.expr.as_path() == Some(&Path::context("now")) =>
            {
                return self.node(Op::Now, [], at);
            }
            _ => {}
        }
        Some(Parsed {
            is_unsigned: function == Function::Uint,
            ..self.node(Op::Call(function), args, at)?
        })
    }

    fn has(&mut self, at: Position) -> Option<Parsed> {
        let hint = "write has(resource.attrs.KEY), without quotes";
        let Ok([mut field]) = <[Parsed; 1]>::try_from(self.arguments()?) else {
            return self.reader.fail(at, "`has` takes one field", hint);
        };
        let was_optional = std::mem::take(&mut field.is_optional);
        if field.expr.as_half_of_pair().is_some() {
            return self
                .reader
                .fail(field.expr.at, "`has` needs a field, and not a value", hint);
        }
        match &mut field.expr.op {
            _ if was_optional => {}
            // What lies before the last key must be there, as anywhere in CEL.
            Op::Attr { path, .. } if path.keys.len() > 1 => {
                let key = self.node(Op::Literal(Value::Text(path.keys.pop()?)), [], at)?;
                return self.node(Op::Call(Function::HasKey), [field, key], at);
            }
            Op::Attr { path, .. } if !path.is_whole_map() => {}
            Op::Def(..) => {}
            op @ Op::Call(Function::Index) => {
                *op = Op::Call(Function::HasKey);
                return Some(field);
            }
            _ => {
                return self.reader.fail(
                    field.expr.at,
                    "`has` needs a field, and not a value",
                    hint,
                );
            }
        }
        self.node(Op::Call(Function::Exists), [field], at)
    }

    fn optional_end(&mut self, mut value: Parsed, name: &str, at: Position) -> Option<Parsed> {
        // These have no key to put a `?` before.
        let may_be_absent = matches!(value.expr.op, Op::Def(..))
            || value
                .expr
                .as_path()
                .is_some_and(|path| !path.root.takes_keys());
        if !(std::mem::take(&mut value.is_optional) || may_be_absent) {
            return self.reader.fail(
                at,
                format!("`{name}` needs a value that may be absent"),
                "put a `?` before its key: resource.attrs.?KEY",
            );
        }
        let (op, count) = if name == "orValue" {
            (Op::OrElse, 1)
        } else {
            (Op::Call(Function::Exists), 0)
        };
        match self.arguments()? {
            args if args.len() == count => self.node(op, [value].into_iter().chain(args), at),
            _ => self.reader.fail(
                at,
                format!("`{name}` takes {}", counted(count, "argument")),
                "write .orValue(DEFAULT) or .hasValue()",
            ),
        }
    }

    fn comprehension(
        &mut self,
        kind: Macro,
        name: &str,
        mut range: Parsed,
        at: Position,
    ) -> Option<Parsed> {
        // In `map(x, flag, x)` the second name is a filter, so Kubernetes has another name for two variables.
        let (least, most) = match name {
            "filter" | "map" => (1, 1),
            "transformList" => (2, 2),
            _ => (1, 2),
        };
        let usage = match least {
            1 => format!("write LIST.{name}(item, item.KEY == VALUE)"),
            _ => format!("write MAP.{name}(key, value, EXPRESSION)"),
        };
        self.expect("(")?;
        let mut variables = Vec::new();
        while variables.len() < most && self.is_at_variable() {
            let Token::Name(variable) = self.advance()? else {
                return None;
            };
            variables.push(variable);
            self.advance()?;
        }
        if variables.len() < least {
            return self.reader.fail(
                at,
                format!("`{name}` starts with a name for the item, and a comma"),
                usage,
            );
        }
        if let [key, value] = variables[..] {
            if key == value {
                return self.reader.fail(
                    at,
                    format!("`{name}` has the same name twice"),
                    "rename one of the two",
                );
            }
            range = self.node(Op::Call(Function::Entries), [range], at)?;
        }
        let variable = variables.join(", ");
        self.locals.push(variables);
        let parts = self.separated(")", |parser| Some([parser.expression()?]))?;
        self.locals.pop();
        if parts.len() != 1 && (kind, parts.len()) != (Macro::Map, 2) {
            return self.reader.fail(
                at,
                format!("`{name}` takes a name and one expression"),
                usage,
            );
        }
        self.node(
            Op::Comprehension(kind, variable.into()),
            [range].into_iter().chain(parts),
            at,
        )
    }

    /// A use of a variable of the comprehension at this depth.
    pub fn local(&mut self, name: &str, depth: usize, at: Position) -> Option<Parsed> {
        let variables = &self.locals[depth];
        let half = variables
            .iter()
            .position(|variable| *variable == name)
            .filter(|_| variables.len() == 2);
        let local = self.node(Op::Local(variables.join(", ").into(), depth as u32), [], at)?;
        let Some(half) = half else { return Some(local) };
        let half = self.node(Op::Literal(Value::Int(half as i64)), [], at)?;
        self.node(Op::Call(Function::Index), [local, half], at)
    }

    fn rel(&mut self, at: Position) -> Option<Parsed> {
        if matches!(self.dialect, Dialect::Mapping(_)) {
            return self.reader.fail(
                at,
                "an issuer or a route cannot use `rel`",
                "ask it in a rule's condition",
            );
        }
        if !matches!(self.dialect, Dialect::Policy) {
            return self.reader.fail(
                at,
                "a relationship's condition cannot use `rel`",
                "combine relations in the model",
            );
        }
        let mut args = self.arguments()?;
        let id = if args.len() == 3 { args.pop() } else { None };
        let names = args.iter().map(|arg| {
            Some(Name::new(
                arg.expr.as_value()?.as_str().filter(|it| !it.is_empty())?,
                arg.expr.at,
            ))
        });
        let (name, kind) = match (names.collect::<Option<Vec<Name>>>().as_deref(), &id) {
            (Some([name]), None) => (name.clone(), None),
            (Some([name, kind]), Some(_)) => (
                name.clone(),
                Some(self.reader.literal(kind.clone(), "a type")?.item),
            ),
            _ => {
                let hint =
                    "write rel(\"viewer\"), or for another resource rel(\"member\", \"team\", ID)";
                return self.reader.fail(
                    at,
                    "`rel` takes a relation in quotes, and perhaps a type in quotes and an id",
                    hint,
                );
            }
        };
        let (name, resource) = (
            self.reader.literal(name, "a relation")?,
            kind.map(|kind| Side { kind: Some(kind) }),
        );
        self.node(
            Op::Related(Arc::new(Relation {
                name,
                resource,
                ..Relation::default()
            })),
            id,
            at,
        )
    }
}
