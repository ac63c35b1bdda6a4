//! Names, and the keys that follow them.

use super::lexer::Token;
use super::parser::{Parsed, Parser};
use super::{Dialect, hints};
use crate::model::expr::{Function, Op, Path, Root};
use crate::model::source::Position;
use crate::model::text::{Text, quoted};
use crate::model::value::Value;

impl<'t> Parser<'_, '_, 't> {
    /// What the name at the current token stands for.
    pub fn name(&mut self, name: &'t str) -> Option<Parsed> {
        let (at, written) = (self.at, self.rest());
        self.advance()?;
        let op = match name {
            "true" | "false" => Op::Literal(Value::Bool(name == "true")),
            "null" => Op::Literal(Value::Null),
            _ if self.is_at("(") => return self.global_call(name, at),
            _ if let Some(depth) = self
                .locals
                .iter()
                .rposition(|variables| variables.contains(&name)) =>
            {
                return self.local(name, depth, at);
            }
            _ if let Some(parameter) = self.parameter(name, at) => return Some(parameter),
            "sets" if self.is_at(".") => {
                return self
                    .key()
                    .and_then(|key| self.global_call(&format!("sets.{key}"), at));
            }
            _ if matches!(self.dialect, Dialect::OpenFga(_)) => {
                return self.reader.fail(
                    at,
                    format!("unknown name {}", quoted(name)),
                    "declare it as a parameter of the condition",
                );
            }
            "now" => Op::Now,
            _ if let Dialect::Mapping(roots) = self.dialect => match self.root(name, roots) {
                Some(root) => Op::Attr {
                    path: Path::of(root?),
                    is_checked: true,
                },
                None => {
                    let (name, hint) = hints::for_mapped_name(self.before(written), written, roots);
                    return self.reader.fail(
                        at,
                        format!("{} is not known here", quoted(name)),
                        hint,
                    );
                }
            },
            "defs" => Op::Def(self.key()?, u32::MAX),
            _ => match self.root(name, &Root::ALL) {
                Some(root) => Op::Attr {
                    path: Path::of(root?),
                    is_checked: true,
                },
                None => {
                    let (name, hint) =
                        hints::for_name(self.before(written), written, &self.locals.concat());
                    return self
                        .reader
                        .fail(at, format!("unknown name {}", quoted(name)), hint);
                }
            },
        };
        self.node(op, [], at)
    }

    /// `None` if no root starts like this. The inner `None` is a mistake that has been reported.
    fn root(&mut self, first: &str, among: &[Root]) -> Option<Option<Root>> {
        let second = || {
            self.rest()
                .strip_prefix('.')?
                .trim_start()
                .split(|c: char| !c.is_ascii_alphanumeric() && c != '_')
                .next()
        };
        let root = among
            .iter()
            .copied()
            .find(|root| match root.name().strip_prefix(first) {
                Some("") => {
                    *root != Root::Rel
                        || matches!(self.dialect, Dialect::Relationship) && self.is_at(".")
                }
                Some(rest) => rest
                    .strip_prefix('.')
                    .is_some_and(|rest| Some(rest) == second()),
                None => false,
            })?;
        Some(if root.name() == first {
            Some(root)
        } else {
            self.key().map(|_| root)
        })
    }

    /// `.key` or `["key"]`.
    fn key(&mut self) -> Option<Text> {
        let is_bracketed = self.take("[")?;
        if !is_bracketed {
            self.expect(".")?;
        }
        let key = match &self.token {
            Token::Name(name) if !is_bracketed => Text::from(*name),
            Token::Text(text) if is_bracketed => text.clone(),
            _ => return self.unexpected("a name"),
        };
        self.advance()?;
        if is_bracketed {
            self.expect("]").map(|()| key)
        } else {
            Some(key)
        }
    }

    /// Every `.key`, `[index]` and `.method(…)` that follows a value.
    pub fn members(&mut self, mut value: Parsed) -> Option<Parsed> {
        loop {
            let at = self.at;
            value = if self.take("[")? {
                let (is_optional, key) = (self.take("?")?, self.expression()?);
                self.expect("]")?;
                self.index(value, key, is_optional, at)?
            } else if self.take(".")? {
                let (is_optional, at) = (self.take("?")?, self.at);
                let Token::Name(name) = self.token else {
                    return self.unexpected("a key or a method");
                };
                self.advance()?;
                if self.is_at("(") && !is_optional {
                    self.method_call(value, name, at)?
                } else if name == "length" && !value.expr.as_path().is_some_and(Path::is_whole_map)
                {
                    let hint = format!(
                        "write size({}); for a key of that name, write [\"length\"]",
                        value.expr.printed(80)
                    );
                    return self.reader.fail(at, "CEL has no `.length`", hint);
                } else {
                    let key = self.node(Op::Literal(name.into()), [], at)?;
                    self.index(value, key, is_optional, at)?
                }
            } else {
                return Some(value);
            };
        }
    }

    fn index(
        &mut self,
        mut whole: Parsed,
        key: Parsed,
        is_optional: bool,
        at: Position,
    ) -> Option<Parsed> {
        let was_optional = std::mem::take(&mut whole.is_optional);
        let function = match (was_optional, is_optional) {
            (true, _) => Function::ChainedIndex,
            (false, true) => Function::OptionalIndex,
            (false, false) => Function::Index,
        };
        // A key that is spelt out makes a longer path. In `a.b.?c`, though, `b` must be there, which no path can say.
        if let (Op::Attr { path, .. }, Op::Literal(Value::Text(key))) =
            (&mut whole.expr.op, &key.expr.op)
            && (path.is_whole_map()
                || path.root.takes_keys()
                    && !path.root.holds_text()
                    && function != Function::OptionalIndex)
            && path.keys.len() < 32
        {
            path.keys.push(key.clone());
            return Some(Parsed {
                is_optional: was_optional || is_optional,
                ..whole
            });
        }
        Some(Parsed {
            is_optional: was_optional || is_optional,
            ..self.node(Op::Call(function), [whole, key], at)?
        })
    }

    /// An OpenFGA condition's parameter, converted to its type.
    fn parameter(&mut self, name: &str, at: Position) -> Option<Parsed> {
        let Dialect::OpenFga(parameters) = self.dialect else {
            return None;
        };
        let kind = &parameters
            .iter()
            .find(|known| known.name == name)?
            .type_name;
        let given = self.node(
            Op::Attr {
                path: Path::of(Root::Rel).child(name),
                is_checked: false,
            },
            [],
            at,
        )?;
        let wanted = self.node(Op::Literal(Value::Text(kind.clone())), [], at)?;
        let is_unsigned = kind == "uint";
        Some(Parsed {
            is_unsigned,
            ..self.node(Op::Call(Function::Parameter), [given, wanted], at)?
        })
    }
}
