//! The one evaluator of expressions. Tracing is a type parameter, so an explanation runs the very code that decides.

use super::arguments::{Arguments, MAX_ARGUMENTS};
use super::fault::Format;
use super::functions::compare_scalars;
use super::{Cause, Fault, Scratch, Silent, Tracer};
use crate::model::answer::{Observation, StepKind};
use crate::model::collections::HashMap;
use crate::model::expr::{Expr, Function, Op, Path, RelationCall, Root};
use crate::model::value::{Kind, Map, Time, Truth, Value, ValueRef};

/// What expressions are evaluated against. Whatever it does not provide is unknown.
pub trait Environment<'a>: Sized {
    /// The value at a path where it is quickly found. Otherwise ask [`Self::get`].
    fn given(&self, _path: &Path) -> Option<&'a Value> {
        None
    }
    fn get(&'a self, path: &Path) -> Result<ValueRef<'a>, Fault>;
    /// `None` if `context.now` is not a time.
    fn now(&self) -> Option<Time> {
        None
    }
    /// What the catalogue says of an attribute of the resource.
    fn declared_kind(&self, _attribute: &str) -> Option<Kind> {
        None
    }
    fn def(&self, _number: u32) -> Option<&'a Expr> {
        None
    }
    fn scratch(&'a self) -> &'a Scratch;
    /// The step of the trace is for it to open.
    fn related<T: Tracer>(
        _evaluator: &mut Evaluator<'a, Self, T>,
        _call: RelationCall<'a>,
    ) -> Truth {
        Truth::Unknown
    }
}

/// `None` is unknown. Why has been told to the tracer.
pub type Evaluated<'a> = Option<ValueRef<'a>>;

pub struct Evaluator<'a, E, T> {
    pub facts: &'a E,
    pub tracer: T,
    /// The variables of the comprehensions that are running, the outermost first.
    pub locals: Vec<ValueRef<'a>>,
    pub(super) memo: Option<Box<Memo<'a>>>,
}

/// Work that is not done twice.
#[derive(Default)]
pub(super) struct Memo<'a> {
    defs: HashMap<u32, Evaluated<'a>>,
    pub comprehensions: HashMap<&'a Expr, Evaluated<'a>>,
}

impl<'a, E: Environment<'a>, T: Tracer> Evaluator<'a, E, T> {
    #[inline]
    pub fn new(facts: &'a E, tracer: T) -> Self {
        Self {
            facts,
            tracer,
            locals: Vec::new(),
            memo: None,
        }
    }

    /// Runs `body` without a trace, and with what has been worked out so far.
    pub fn aside<R>(&mut self, body: impl FnOnce(&mut Evaluator<'a, E, Silent>) -> R) -> R {
        let mut quiet = Evaluator {
            memo: self.memo.take(),
            ..Evaluator::new(self.facts, Silent)
        };
        let result = body(&mut quiet);
        self.memo = quiet.memo;
        result
    }

    /// Runs `body` as one step of the trace.
    #[inline]
    pub fn step(
        &mut self,
        kind: StepKind,
        text: impl FnOnce() -> String,
        body: impl FnOnce(&mut Self) -> Truth,
    ) -> Truth {
        self.tracer.open(kind, text);
        let truth = body(self);
        self.tracer.close(truth.into());
        truth
    }

    /// Kleene's `and`. A trace goes on past a false part, which cannot change the result, to show them all.
    #[inline]
    pub fn all<P>(
        &mut self,
        parts: impl IntoIterator<Item = P>,
        mut part: impl FnMut(&mut Self, P) -> Truth,
    ) -> Truth {
        let mut lowest = Truth::True;
        for item in parts {
            lowest = lowest.min(part(self, item));
            if lowest == Truth::False && !T::THOROUGH {
                break;
            }
        }
        lowest
    }

    /// Evaluates a condition as one step of the trace.
    #[inline(always)]
    pub fn test(&mut self, expr: &'a Expr) -> Truth {
        match expr.op {
            Op::Call(function) if !T::THOROUGH && function.is_comparison() => {
                self.comparison(function, expr)
            }
            Op::All if !T::THOROUGH => self.conjunction(&expr.args),
            Op::Attr { .. } if !T::THOROUGH => self.flag(expr),
            _ => self.any_test(expr),
        }
    }

    #[inline(never)]
    fn flag(&mut self, expr: &'a Expr) -> Truth {
        if let Some(Value::Bool(flag)) = self.at_hand(expr) {
            (*flag).into()
        } else {
            self.any_test(expr)
        }
    }

    #[inline(never)]
    fn comparison(&mut self, function: Function, expr: &'a Expr) -> Truth {
        if let [left, right] = &*expr.args
            && let Some(left) = self.at_hand(left)
            && let Some(right) = self.at_hand(right)
            && let Some(holds) = compare_scalars(function, left, right)
        {
            return holds.into();
        }
        self.any_test(expr)
    }

    #[inline(always)]
    fn at_hand(&self, expr: &'a Expr) -> Option<&'a Value> {
        match &expr.op {
            Op::Attr {
                path,
                is_checked: false,
            } => self.facts.given(path),
            Op::Literal(value) => Some(value),
            Op::Constant(constant) => Some(&constant.value),
            Op::Call(Function::AsNumber) => {
                let Op::Attr {
                    path,
                    is_checked: false,
                } = &expr.args.first()?.op
                else {
                    return None;
                };
                self.facts
                    .given(path)
                    .filter(|value| matches!(value, Value::Number(_)))
            }
            _ => None,
        }
    }

    #[inline(never)]
    fn conjunction(&mut self, parts: &'a [Expr]) -> Truth {
        self.all(
            parts,
            #[inline(always)]
            |evaluator, part| evaluator.test(part),
        )
    }

    /// Apart from the commonest kinds, so that those do not pay for its stack frame.
    #[inline(never)]
    fn any_test(&mut self, expr: &'a Expr) -> Truth {
        match expr.as_relation() {
            Some(call) => E::related(self, call),
            None => self.step(
                StepKind::Test,
                || expr.to_string(),
                |evaluator| evaluator.truth(expr),
            ),
        }
    }

    /// Evaluates a condition within the step that is open.
    fn truth(&mut self, expr: &'a Expr) -> Truth {
        match (&expr.op, &*expr.args) {
            // `has(x) && x == 1` reads as one test, and what follows a failed `has` has nothing to show.
            (Op::All | Op::Any, [guard, test])
                if T::THOROUGH && is_presence_test(guard) && test.as_call().is_some() =>
            {
                match (self.truth(guard), expr.op == Op::All) {
                    (settled @ Truth::False, true) | (settled @ Truth::True, false) => settled,
                    (truth, true) => truth.min(self.truth(test)),
                    (truth, false) => truth.max(self.truth(test)),
                }
            }
            (Op::All, parts) => self.conjunction(parts),
            (Op::Any, parts) => !self.all(parts, |evaluator, part| !evaluator.test(part)),
            (Op::Not, [inner]) if T::THOROUGH && inner.as_call().is_some() => !self.truth(inner),
            (Op::Not, [inner]) => !self.test(inner),
            (Op::If, [shape, keys, _]) if shape.is_call_of(Function::IsMap) => self
                .truth(shape)
                .known()
                .map_or(Truth::Unknown, |_| self.truth(keys)),
            (Op::If, [condition, then, otherwise]) => match self.test(condition) {
                Truth::Unknown => Truth::Unknown,
                truth => self.test(if truth == Truth::True {
                    then
                } else {
                    otherwise
                }),
            },
            (Op::Related(_), _) => self.test(expr),
            _ => match self.present(expr) {
                Some(ValueRef::Bool(holds)) => holds.into(),
                Some(other) => {
                    self.tracer
                        .fault(|| Fault::Mistyped(0, Kind::Bool).about(expr.bare(), other.kind()));
                    Truth::Unknown
                }
                None => Truth::Unknown,
            },
        }
    }

    /// The value of an expression, which is unknown if it is absent.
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
                constant
                    .origin
                    .iter()
                    .for_each(|origin| self.show(origin, value));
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
            (Op::OrElse | Op::If, _) => None,
        }
    }

    #[inline]
    pub fn fail<V>(&mut self, cause: impl FnOnce() -> Cause) -> Option<V> {
        self.tracer.fault(cause);
        None
    }

    /// What `expr` has spent or built is fine, or else it is unknown.
    pub fn afford<V>(&mut self, expr: &Expr, result: Result<V, Fault>) -> Option<V> {
        result.map_or_else(|fault| self.fail(|| fault.about(expr, Kind::Null)), Some)
    }

    #[inline]
    pub(super) fn show(&mut self, expr: &Expr, value: ValueRef<'_>) {
        self.tracer.saw(|| Observation {
            path: expr.name(),
            value: value.brief(),
        });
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

    fn attribute(&mut self, expr: &Expr, path: &Path, is_checked: bool) -> Evaluated<'a> {
        let value = self.afford(expr, self.facts.get(path))?;
        self.show(expr, value);
        match is_checked.then(|| self.wrong_kind(path, value)).flatten() {
            Some((path, found, wanted)) => {
                self.fail(|| Fault::Mistyped(0, wanted).about(&Expr::attr(path, expr.at), found))
            }
            None => Some(value),
        }
    }

    /// The part of a path whose value is of the wrong kind, with the kind that it has and the one that it should.
    pub fn wrong_kind(&self, path: &Path, value: ValueRef<'_>) -> Option<(Path, Kind, Kind)> {
        let misdeclared = |key: &str, found: Kind| {
            let wanted = self
                .facts
                .declared_kind(key)
                .filter(|wanted| *wanted != found && found != Kind::Null)?;
            Some((Path::of(path.root).child(key), found, wanted))
        };
        match (&path.keys[..], value) {
            ([], ValueRef::Map(map)) if path.root == Root::ResourceAttrs => map
                .iter()
                .find_map(|(key, value)| misdeclared(key, value.kind())),
            ([key], _) if path.root == Root::ResourceAttrs => misdeclared(key, value.kind()),
            ([parents @ .., _], ValueRef::Absent) if !parents.is_empty() => {
                let parent = Path {
                    root: path.root,
                    keys: parents.into(),
                };
                match self.facts.get(&parent).ok()? {
                    above @ (ValueRef::Absent | ValueRef::Map(_)) => {
                        self.wrong_kind(&parent, above)
                    }
                    other => Some((parent, other.kind(), Kind::Map)),
                }
            }
            ([key, _, ..], _) if path.root == Root::ResourceAttrs => misdeclared(key, Kind::Map),
            _ => None,
        }
    }

    fn call(&mut self, function: Function, expr: &'a Expr) -> Evaluated<'a> {
        let (values, scratch) = ([ValueRef::Absent; MAX_ARGUMENTS], self.facts.scratch());
        let (mut arguments, mut is_known) = (
            Arguments {
                values,
                exprs: &expr.args,
                scratch,
            },
            true,
        );
        for (slot, argument) in arguments.values.iter_mut().zip(&expr.args) {
            match self.operand(argument) {
                Some(value) => *slot = value,
                None if T::THOROUGH => is_known = false,
                None => return None,
            }
        }
        match is_known.then(|| function.apply(&arguments))? {
            Ok(value) => Some(value),
            Err(fault) => self.fail(|| fault.explain(expr, &arguments.values.map(ValueRef::kind))),
        }
    }

    fn now(&mut self, expr: &Expr) -> Evaluated<'a> {
        let (facts, now) = (self.facts, self.facts.now());
        self.tracer.saw(|| {
            let path = Path::context("now");
            Observation {
                value: facts.get(&path).unwrap_or(ValueRef::Absent).brief(),
                path: path.to_string(),
            }
        });
        let cause = || {
            Fault::Unreadable(0, Format::Time)
                .about(&Expr::attr(Path::context("now"), expr.at), Kind::Text)
        };
        now.map(ValueRef::Time).or_else(|| self.fail(cause))
    }

    fn def(&mut self, expr: &Expr, number: u32) -> Evaluated<'a> {
        let known = self
            .memo
            .as_ref()
            .and_then(|memo| memo.defs.get(&number).copied());
        let value = match known {
            Some(None) => self.fail(|| Cause::UnknownDef { name: expr.name() }),
            Some(value) => value,
            None => {
                let (body, outer) = (self.facts.def(number)?, std::mem::take(&mut self.locals));
                let value = self.as_step(body);
                self.locals = outer;
                self.memo.get_or_insert_default().defs.insert(number, value);
                value
            }
        };
        value.inspect(|value| self.show(expr, *value))
    }

    /// The value of an expression of any type, as one step of the trace.
    pub fn as_step(&mut self, body: &'a Expr) -> Evaluated<'a> {
        if matches!(body.op, Op::All | Op::Any | Op::Not | Op::Related(_)) {
            return self.value(body);
        }
        self.tracer.open(StepKind::Test, || body.to_string());
        let value = self.value(body);
        let present = value.filter(|value| !value.is_absent());
        let truth = present.map_or(Truth::Unknown, |value| {
            (value != ValueRef::Bool(false)).into()
        });
        self.tracer.close(truth.into());
        value
    }

    /// A copy of the value of `expr`, to go into a list or a map.
    pub(super) fn item(&mut self, expr: &'a Expr) -> Option<Value> {
        let value = self.present(expr)?;
        self.afford(expr, self.facts.scratch().copy(value))
    }

    fn list(&mut self, expr: &'a Expr) -> Evaluated<'a> {
        let items = expr
            .args
            .iter()
            .map(|item| self.item(item))
            .collect::<Option<_>>()?;
        Some(self.facts.scratch().keep(Value::List(items)))
    }

    fn map(&mut self, expr: &'a Expr) -> Evaluated<'a> {
        let mut map = Map::new();
        for [key, value] in expr.args.as_chunks().0 {
            match self.item(key)? {
                Value::Text(text) if map.get(&text).is_none() => {
                    map.insert(text, self.item(value)?)
                }
                Value::Text(_) => {
                    return self.fail(|| {
                        Fault::Undefined("has the same key twice").about(expr, Kind::Map)
                    });
                }
                other => {
                    return self.fail(|| Fault::Mistyped(0, Kind::Text).about(key, other.kind()));
                }
            }
        }
        Some(self.facts.scratch().keep(Value::Map(map)))
    }
}

/// `has(x)`, its negation, or a comparison of two such.
fn is_presence_test(expr: &Expr) -> bool {
    match expr.op {
        Op::Call(Function::Exists) => true,
        Op::Not | Op::Call(Function::Equal | Function::NotEqual) => {
            expr.args.iter().all(is_presence_test)
        }
        _ => false,
    }
}

/// Attributes and defs show themselves, and the JSON form's conversions say nothing new.
fn is_worth_showing(expr: &Expr) -> bool {
    match expr.op {
        Op::Call(function) => expr.is_typed && function != Function::Exists,
        Op::Comprehension(..) | Op::If => true,
        _ => false,
    }
}
