//! Evaluating an expression to a value.
//!
//! Values are borrowed from the request or the tree wherever they can be. One that has to be built
//! is paid for, and then lives in the scratch until the decision ends.

use super::evaluator::{Environment, Evaluated, Evaluator};
use crate::expr::arguments::{Arguments, MAX_ARGUMENTS};
use crate::expr::cause::Cause;
use crate::expr::fault::{Fault, Format};
use crate::expr::tracer::Tracer;
use crate::model::answer::{Observation, StepKind};
use crate::model::expr::{Expr, Function, Op, Path, Root};
use crate::model::value::{Kind, Map, Truth, Value, ValueRef};

/// A part of a path whose value is of the wrong kind.
pub struct WrongKind {
    path: Path,
    found: Kind,
    wanted: Kind,
}

impl<'a, E: Environment<'a>, T: Tracer> Evaluator<'a, E, T> {
    /// The value of an expression that must be there. An absent one is unknown, unless the
    /// expression is the literal `null`.
    pub fn present(&mut self, expr: &'a Expr) -> Evaluated<'a> {
        match self.value(expr)? {
            ValueRef::Absent if !expr.is_null() => {
                self.fail(|| Fault::Absent(0).about(expr.bare(), Kind::Null))
            }
            value => Some(value),
        }
    }

    /// The value of an expression, which may be absent.
    pub fn value(&mut self, expr: &'a Expr) -> Evaluated<'a> {
        match (&expr.op, &*expr.args) {
            (Op::Literal(value), _) => Some(ValueRef::of(value)),
            (Op::Constant(constant), _) => {
                let value = ValueRef::of(&constant.value);
                if let Some(origin) = &constant.origin {
                    self.show(origin, value);
                }
                Some(value)
            }
            (Op::Attr { path, is_checked }, _) => self.attribute(expr, path, *is_checked),
            (Op::Call(function), _) => self.call(*function, expr),
            (Op::Local(_, depth), _) => self.locals.get(*depth as usize).copied(),
            (Op::Now, _) => self.now(expr),
            (Op::Def(_, number), _) => self.def(expr, *number),
            (Op::OrElse, [first, second]) => match self.value(first)? {
                ValueRef::Absent => self.value(second),
                value => Some(value),
            },
            (Op::If, [condition, then, otherwise]) => {
                let holds = self.test(condition).known()?;
                self.value(if holds { then } else { otherwise })
            }
            (Op::List, _) => self.list(expr),
            (Op::Map, _) => self.map(expr),
            (Op::Comprehension(kind, variable), _) => self.comprehension(expr, *kind, variable),
            (Op::All | Op::Any | Op::Not | Op::Related(_), _) => {
                self.test(expr).known().map(ValueRef::Bool)
            }
            // No reader builds these with another number of arguments.
            (Op::OrElse | Op::If, _) => None,
        }
    }

    /// The value of an expression of any type, as one step of the trace. The step shows as true
    /// for any value that is present and is not `false`.
    pub fn as_step(&mut self, body: &'a Expr) -> Evaluated<'a> {
        let opens_own_step = matches!(body.op, Op::All | Op::Any | Op::Not | Op::Related(_));
        if opens_own_step {
            return self.value(body);
        }
        self.tracer.open(StepKind::Test, || body.to_string());
        let value = self.value(body);
        let truth = match value {
            None | Some(ValueRef::Absent) => Truth::Unknown,
            Some(ValueRef::Bool(false)) => Truth::False,
            Some(_) => Truth::True,
        };
        self.tracer.close(truth.into());
        value
    }

    /// Reads an [`Op::Attr`].
    fn attribute(&mut self, expr: &Expr, path: &Path, is_checked: bool) -> Evaluated<'a> {
        let value = self.or_unknown(expr, self.facts.get(path))?;
        self.show(expr, value);
        if is_checked && let Some(wrong) = self.wrong_kind(path, value) {
            return self.fail(|| {
                let attribute = Expr::attr(wrong.path, expr.at);
                Fault::Mistyped(0, wrong.wanted).about(&attribute, wrong.found)
            });
        }
        Some(value)
    }

    /// Checks the way to `value`, which was found at `path`. Each step must go through a map, and
    /// an attribute of the resource must be of the kind that the catalogue declares.
    pub fn wrong_kind(&self, path: &Path, value: ValueRef<'_>) -> Option<WrongKind> {
        let is_of_resource = path.root == Root::ResourceAttrs;
        match (&path.keys[..], value) {
            ([], ValueRef::Map(attrs)) if is_of_resource => attrs
                .iter()
                .find_map(|(key, value)| self.against_catalogue(key, value.kind())),
            ([key], _) if is_of_resource => self.against_catalogue(key, value.kind()),
            // It may be absent only because something above it is not a map.
            ([parents @ .., _], ValueRef::Absent) if !parents.is_empty() => {
                let parent = Path {
                    root: path.root,
                    keys: parents.into(),
                };
                match self.facts.get(&parent).ok()? {
                    above @ (ValueRef::Absent | ValueRef::Map(_)) => {
                        self.wrong_kind(&parent, above)
                    }
                    other => Some(WrongKind {
                        path: parent,
                        found: other.kind(),
                        wanted: Kind::Map,
                    }),
                }
            }
            // Something was found below the attribute, so the attribute is a map.
            ([key, _, ..], _) if is_of_resource => self.against_catalogue(key, Kind::Map),
            _ => None,
        }
    }

    /// Compares the kind of the resource's attribute `key` with its declaration. Null fits any.
    fn against_catalogue(&self, key: &str, found: Kind) -> Option<WrongKind> {
        let wanted = self.facts.declared_kind(key)?;
        if found == wanted || found == Kind::Null {
            return None;
        }
        Some(WrongKind {
            path: Path::of(Root::ResourceAttrs).child(key),
            found,
            wanted,
        })
    }

    /// Evaluates the arguments from left to right, and then runs the function's body.
    fn call(&mut self, function: Function, expr: &'a Expr) -> Evaluated<'a> {
        let mut arguments = Arguments {
            values: [ValueRef::Absent; MAX_ARGUMENTS],
            exprs: &expr.args,
            scratch: self.facts.scratch(),
        };
        let mut are_all_known = true;
        for (slot, argument) in arguments.values.iter_mut().zip(&expr.args) {
            match self.operand(argument) {
                Some(value) => *slot = value,
                // A trace goes on, to show the other arguments.
                None if T::THOROUGH => are_all_known = false,
                None => return None,
            }
        }
        if !are_all_known {
            return None;
        }
        match function.apply(&arguments) {
            Ok(value) => Some(value),
            Err(fault) => self.fail(|| fault.explain(expr, &arguments.values.map(ValueRef::kind))),
        }
    }

    /// The value of an argument, which a trace shows if it was computed.
    #[inline]
    fn operand(&mut self, expr: &'a Expr) -> Evaluated<'a> {
        let value = self.value(expr)?;
        if T::THOROUGH && is_worth_showing(expr) {
            self.show(expr, value);
        }
        Some(value)
    }

    /// The time of the request. A trace shows it as `context.now`.
    fn now(&mut self, expr: &Expr) -> Evaluated<'a> {
        let facts = self.facts;
        let now = facts.now();
        self.tracer.saw(|| {
            let path = Path::context("now");
            Observation {
                value: facts.get(&path).unwrap_or(ValueRef::Absent).brief(),
                path: path.to_string(),
            }
        });
        match now {
            Some(now) => Some(ValueRef::Time(now)),
            None => self.fail(|| {
                let attribute = Expr::attr(Path::context("now"), expr.at);
                Fault::Unreadable(0, Format::Time).about(&attribute, Kind::Text)
            }),
        }
    }

    /// The value of a def. Its body is evaluated on first use, and remembered from then on.
    fn def(&mut self, expr: &Expr, number: u32) -> Evaluated<'a> {
        let remembered = self
            .memo
            .as_ref()
            .and_then(|memo| memo.defs.get(&number).copied());
        let value = match remembered {
            Some(Some(value)) => value,
            Some(None) => return self.fail(|| Cause::UnknownDef { name: expr.name() }),
            None => {
                let body = self.facts.def(number)?;
                // The body numbers the variables of its own comprehensions from zero.
                let outer_locals = std::mem::take(&mut self.locals);
                let value = self.as_step(body);
                self.locals = outer_locals;
                self.memo.get_or_insert_default().defs.insert(number, value);
                value?
            }
        };
        self.show(expr, value);
        Some(value)
    }

    /// A copy of the value of `expr`, to go into a list or a map.
    pub(super) fn item(&mut self, expr: &'a Expr) -> Option<Value> {
        let value = self.present(expr)?;
        self.or_unknown(expr, self.facts.scratch().copy(value))
    }

    /// Builds `[a, b, …]`.
    fn list(&mut self, expr: &'a Expr) -> Evaluated<'a> {
        let items = expr
            .args
            .iter()
            .map(|item| self.item(item))
            .collect::<Option<_>>()?;
        Some(self.facts.scratch().keep(Value::List(items)))
    }

    /// Builds `{key: value, …}`. The keys must be strings, and must differ.
    fn map(&mut self, expr: &'a Expr) -> Evaluated<'a> {
        let mut map = Map::new();
        for [key, value] in expr.args.as_chunks().0 {
            let text = match self.item(key)? {
                Value::Text(text) => text,
                other => {
                    return self.fail(|| Fault::Mistyped(0, Kind::Text).about(key, other.kind()));
                }
            };
            if map.get(&text).is_some() {
                let fault = Fault::Undefined("has the same key twice");
                return self.fail(|| fault.about(expr, Kind::Map));
            }
            map.insert(text, self.item(value)?);
        }
        Some(self.facts.scratch().keep(Value::Map(map)))
    }
}

/// Whether a trace should show the value of this argument. Attributes and defs show themselves,
/// and the JSON form's conversions say nothing new.
fn is_worth_showing(expr: &Expr) -> bool {
    match expr.op {
        Op::Call(function) => expr.is_cel && function != Function::Exists,
        Op::Comprehension(..) | Op::If => true,
        _ => false,
    }
}
