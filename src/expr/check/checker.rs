//! The walk that works out the shape of each node from those of its arguments.

use super::shape::Shape;
use crate::expr::types::Type;
use crate::model::expr::{Expr, Macro, Op, Path, Root};
use crate::model::source::Position;
use crate::model::value::{Kind, Value};

/// How much of an expression a message quotes.
pub const QUOTED_BYTES: usize = 80;

// The hints for a string that stands where a test should, by what it stands in.
const TEXT_AS_CONDITION: &str = "take one pair of quotes away";
const TEXT_AFTER_NOT: &str = "`!` binds tightly, so put the test in brackets: !(\"a\" in LIST)";
const TEXT_BESIDE_TEST: &str =
    "each side is a test of its own; for one of several values, write x in [\"a\", \"b\"]";

/// A type error, with what to do about it.
pub struct Mistake {
    pub at: Position,
    pub message: String,
    pub hint: String,
}

/// What the directory declares, which gives types to the names in an expression.
pub trait Declarations<'a> {
    /// The value at a path under `vars`.
    fn var(&self, path: &Path) -> Option<&'a Value>;
    /// The kind that the catalogue declares for an attribute of the resource.
    fn kind(&self, attribute: &str) -> Option<Kind>;
    /// The shape of a def's value.
    fn def(&mut self, name: &str) -> Shape;
}

/// Checks expressions, and collects their mistakes.
pub struct TypeChecker<'d, D> {
    declarations: &'d mut D,
    /// The shape of each comprehension's variable, the outermost first.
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

    /// Notes a mistake in `expr`, and gives the shape to go on with.
    ///
    /// INVARIANT: the JSON form is not type-checked, so that files which load keep loading. Only
    /// its uses of a def are.
    pub(super) fn report(
        &mut self,
        expr: &Expr,
        message: String,
        hint: impl Into<String>,
    ) -> Shape {
        if expr.is_cel || matches!(expr.op, Op::Def(..)) {
            self.mistakes.push(Mistake {
                at: expr.at,
                message,
                hint: hint.into(),
            });
        }
        Shape::ANY
    }

    /// The value of a variable. One that is null is absent, and says nothing about its type.
    pub(super) fn variable(&self, path: &Path) -> Option<&'a Value> {
        self.declarations
            .var(path)
            .filter(|value| **value != Value::Null)
    }

    /// Checks an expression that must be true or false.
    pub fn condition(&mut self, expr: &Expr) -> Shape {
        self.expect_bool(expr, TEXT_AS_CONDITION)
    }

    fn expect_bool(&mut self, expr: &Expr, hint_for_text: &str) -> Shape {
        let found = self.shape(expr).own;
        if !found.meets(Type::Bool) {
            let message = format!(
                "a condition must be true or false, but `{}` is {}",
                expr.printed(QUOTED_BYTES),
                found.describe()
            );
            let hint = match expr.op {
                Op::Literal(Value::Text(_)) => hint_for_text,
                _ => "compare it with something, or ask whether it is there with has(…)",
            };
            self.report(expr, message, hint);
        }
        Shape::BOOL
    }

    /// Checks an expression of any type, and gives its shape.
    pub fn shape(&mut self, expr: &Expr) -> Shape {
        match (&expr.op, &*expr.args) {
            (Op::Attr { path, .. }, _) if path.root == Root::Vars => {
                self.variable(path).map_or(Shape::ANY, Shape::of_value)
            }
            (Op::Attr { path, .. }, _) => self.attribute(expr, path),
            (Op::Literal(value), _) => Shape::of_value(value),
            (Op::Constant(constant), _) => Shape::of_value(&constant.value),
            (Op::Now, _) => Shape::of(Type::Time),
            (Op::Def(name, _), _) => self.declarations.def(name),
            (Op::Local(_, depth), _) => self
                .locals
                .get(*depth as usize)
                .copied()
                .unwrap_or(Shape::ANY),
            (Op::Not, parts) => self.connective(parts, TEXT_AFTER_NOT),
            (Op::All | Op::Any, parts) => self.connective(parts, TEXT_BESIDE_TEST),
            (Op::If, [condition, then, otherwise]) => {
                self.condition(condition);
                self.shape(then).common(self.shape(otherwise))
            }
            (Op::OrElse, [first, second]) => self.shape(first).common(self.shape(second)),
            (Op::List, items) => {
                Shape::holding(Type::List, items.iter().map(|item| self.shape(item).own))
            }
            (Op::Map, entries) => self.map(entries),
            (Op::Comprehension(kind, _), [range, body @ ..]) => {
                self.comprehension(*kind, range, body)
            }
            (Op::Call(function), args) => {
                let shapes: Vec<Shape> = args.iter().map(|arg| self.shape(arg)).collect();
                if expr.is_cel {
                    self.call(expr, *function, &shapes)
                } else {
                    Shape::ANY
                }
            }
            // Of well-formed nodes, only `rel` is left.
            (_, args) => self.relation(args),
        }
    }

    /// `!`, `&&` or `||`.
    fn connective(&mut self, parts: &[Expr], hint_for_text: &str) -> Shape {
        for part in parts {
            self.expect_bool(part, hint_for_text);
        }
        Shape::BOOL
    }

    fn relation(&mut self, args: &[Expr]) -> Shape {
        for arg in args {
            let found = self.shape(arg).own;
            if arg.is_cel && !found.meets(Type::Text) && found != Type::Number {
                let message = format!("an id cannot be {}", found.describe());
                self.report(arg, message, "give `rel` a string");
            }
        }
        Shape::BOOL
    }

    /// The shape of a part of the request, from its root or from the catalogue.
    fn attribute(&mut self, expr: &Expr, path: &Path) -> Shape {
        let declared = match path.keys.first() {
            Some(key) if path.root == Root::ResourceAttrs => self.declarations.kind(key),
            _ => None,
        };
        match (path.root, &path.keys[..], declared) {
            (root, [], _) if root.holds_text() => Shape::MAP_OF_TEXT,
            (Root::SubjectRoles | Root::SubjectGroups, ..) => Shape::LIST_OF_TEXT,
            _ if path.is_whole_map() => Shape::of(Type::Map),
            (root, ..) if root.is_always_text() => Shape::of(Type::Text),
            (_, [_], Some(kind)) => Shape::of(kind.into()),
            (_, [key, inner, ..], Some(kind)) if kind != Kind::Map => {
                let message = format!(
                    "the catalogue declares `{key}` as {}, which has no key `{inner}`",
                    kind.describe()
                );
                let hint =
                    "for its length write size(…), and for a list's items exists(…) or all(…)";
                self.report(expr, message, hint)
            }
            _ => Shape::ANY,
        }
    }

    /// `entries` are keys and values in turn.
    fn map(&mut self, entries: &[Expr]) -> Shape {
        let mut values = Vec::new();
        for [key, value] in entries.as_chunks().0 {
            let found = self.shape(key).own;
            if !found.meets(Type::Text) {
                let message = format!("the key of a map cannot be {}", found.describe());
                self.report(key, message, "put it in quotes");
            }
            values.push(self.shape(value).own);
        }
        Shape::holding(Type::Map, values)
    }

    fn comprehension(&mut self, kind: Macro, range: &Expr, body: &[Expr]) -> Shape {
        let variable = self.variable_type(kind, range);
        let (tests, transform) = match (kind, body) {
            (Macro::Map, [tests @ .., transform]) => (tests, Some(transform)),
            _ => (body, None),
        };
        self.locals.push(Shape::of(variable));
        for test in tests {
            self.condition(test);
        }
        let item = match transform {
            Some(transform) => self.shape(transform).own,
            None => variable,
        };
        self.locals.pop();
        if kind.gives_list() {
            Shape::holding(Type::List, [item])
        } else {
            Shape::BOOL
        }
    }

    /// Checks the range of a comprehension, and gives the type of its variable.
    fn variable_type(&mut self, kind: Macro, range: &Expr) -> Type {
        let shape = self.shape(range);
        match shape.own {
            Type::List | Type::Any => shape.item,
            Type::Map => Type::Text,
            other => {
                let message = format!(
                    "`{}` needs a list or a map, but `{}` is {}",
                    kind.name(),
                    range.printed(QUOTED_BYTES),
                    other.describe()
                );
                self.report(range, message, "for the parts of a string, use split(…)");
                Type::Any
            }
        }
    }
}
