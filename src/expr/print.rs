//! The tree as CEL. What was written in CEL reads back as the same tree.

use std::fmt::{self, Write};

use super::Notation;
use crate::model::expr::{Expr, Function, Macro, Op, Path, Prepared, RelationCall};
use crate::model::value::{Value, ValueRef, seconds_text};

/// How long an expression in a trace or an error may be.
const BRIEF_BYTES: usize = 400;

/// How tightly a notation binds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Tightness {
    Conditional,
    Logical,
    Infix(u8),
    Prefix,
    Member,
}

/// Cut short. With `{:#}`, whole.
impl fmt::Display for Expr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.printed(if f.alternate() {
            usize::MAX
        } else {
            BRIEF_BYTES
        }))
    }
}

impl Expr {
    /// At most about `room` bytes, at a cost that does not depend on what is left out.
    pub fn printed(&self, room: usize) -> String {
        let mut printer = Printer {
            text: String::new(),
            room,
        };
        let is_whole = printer.expr(self, Tightness::Conditional).is_ok();
        printer.text + if is_whole { "" } else { "…" }
    }
}

struct Printer {
    text: String,
    room: usize,
}

impl Write for Printer {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let fitting = text.floor_char_boundary(self.room.saturating_sub(self.text.len()));
        self.text += &text[..fitting];
        if fitting == text.len() {
            Ok(())
        } else {
            Err(fmt::Error)
        }
    }
}

fn is_identifier(key: &str) -> bool {
    key.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && key.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        && !["true", "false", "null", "in", "length"].contains(&key)
}

/// Whether `has(…)` says that this is present.
fn is_plain_key(expr: &Expr) -> bool {
    expr.as_path()
        .is_some_and(|path| matches!(&path.keys[..], [key] if is_identifier(key)))
}

/// Whether it is the end of a chain of `.?` or `[?]`.
fn is_optional(expr: &Expr) -> bool {
    expr.is_call_of(Function::OptionalIndex) || expr.is_call_of(Function::ChainedIndex)
}

/// What `!(x != null)` is about, which reads better as `x == null`.
fn compared_with_null(expr: &Expr) -> Option<&Expr> {
    let (Op::Not, [test]) = (&expr.op, &*expr.args) else {
        return None;
    };
    let (Function::Exists, [inner]) = test.as_call()? else {
        return None;
    };
    (!is_plain_key(inner) && !is_optional(inner)).then_some(inner)
}

fn is_negative(value: &Value) -> bool {
    ValueRef::of(value)
        .as_number()
        .is_some_and(f64::is_sign_negative)
}

fn tightness(expr: &Expr) -> Tightness {
    match (&expr.op, &*expr.args) {
        (Op::Constant(_), _) if let Some(origin) = expr.origin() => tightness(origin),
        (Op::If, [shape, keys, _]) if shape.is_call_of(Function::IsMap) => tightness(keys),
        (Op::If, _) => Tightness::Conditional,
        (Op::All | Op::Any, _) => Tightness::Logical,
        (Op::Not, _) if compared_with_null(expr).is_some() => Tightness::Infix(0),
        (Op::Not, _) => Tightness::Prefix,
        (Op::Literal(value), _) if is_negative(value) => Tightness::Prefix,
        (Op::Call(Function::Exists), [inner]) if is_plain_key(inner) || is_optional(inner) => {
            Tightness::Member
        }
        (Op::Call(function), args) => match function.definition().notation {
            Notation::Infix(level) => Tightness::Infix(level),
            Notation::Prefix => Tightness::Prefix,
            Notation::Shown("0") => args.first().map_or(Tightness::Member, tightness),
            Notation::Shown(template) if template.contains(' ') => Tightness::Infix(0),
            _ => Tightness::Member,
        },
        _ => Tightness::Member,
    }
}

impl Printer {
    /// In brackets if it binds less tightly than `least`.
    fn expr(&mut self, expr: &Expr, least: Tightness) -> fmt::Result {
        if tightness(expr) >= least {
            return self.bare(expr);
        }
        self.write_char('(')?;
        self.bare(expr)?;
        self.write_char(')')
    }

    fn joined<T>(
        &mut self,
        parts: impl IntoIterator<Item = T>,
        joint: &str,
        mut part: impl FnMut(&mut Self, T) -> fmt::Result,
    ) -> fmt::Result {
        parts.into_iter().enumerate().try_for_each(|(index, item)| {
            self.write_str(if index == 0 { "" } else { joint })?;
            part(self, item)
        })
    }

    fn arguments(&mut self, opening: &str, args: &[Expr], closing: char) -> fmt::Result {
        self.write_str(opening)?;
        self.joined(args, ", ", |it, arg| it.expr(arg, Tightness::Conditional))?;
        self.write_char(closing)
    }

    fn bare(&mut self, expr: &Expr) -> fmt::Result {
        match (&expr.op, &*expr.args) {
            (Op::Constant(_), _) if let Some(origin) = expr.origin() => self.bare(origin),
            (Op::Constant(constant), _) => self.value(&constant.value, false),
            (Op::Literal(value), _) => self.value(value, expr.is_typed),
            (Op::Attr { path, .. }, _) => self.path(path, ""),
            (Op::Now, _) => self.write_str("now"),
            (Op::Def(name, _), _) => self.write_str("defs").and_then(|()| self.key(name, "")),
            (Op::Local(name, _), _) => self.write_str(name),
            _ if let Some(name) = expr.as_half_of_pair() => self.write_str(name),
            (Op::All | Op::Any, parts) => self.joined(
                parts,
                if expr.op == Op::All { " && " } else { " || " },
                |it, part| it.expr(part, Tightness::Infix(0)),
            ),
            (Op::Not, _) if let Some(inner) = compared_with_null(expr) => {
                self.template("0 == null", std::slice::from_ref(inner))
            }
            (Op::Not, [inner]) => self
                .write_char('!')
                .and_then(|()| self.expr(inner, Tightness::Prefix)),
            // That a pattern's keys are those of a map goes without saying.
            (Op::If, [shape, keys, _]) if shape.is_call_of(Function::IsMap) => self.bare(keys),
            (Op::If, [condition, then, otherwise]) => {
                self.expr(condition, Tightness::Infix(0))?;
                self.write_str(" ? ")?;
                self.expr(then, Tightness::Infix(0))?;
                self.write_str(" : ")?;
                self.expr(
                    otherwise,
                    if otherwise.op == Op::If {
                        Tightness::Conditional
                    } else {
                        Tightness::Infix(0)
                    },
                )
            }
            (Op::OrElse, [first, rest @ ..]) => self
                .optional(first)
                .and_then(|()| self.arguments(".orValue(", rest, ')')),
            (Op::List, items) => self.arguments("[", items, ']'),
            (Op::Map, entries) => {
                self.write_char('{')?;
                self.joined(entries.chunks(2), ", ", |it, pair| {
                    it.joined(pair, ": ", |it, part| it.expr(part, Tightness::Logical))
                })?;
                self.write_char('}')
            }
            (Op::Call(function), args) => self.call(*function, args),
            (Op::Comprehension(kind, variable), [range, parts @ ..]) => {
                match range.as_value().filter(|_| variable.contains(',')) {
                    // A plan has worked the entries out already.
                    Some(entries) => self.expr(
                        &Expr::literal(without_entries(entries), range.at),
                        Tightness::Member,
                    )?,
                    None => self.expr(range, Tightness::Member)?,
                }
                let name = if *kind == Macro::Map && variable.contains(',') {
                    "transformList"
                } else {
                    kind.name()
                };
                self.arguments(&format!(".{name}({variable}, "), parts, ')')
            }
            _ => expr
                .as_relation()
                .map_or(Ok(()), |call| self.relation(call)),
        }
    }

    fn call(&mut self, function: Function, args: &[Expr]) -> fmt::Result {
        let definition = function.definition();
        match (function, definition.notation, args) {
            (Function::Exists, _, [inner]) if is_plain_key(inner) => {
                self.arguments("has(", args, ')')
            }
            (Function::Exists, _, [inner]) if is_optional(inner) => {
                self.template("0.hasValue()", args)
            }
            (Function::Index, _, [map, key]) => self
                .expr(map, Tightness::Member)
                .and_then(|()| self.index(key, "")),
            (Function::OptionalIndex, _, [map, key]) => self
                .expr(map, Tightness::Member)
                .and_then(|()| self.index(key, "?")),
            (Function::ChainedIndex, _, [map, key]) => {
                self.optional(map).and_then(|()| self.index(key, "?"))
            }
            (Function::HasKey, ..) => {
                self.write_str("has(")?;
                self.call(Function::Index, args)?;
                self.write_char(')')
            }
            (
                Function::OneOf,
                _,
                [
                    operand,
                    Expr {
                        op: Op::Constant(constant),
                        ..
                    },
                ],
            ) if let Prepared::Choices(choices) = &constant.prepared
                && let [(only, _)] = &choices.literals[..] =>
            {
                self.expr(operand, Tightness::Member)?;
                self.write_str(" == ")?;
                self.value(only, false)
            }
            (_, Notation::Infix(level), [left, right]) => {
                self.expr(left, Tightness::Infix(level.max(1)))?;
                write!(self, " {} ", definition.name)?;
                self.expr(right, Tightness::Infix(level + 1))
            }
            (_, Notation::Prefix, [inner]) if inner.as_path().is_some() => {
                self.write_char('-').and_then(|()| self.bare(inner))
            }
            // Without brackets, `-5` would read back as one literal.
            (_, Notation::Prefix, _) => self.arguments("-(", args, ')'),
            (_, Notation::Shown(template), _) => self.template(template, args),
            (_, Notation::Method | Notation::MethodOrGlobal, [receiver, rest @ ..]) => {
                self.expr(receiver, Tightness::Member)?;
                self.arguments(&format!(".{}(", definition.name), rest, ')')
            }
            _ => self.arguments(&format!("{}(", definition.name), args, ')'),
        }
    }

    fn template(&mut self, template: &str, args: &[Expr]) -> fmt::Result {
        template.char_indices().try_for_each(|(at, c)| {
            let Some(arg) = c.to_digit(10).and_then(|place| args.get(place as usize)) else {
                return self.write_char(c);
            };
            let least = match (template[at + 1..].chars().next(), template) {
                (Some('.' | '['), _) => Tightness::Member,
                (Some(')' | ']'), _) | (_, "0") => Tightness::Conditional,
                _ => Tightness::Infix(1),
            };
            self.expr(arg, least)
        })
    }

    /// CEL can name a relation and a typed resource. What else the JSON form can say follows by name.
    fn relation(&mut self, call: RelationCall<'_>) -> fmt::Result {
        self.write_str("rel(")?;
        self.string(call.name)?;
        for (label, side) in [("", call.resource), ("subject: ", call.subject)] {
            let Some((kind, id)) = side else { continue };
            write!(self, ", {label}")?;
            kind.into_iter()
                .try_for_each(|kind| self.string(kind).and_then(|()| self.write_str(", ")))?;
            self.expr(id, Tightness::Conditional)?;
        }
        for (key, value) in call.ctx_keys.iter().zip(call.ctx_values) {
            self.write_str(", ctx")?;
            self.key(key, "")?;
            self.write_str(": ")?;
            self.expr(value, Tightness::Logical)?;
        }
        self.write_char(')')
    }

    /// Something that may be absent.
    fn optional(&mut self, expr: &Expr) -> fmt::Result {
        match expr.origin().unwrap_or(expr).as_path() {
            Some(path) => self.path(path, "?"),
            None => self.expr(expr, Tightness::Member),
        }
    }

    fn path(&mut self, path: &Path, mark: &str) -> fmt::Result {
        self.write_str(path.root.name())?;
        path.keys.iter().try_for_each(|key| self.key(key, mark))
    }

    fn index(&mut self, key: &Expr, mark: &str) -> fmt::Result {
        match &key.op {
            Op::Literal(Value::Text(key)) => self.key(key, mark),
            _ => self.arguments(&format!("[{mark}"), std::slice::from_ref(key), ']'),
        }
    }

    /// `mark` is `?` for a key that may be absent.
    fn key(&mut self, key: &str, mark: &str) -> fmt::Result {
        if is_identifier(key) {
            return write!(self, ".{mark}{key}");
        }
        write!(self, "[{mark}")?;
        self.string(key)?;
        self.write_char(']')
    }

    fn string(&mut self, text: &str) -> fmt::Result {
        // JSON's escapes are CEL's too.
        let start = &text[..text.ceil_char_boundary(self.room.min(text.len()))];
        write!(self, "{}", serde_json::Value::from(start))
    }

    /// Only where it `is_typed` does a whole double differ from an integer.
    fn value(&mut self, value: &Value, is_typed: bool) -> fmt::Result {
        match value {
            Value::Text(text) => self.string(text),
            Value::Number(number) if is_typed || !number.is_finite() => write!(self, "{number:?}"),
            Value::List(items) => {
                self.write_char('[')?;
                self.joined(items, ", ", |it, item| it.value(item, is_typed))?;
                self.write_char(']')
            }
            Value::Map(map) => {
                self.write_char('{')?;
                self.joined(map.iter(), ", ", |it, (key, value)| {
                    it.string(key)?;
                    it.write_str(": ")?;
                    it.value(value, is_typed)
                })?;
                self.write_char('}')
            }
            Value::Time(_) => write!(self, "timestamp({value})"),
            Value::Network(_) => write!(self, "cidr({value})"),
            Value::Duration(duration) => match (duration.as_secs(), duration.subsec_nanos()) {
                (seconds, 0) if seconds != 0 && seconds % 3600 == 0 => {
                    write!(self, "duration(\"{}h\")", seconds / 3600)
                }
                (seconds, 0) if seconds != 0 && seconds % 60 == 0 => {
                    write!(self, "duration(\"{}m\")", seconds / 60)
                }
                _ => write!(self, "duration(\"{}\")", seconds_text(*duration)),
            },
            Value::Null | Value::Bool(_) | Value::Number(_) | Value::Int(_) => {
                write!(self, "{value}")
            }
        }
    }
}

/// The map or the list whose `[key, value]` or `[index, item]` pairs these are.
fn without_entries(entries: &Value) -> Value {
    let (mut map, mut list) = (crate::model::value::Map::new(), Vec::new());
    let pairs = if let Value::List(pairs) = entries {
        &pairs[..]
    } else {
        &[]
    };
    for pair in pairs {
        match pair {
            Value::List(pair) if let [Value::Text(key), value] = &pair[..] => {
                map.insert(key.clone(), value.clone())
            }
            Value::List(pair) => list.extend(pair.last().cloned()),
            _ => {}
        }
    }
    if map.is_empty() {
        Value::List(list)
    } else {
        Value::Map(map)
    }
}
