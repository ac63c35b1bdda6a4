//! Calls of functions and methods, which are looked up in the table of functions.
//!
//! Only the number of arguments is checked here. Their types are checked by the compiler.

use super::hints::{self, CallStyle};
use super::parser::{ParsedExpr, Parser};
use crate::expr::{Definition, Flavour, Notation, Origin};
use crate::model::expr::{Expr, Function, Macro, Op, Path};
use crate::model::source::Position;
use crate::model::text::{counted, quoted};
use crate::model::value::Value;

impl Parser<'_, '_, '_> {
    /// Parses `(a, b, …)`.
    pub fn arguments(&mut self) -> Option<Vec<ParsedExpr>> {
        self.expect("(")?;
        self.expressions_until(")")
    }

    /// Parses `name(…)`, from its bracket on.
    pub fn global_call(&mut self, name: &str, at: Position) -> Option<ParsedExpr> {
        match name {
            "has" => self.has(at),
            "rel" => self.rel(at),
            _ => {
                let function = self.function(name, CallStyle::Global, at)?;
                let args = self.arguments()?;
                self.call(function, args, at)
            }
        }
    }

    /// Parses `receiver.name(…)`, from its bracket on.
    pub fn method_call(
        &mut self,
        receiver: ParsedExpr,
        name: &str,
        at: Position,
    ) -> Option<ParsedExpr> {
        if let Some(kind) = macro_named(name) {
            return self.comprehension(kind, name, receiver, at);
        }
        if matches!(name, "orValue" | "hasValue") {
            return self.optional_end(receiver, name, at);
        }
        let function = self.function(name, CallStyle::Method, at)?;
        let mut args = self.arguments()?;
        args.insert(0, receiver);
        self.call(function, args, at)
    }

    /// The functions that can be called by name in this dialect and style.
    fn callable(&self, style: CallStyle) -> impl Iterator<Item = Function> + use<> {
        let is_openfga = self.dialect.is_openfga();
        Function::all().filter(move |function| {
            let definition = function.definition();
            let has_style = match style {
                CallStyle::Global => definition.notation.allows_global(),
                CallStyle::Method => definition.notation.allows_method(),
            };
            has_style && (is_openfga || definition.origin != Origin::OpenFga)
        })
    }

    fn callable_names(&self, style: CallStyle) -> Vec<&'static str> {
        self.callable(style)
            .map(|function| function.definition().name)
            .collect()
    }

    fn function(&mut self, name: &str, style: CallStyle, at: Position) -> Option<Function> {
        let found = self
            .callable(style)
            .find(|function| function.definition().name == name);
        if found.is_some() {
            return found;
        }
        let same_style = self.callable_names(style);
        let other_style = self.callable_names(style.other());
        let hint = hints::for_function(name, style, &same_style, &other_style);
        self.reader
            .fail(at, format!("unknown function {}", quoted(name)), hint)
    }

    /// Makes the node for a call. A method's receiver is the first of `args`.
    pub fn call(
        &mut self,
        function: Function,
        mut args: Vec<ParsedExpr>,
        at: Position,
    ) -> Option<ParsedExpr> {
        self.check_arity(function.definition(), args.len(), at)?;
        match (function, &mut args[..]) {
            // A regex that is written out is compiled now, and once for the file.
            (Function::Matches, [_, ParsedExpr { expr, .. }])
                if let Op::Literal(Value::Text(source)) = &expr.op =>
            {
                let regex = self.reader.regex(source, Flavour::Re2, expr.at)?;
                *expr = Expr {
                    is_cel: true,
                    ..regex
                };
            }
            // `timestamp(context.now)` is the long way to write `now`.
            (Function::Timestamp, [time])
                if !time.is_optional && time.expr.as_path() == Some(&Path::context("now")) =>
            {
                return self.node(Op::Now, [], at);
            }
            _ => {}
        }
        let call = self.node(Op::Call(function), args, at)?;
        Some(ParsedExpr {
            is_unsigned: function == Function::Uint,
            ..call
        })
    }

    fn check_arity(&mut self, definition: &Definition, given: usize, at: Position) -> Option<()> {
        let arities = definition
            .signatures
            .iter()
            .map(|signature| signature.takes.len());
        if arities.clone().any(|arity| arity == given) {
            return Some(());
        }
        // To its author, a method's receiver is no argument.
        let receivers = usize::from(definition.notation == Notation::Method);
        let fewest = arities.map(|arity| arity - receivers).min().unwrap_or(0);
        let given = counted(given.saturating_sub(receivers), "argument");
        let message = format!("`{}` cannot take {given}", definition.name);
        let hint = format!("give it {}", counted(fewest, "argument"));
        self.reader.fail(at, message, hint)
    }
}

/// The comprehension that a method's name stands for. Two of them have a second name.
fn macro_named(name: &str) -> Option<Macro> {
    match name {
        "existsOne" => Some(Macro::ExistsOne),
        "transformList" => Some(Macro::Map),
        _ => Macro::ALL.into_iter().find(|kind| kind.name() == name),
    }
}
