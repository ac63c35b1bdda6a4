//! The checks at load of what was written in CEL: that types can fit, and that literals are what their functions need.

use super::{
    Arguments, Flavour, Notation, Scratch, Type, compile_regex, parameter_type, parse_zone,
};
use crate::model::expr::{Expr, Function, Macro, Op, Path, Root};
use crate::model::source::Position;
use crate::model::value::{Kind, Value, ValueRef, parse_address, parse_network};

/// What is known of a value, and of the items or values in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    pub own: Type,
    item: Type,
}

impl Shape {
    pub const ANY: Self = Self::of(Type::Any);
    const BOOL: Self = Self::of(Type::Bool);
    const TEXTS: Self = Self {
        own: Type::List,
        item: Type::Text,
    };

    pub const fn of(own: Type) -> Self {
        Self {
            own,
            item: Type::Any,
        }
    }

    pub fn holding(own: Type, items: impl IntoIterator<Item = Type>) -> Self {
        Self {
            own,
            item: items
                .into_iter()
                .reduce(common)
                .filter(|item| *item != Type::Null)
                .unwrap_or(Type::Any),
        }
    }

    fn of_value(value: &Value) -> Self {
        /// A longer list is not gone through at each use.
        const INSPECTED: usize = 1000;
        match value {
            Value::List(items) if items.len() <= INSPECTED => {
                Self::holding(Type::List, items.iter().map(|it| it.kind().into()))
            }
            Value::Map(map) if map.len() <= INSPECTED => {
                Self::holding(Type::Map, map.iter().map(|(_, it)| it.kind().into()))
            }
            other => Self::of(other.kind().into()),
        }
    }
}

fn common(a: Type, b: Type) -> Type {
    if a == b { a } else { Type::Any }
}

pub struct Mistake {
    pub at: Position,
    pub message: String,
    pub hint: String,
}

/// What the directory declares.
pub trait Declarations<'a> {
    fn var(&self, path: &Path) -> Option<&'a Value>;
    /// Of an attribute of the resource.
    fn kind(&self, attribute: &str) -> Option<Kind>;
    fn def(&mut self, name: &str) -> Shape;
}

pub struct TypeChecker<'d, D> {
    declarations: &'d mut D,
    locals: Vec<Shape>,
    pub mistakes: Vec<Mistake>,
}

impl<'a, 'd, D: Declarations<'a>> TypeChecker<'d, D> {
    pub fn new(declarations: &'d mut D) -> Self {
        Self {
            declarations,
            locals: Vec::new(),
            mistakes: Vec::new(),
        }
    }

    /// The JSON form is held to nothing here, so that what loads today keeps loading.
    fn report(&mut self, expr: &Expr, message: String, hint: impl Into<String>) -> Shape {
        if expr.is_typed || matches!(expr.op, Op::Def(..)) {
            self.mistakes.push(Mistake {
                at: expr.at,
                message,
                hint: hint.into(),
            });
        }
        Shape::ANY
    }

    pub fn condition(&mut self, expr: &Expr) -> Shape {
        self.test(expr, "take one pair of quotes away")
    }

    /// `for_text` is the cure if a string stands where the test should.
    fn test(&mut self, expr: &Expr, for_text: &str) -> Shape {
        let found = self.shape(expr).own;
        if !found.meets(Type::Bool) {
            let message = format!(
                "a condition must be true or false, but `{}` is {}",
                expr.printed(80),
                found.describe()
            );
            let hint = match expr.op {
                Op::Literal(Value::Text(_)) => for_text,
                _ => "compare it with something, or ask whether it is there with has(…)",
            };
            self.report(expr, message, hint);
        }
        Shape::BOOL
    }

    pub fn shape(&mut self, expr: &Expr) -> Shape {
        match (&expr.op, &*expr.args) {
            // A variable that is null is absent, whatever kind it would have.
            (Op::Attr { path, .. }, _) if path.root == Root::Vars => self
                .declarations
                .var(path)
                .filter(|value| **value != Value::Null)
                .map_or(Shape::ANY, Shape::of_value),
            (Op::Attr { path, .. }, _) => self.attribute(expr, path),
            (Op::Literal(_) | Op::Constant(_), _) => {
                expr.as_value().map_or(Shape::ANY, Shape::of_value)
            }
            (Op::Now, _) => Shape::of(Type::Time),
            (Op::Def(name, _), _) => self.declarations.def(name),
            (Op::Local(_, depth), _) => self
                .locals
                .get(*depth as usize)
                .copied()
                .unwrap_or(Shape::ANY),
            (Op::All | Op::Any | Op::Not, parts) => {
                let for_text = match expr.op {
                    Op::Not => "`!` binds tightly, so put the test in brackets: !(\"a\" in LIST)",
                    _ => {
                        "each side is a test of its own; for one of several values, write x in [\"a\", \"b\"]"
                    }
                };
                parts.iter().for_each(|part| _ = self.test(part, for_text));
                Shape::BOOL
            }
            (Op::If, [condition, then, otherwise]) => {
                self.condition(condition);
                self.either(then, otherwise)
            }
            (Op::OrElse, [first, second]) => self.either(first, second),
            (Op::List, items) => Shape::holding(
                Type::List,
                items
                    .iter()
                    .map(|item| self.shape(item).own)
                    .collect::<Vec<_>>(),
            ),
            (Op::Map, entries) => self.map(entries),
            (Op::Comprehension(kind, _), [range, parts @ ..]) => {
                self.comprehension(*kind, range, parts)
            }
            (Op::Call(function), args) => {
                let shapes: Vec<Shape> = args.iter().map(|arg| self.shape(arg)).collect();
                if expr.is_typed {
                    self.call(expr, *function, &shapes)
                } else {
                    Shape::ANY
                }
            }
            (_, args) => {
                for arg in args {
                    let found = self.shape(arg).own;
                    if arg.is_typed && !found.meets(Type::Text) && found != Type::Number {
                        self.report(
                            arg,
                            format!("an id cannot be {}", found.describe()),
                            "give `rel` a string",
                        );
                    }
                }
                Shape::BOOL
            }
        }
    }

    /// One of two values. They may be of different kinds, but then little is known of the result.
    fn either(&mut self, first: &Expr, second: &Expr) -> Shape {
        let (a, b) = (self.shape(first), self.shape(second));
        Shape {
            own: common(a.own, b.own),
            item: common(a.item, b.item),
        }
    }

    fn attribute(&mut self, expr: &Expr, path: &Path) -> Shape {
        let declared = path
            .keys
            .first()
            .filter(|_| path.root == Root::ResourceAttrs)
            .and_then(|key| self.declarations.kind(key));
        match (path.root, &path.keys[..], declared) {
            (root, [], _) if root.holds_text() => Shape {
                own: Type::Map,
                item: Type::Text,
            },
            (Root::SubjectRoles | Root::SubjectGroups, ..) => Shape::TEXTS,
            _ if path.is_whole_map() => Shape::of(Type::Map),
            (root, ..) if root.is_always_text() => Shape::of(Type::Text),
            (_, [_], Some(kind)) => Shape::of(kind.into()),
            (_, [key, inner, ..], Some(kind)) if kind != Kind::Map => {
                let message = format!(
                    "the catalogue declares `{key}` as {}, which has no key `{inner}`",
                    kind.describe()
                );
                self.report(
                    expr,
                    message,
                    "for its length write size(…), and for a list's items exists(…) or all(…)",
                )
            }
            _ => Shape::ANY,
        }
    }

    fn map(&mut self, entries: &[Expr]) -> Shape {
        let mut values = Vec::new();
        for [key, value] in entries.as_chunks().0 {
            let found = self.shape(key).own;
            if !found.meets(Type::Text) {
                self.report(
                    key,
                    format!("the key of a map cannot be {}", found.describe()),
                    "put it in quotes",
                );
            }
            values.push(self.shape(value).own);
        }
        Shape::holding(Type::Map, values)
    }

    fn comprehension(&mut self, kind: Macro, range: &Expr, parts: &[Expr]) -> Shape {
        let shape = self.shape(range);
        let item = match shape.own {
            Type::List | Type::Any => shape.item,
            Type::Map => Type::Text,
            other => {
                let message = format!(
                    "`{}` needs a list or a map, but `{}` is {}",
                    kind.name(),
                    range.printed(80),
                    other.describe()
                );
                self.report(range, message, "for the parts of a string, use split(…)")
                    .own
            }
        };
        self.locals.push(Shape::of(item));
        let (tests, made) = parts.split_at(parts.len() - usize::from(kind == Macro::Map));
        tests.iter().for_each(|test| _ = self.condition(test));
        let made = made.first().map_or(item, |body| self.shape(body).own);
        self.locals.pop();
        if matches!(kind, Macro::Filter | Macro::Map) {
            Shape::holding(Type::List, [made])
        } else {
            Shape::BOOL
        }
    }

    fn call(&mut self, expr: &Expr, function: Function, shapes: &[Shape]) -> Shape {
        let definition = function.definition();
        let fits = |takes: &[Type]| {
            takes.len() == shapes.len()
                && takes
                    .iter()
                    .zip(shapes)
                    .all(|(it, shape)| it.meets(shape.own))
        };
        let mut results = definition
            .signatures
            .iter()
            .filter(|signature| fits(signature.takes))
            .map(|signature| signature.gives);
        let Some(first) = results.next() else {
            return self.misfit(expr, function, shapes);
        };
        let own = results.fold(first, common);
        if let Some((at, message, hint)) = self.objection(function, &expr.args) {
            return self.report(at, message, hint);
        }
        let compared = match (function, shapes) {
            (_, [a, b]) if function.is_comparison() => Some((a.own, b.own)),
            (Function::In, [a, b]) if b.own == Type::List => Some((a.own, b.item)),
            (Function::SetsContains | Function::SetsIntersects, [a, b]) => Some((a.item, b.item)),
            _ => None,
        };
        if let Some((a, b)) = compared.filter(|(a, b)| !a.meets(*b)) {
            let message = format!(
                "`{}` compares {} with {}",
                expr.printed(80),
                a.describe(),
                b.describe()
            );
            return self.report(expr, message, conversion_hint(a, b));
        }
        let is_order = function.is_order();
        if is_order
            && shapes.iter().any(|shape| {
                matches!(
                    shape.own,
                    Type::List | Type::Map | Type::Null | Type::Network
                )
            })
        {
            return self.misfit(expr, function, shapes);
        }
        match (function, shapes) {
            (Function::Index | Function::OptionalIndex | Function::ChainedIndex, [whole, _]) => {
                Shape::of(whole.item)
            }
            (Function::Split, _) => Shape::TEXTS,
            (Function::Parameter, _) => {
                let types = expr
                    .args
                    .last()
                    .and_then(|name| parameter_type(name.as_value()?.as_str()?));
                types.map_or(Shape::ANY, |(own, item)| Shape { own, item })
            }
            (Function::Add, [a, b]) => Shape {
                own,
                item: common(a.item, b.item),
            },
            _ => Shape::of(own),
        }
    }

    fn misfit(&mut self, expr: &Expr, function: Function, shapes: &[Shape]) -> Shape {
        let definition = function.definition();
        let listed = |types: &mut dyn Iterator<Item = Type>| {
            types.map(Type::describe).collect::<Vec<_>>().join(" and ")
        };
        let found = listed(&mut shapes.iter().map(|shape| shape.own));
        let takes: Vec<String> = definition
            .signatures
            .iter()
            .map(|signature| listed(&mut signature.takes.iter().copied()))
            .collect();
        let hint = match (function, shapes) {
            (Function::Contains, [list, _]) if matches!(list.own, Type::List | Type::Map) => {
                "to search it, write x in LIST".to_owned()
            }
            (Function::In, [_, text]) if text.own == Type::Text => {
                // `contains` would find `ana` in `diana`.
                "for one of the words of a string, write x in STRING.split(\" \"); for all of it, write `==`".to_owned()
            }
            (Function::Index, [_, key]) if key.own == Type::Text => {
                "only a map has keys; for a length write size(…)".to_owned()
            }
            (function, _) if function.is_comparison() => {
                "to compare its length, write size(…)".to_owned()
            }
            (_, [a, b])
                if matches!(definition.notation, Notation::Infix(_)) && !a.own.meets(b.own) =>
            {
                conversion_hint(a.own, b.own).to_owned()
            }
            _ => format!("it takes {}", takes.join(", or ")),
        };
        self.report(
            expr,
            format!(
                "`{}` cannot take {found}, in `{}`",
                definition.name,
                expr.printed(80)
            ),
            hint,
        )
    }

    /// Why a literal or a variable is no time, duration, network, zone or regex.
    fn objection<'e>(
        &self,
        function: Function,
        args: &'e [Expr],
    ) -> Option<(&'e Expr, String, String)> {
        let last = args.last()?;
        let value = match &last.op {
            Op::Literal(value) => value,
            Op::Attr { path, .. } if path.root == Root::Vars => self
                .declarations
                .var(path)
                .filter(|it| **it != Value::Null)?,
            _ => return None,
        };
        let is_readable = || {
            let scratch = Scratch::default();
            let values = [
                ValueRef::of(value),
                ValueRef::Absent,
                ValueRef::Absent,
                ValueRef::Absent,
            ];
            function
                .apply(&Arguments {
                    values,
                    exprs: args,
                    scratch: &scratch,
                })
                .is_ok()
        };
        let (what, hint) = match (function, value) {
            (Function::Timestamp, _) if !is_readable() => (
                "a time",
                "write RFC 3339 with an offset, such as 2026-03-01T09:00:00Z",
            ),
            (Function::Duration, _) if !is_readable() => (
                "a duration",
                "write hours, minutes and seconds, such as 1h30m; a week is 168h",
            ),
            (Function::Cidr, _) if !is_readable() => (
                "a network",
                "write a network such as 10.0.0.0/8 or 2001:db8::/32",
            ),
            (Function::InCidr, Value::Text(text)) if parse_network(text).is_none() => {
                ("a network", "write one such as 10.0.0.0/8")
            }
            (Function::ContainsIp | Function::IpAddress, Value::Text(text))
                if parse_address(text).is_none() =>
            {
                ("an IP address", "write one such as 10.1.2.3")
            }
            (_, Value::Text(name))
                if function.definition().takes_zone()
                    && args.len() == 2
                    && parse_zone(name).is_none() =>
            {
                (
                    "a time zone",
                    "write an IANA name such as Europe/Berlin, or an offset such as +02:00",
                )
            }
            (Function::Matches, Value::Text(source)) => {
                return compile_regex(source, Flavour::Re2)
                    .err()
                    .map(|(message, hint)| (last, message, hint));
            }
            _ => return None,
        };
        Some((
            last,
            format!("{} is not {what}", ValueRef::of(value).brief()),
            hint.to_owned(),
        ))
    }
}

fn conversion_hint(a: Type, b: Type) -> &'static str {
    let is = |one, other| [a, b] == [one, other] || [b, a] == [one, other];
    if is(Type::Time, Type::Text) {
        "put the string in timestamp(…), or in duration(…) if it is a length of time"
    } else if [a, b].contains(&Type::Duration) || is(Type::Time, Type::Number) {
        "write a length of time as duration(\"24h\"), and an instant as timestamp(…)"
    } else if is(Type::Text, Type::Number) {
        "read the string as a number with int(…) or double(…); for an id, put the number in quotes"
    } else if is(Type::Text, Type::Bool) {
        "a tag is compared with \"true\" in quotes, and a boolean with true"
    } else if is(Type::Number, Type::Bool) {
        "comparisons do not chain; write 1 < x && x < 5"
    } else if [a, b].contains(&Type::List) {
        "to search a list, write x in LIST, or sets.intersects(A, B) for two lists"
    } else {
        "values of two kinds are neither equal nor unequal; convert one"
    }
}
