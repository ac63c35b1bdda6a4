//! Names, and the keys that follow them.
//!
//! `resource.attrs.owner.id` becomes one node and no chain of lookups: the root `resource.attrs`
//! makes a path, and each key that is spelt out makes it longer.

use super::dialect::{Dialect, Parameter};
use super::hints;
use super::lexer::{Token, leading_name};
use super::parser::{ParsedExpr, Parser};
use crate::model::expr::{Function, Op, Path, Root};
use crate::model::source::Position;
use crate::model::text::{Text, quoted};
use crate::model::value::Value;
use crate::read::reader::{PRINTED_LENGTH, UNLINKED_DEF};

/// Any further key is looked up by a node of its own.
const MAX_PATH_KEYS: usize = 32;

/// Whether a key was written with a `?` before it.
#[derive(Clone, Copy, PartialEq)]
enum KeyIs {
    Required,
    Optional,
}

impl<'t> Parser<'_, '_, 't> {
    /// Parses what starts with `name`, which is the current token. A comprehension's variable hides
    /// every other meaning but a literal's and a function's.
    pub fn name(&mut self, name: &'t str) -> Option<ParsedExpr> {
        let at = self.at;
        let written = self.rest();
        self.advance()?;
        match name {
            "true" | "false" => return self.literal(Value::Bool(name == "true"), at),
            "null" => return self.literal(Value::Null, at),
            _ => {}
        }
        if self.is_at("(") {
            return self.global_call(name, at);
        }
        if let Some(depth) = self.locals.iter().rposition(|names| names.contains(&name)) {
            return self.local(name, depth, at);
        }
        if let Dialect::OpenFga(parameters) = self.dialect
            && let Some(parameter) = parameters.iter().find(|known| known.name == name)
        {
            return self.parameter(parameter, at);
        }
        if name == "sets" && self.is_at(".") {
            let function = self.key()?;
            return self.global_call(&format!("sets.{function}"), at);
        }
        let op = self.global_name(name, written, at)?;
        self.node(op, [], at)
    }

    /// Resolves `now`, a def or a root, whose first word has been taken. `written` is the text from
    /// that word on.
    fn global_name(&mut self, name: &str, written: &'t str, at: Position) -> Option<Op> {
        match self.dialect {
            Dialect::OpenFga(_) => {
                let hint = "declare it as a parameter of the condition";
                self.reader
                    .fail(at, format!("unknown name {}", quoted(name)), hint)
            }
            _ if name == "now" => Some(Op::Now),
            Dialect::Mapping(roots) => {
                if let Some(root) = self.find_root(name, roots) {
                    return self.take_root(root, name);
                }
                let (name, hint) = hints::for_mapped_name(self.before(written), written, roots);
                self.reader
                    .fail(at, format!("{} is not known here", quoted(name)), hint)
            }
            _ if name == "defs" => Some(Op::Def(self.key()?, UNLINKED_DEF)),
            Dialect::Policy | Dialect::Relationship => {
                if let Some(root) = self.find_root(name, &Root::ALL) {
                    return self.take_root(root, name);
                }
                let locals = self.locals.concat();
                let (name, hint) = hints::for_name(self.before(written), written, &locals);
                self.reader
                    .fail(at, format!("unknown name {}", quoted(name)), hint)
            }
        }
    }

    /// The root whose name is `first_word`, or `first_word` and the word that comes next.
    fn find_root(&self, first_word: &str, among: &[Root]) -> Option<Root> {
        let may_read_rel = matches!(self.dialect, Dialect::Relationship) && self.is_at(".");
        among
            .iter()
            .copied()
            .find(|root| match root.name().strip_prefix(first_word) {
                Some("") => *root != Root::Rel || may_read_rel,
                Some(rest) => rest
                    .strip_prefix('.')
                    .is_some_and(|word| self.is_at_key(word)),
                None => false,
            })
    }

    /// Whether `.word` comes next.
    fn is_at_key(&self, word: &str) -> bool {
        let after_dot = self.rest().strip_prefix('.');
        after_dot.is_some_and(|rest| leading_name(rest.trim_start()) == word)
    }

    /// Takes the second word of the root's name, if it has one.
    fn take_root(&mut self, root: Root, first_word: &str) -> Option<Op> {
        if root.name() != first_word {
            self.key()?;
        }
        Some(Op::Attr {
            path: Path::of(root),
            is_checked: true,
        })
    }

    /// Parses `.key` or `["key"]`.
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
            self.expect("]")?;
        }
        Some(key)
    }

    /// Parses every `.key`, `[index]` and `.method(…)` that follows a value.
    pub fn members(&mut self, mut value: ParsedExpr) -> Option<ParsedExpr> {
        loop {
            let at = self.at;
            if self.take("[")? {
                let key_is = self.question_mark()?;
                let key = self.expression()?;
                self.expect("]")?;
                value = self.index(value, key, key_is, at)?;
            } else if self.take(".")? {
                value = self.after_dot(value)?;
            } else {
                return Some(value);
            }
        }
    }

    fn question_mark(&mut self) -> Option<KeyIs> {
        if self.take("?")? {
            Some(KeyIs::Optional)
        } else {
            Some(KeyIs::Required)
        }
    }

    fn after_dot(&mut self, value: ParsedExpr) -> Option<ParsedExpr> {
        let key_is = self.question_mark()?;
        let at = self.at;
        let Token::Name(name) = self.token else {
            return self.unexpected("a key or a method");
        };
        self.advance()?;
        if self.is_at("(") && key_is == KeyIs::Required {
            return self.method_call(value, name, at);
        }
        // `resource.attrs.length` is an attribute. Anywhere else the word is JavaScript's.
        if name == "length" && !value.expr.as_path().is_some_and(Path::is_whole_map) {
            let value = value.expr.printed(PRINTED_LENGTH);
            let hint = format!("write size({value}); for a key of that name, write [\"length\"]");
            return self.reader.fail(at, "CEL has no `.length`", hint);
        }
        let key = self.literal(name.into(), at)?;
        self.index(value, key, key_is, at)
    }

    /// Makes `container[key]`. After one optional key, all that follow are optional too.
    fn index(
        &mut self,
        mut container: ParsedExpr,
        key: ParsedExpr,
        key_is: KeyIs,
        at: Position,
    ) -> Option<ParsedExpr> {
        let was_optional = std::mem::take(&mut container.is_optional);
        let function = match key_is {
            _ if was_optional => Function::ChainedIndex,
            KeyIs::Optional => Function::OptionalIndex,
            KeyIs::Required => Function::Index,
        };
        let is_optional = function != Function::Index;
        if let Op::Attr { path, .. } = &mut container.expr.op
            && let Op::Literal(Value::Text(key)) = &key.expr.op
            && can_extend(path, function)
        {
            path.keys.push(key.clone());
            return Some(ParsedExpr {
                is_optional,
                ..container
            });
        }
        let lookup = self.node(Op::Call(function), [container, key], at)?;
        Some(ParsedExpr {
            is_optional,
            ..lookup
        })
    }

    /// Makes a use of an OpenFGA condition's parameter, converted to its type.
    fn parameter(&mut self, parameter: &Parameter, at: Position) -> Option<ParsedExpr> {
        let attr = Op::Attr {
            path: Path::of(Root::Rel).child(&parameter.name),
            is_checked: false,
        };
        let given = self.node(attr, [], at)?;
        let type_name = self.literal(Value::Text(parameter.type_name.clone()), at)?;
        let converted = self.node(Op::Call(Function::Parameter), [given, type_name], at)?;
        Some(ParsedExpr {
            is_unsigned: parameter.type_name == "uint",
            ..converted
        })
    }
}

/// Whether `path` with one more key means the same as looking that key up with `lookup`.
fn can_extend(path: &Path, lookup: Function) -> bool {
    if path.keys.len() >= MAX_PATH_KEYS {
        return false;
    }
    if path.is_whole_map() {
        return true;
    }
    let may_hold_maps = path.root.takes_keys() && !path.root.holds_text();
    // In `a.b.?c`, `b` must be there and `c` need not be, which no path can say.
    may_hold_maps && lookup != Function::OptionalIndex
}
