//! The evaluator's state, and the environment that it reads from.
//!
//! The two share a file because each calls the other: the environment answers `rel`, and needs the
//! evaluator for its arguments.

use crate::expr::cause::Cause;
use crate::expr::fault::Fault;
use crate::expr::scratch::Scratch;
use crate::expr::tracer::{Silent, Tracer};
use crate::model::answer::{Observation, StepKind};
use crate::model::collections::HashMap;
use crate::model::expr::{Expr, Path, RelationCall};
use crate::model::value::{Kind, Time, Truth, Value, ValueRef};

/// What expressions are evaluated against: a request, a token's claims, or nothing at all.
/// Whatever it does not provide is unknown.
pub trait Environment<'a>: Sized {
    /// The value at a path, if it can be found quickly. `None` only means "ask [`Self::get`]".
    ///
    /// INVARIANT: a value other than null that is found here is the one that `get` would give.
    fn given(&self, _path: &Path) -> Option<&'a Value> {
        None
    }

    /// The value at a path, which is [`ValueRef::Absent`] if there is none.
    fn get(&'a self, path: &Path) -> Result<ValueRef<'a>, Fault>;

    /// The time of the request. `None` if `context.now` is not a time.
    fn now(&self) -> Option<Time> {
        None
    }

    /// The kind that the catalogue declares for an attribute of the resource.
    fn declared_kind(&self, _attribute: &str) -> Option<Kind> {
        None
    }

    /// The body of the def that the linker gave this number.
    fn def(&self, _number: u32) -> Option<&'a Expr> {
        None
    }

    /// The budget that evaluation is charged to.
    fn scratch(&'a self) -> &'a Scratch;

    /// Answers a `rel`. The evaluator opens no step of the trace for it, so this must.
    fn related<T: Tracer>(
        _evaluator: &mut Evaluator<'a, Self, T>,
        _call: RelationCall<'a>,
    ) -> Truth {
        Truth::Unknown
    }
}

/// A value, or `None` for unknown. The tracer has been told why it is unknown.
pub type Evaluated<'a> = Option<ValueRef<'a>>;

/// Evaluates expressions against one environment, and reports to one tracer.
pub struct Evaluator<'a, E, T> {
    pub facts: &'a E,
    pub tracer: T,
    /// The variables of the comprehensions that are running, the outermost first.
    pub locals: Vec<ValueRef<'a>>,
    /// Allocated on first use, since most decisions have nothing to remember.
    pub(super) memo: Option<Box<Memo<'a>>>,
}

/// Results that are kept so that the work is not done twice.
#[derive(Default)]
pub(super) struct Memo<'a> {
    /// By the def's number.
    pub defs: HashMap<u32, Evaluated<'a>>,
    /// Costly comprehensions that stand inside no other. Equal trees share an entry.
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

    /// Runs `body` without a trace. It shares the results that are remembered so far.
    pub fn untraced<R>(&mut self, body: impl FnOnce(&mut Evaluator<'a, E, Silent>) -> R) -> R {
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

    /// Kleene's `and` of `test` over all `parts`. It stops at the first that is false, except for
    /// a trace, which goes on to show them all.
    #[inline]
    pub fn all<P>(
        &mut self,
        parts: impl IntoIterator<Item = P>,
        mut test: impl FnMut(&mut Self, P) -> Truth,
    ) -> Truth {
        let mut lowest = Truth::True;
        for part in parts {
            lowest = lowest.min(test(self, part));
            if lowest == Truth::False && !T::THOROUGH {
                break;
            }
        }
        lowest
    }

    /// Tells the tracer why something is unknown, and returns unknown.
    #[inline]
    pub fn fail<V>(&mut self, cause: impl FnOnce() -> Cause) -> Option<V> {
        self.tracer.fault(cause);
        None
    }

    /// The result of work that was done for `expr`. A fault, which most often is that the budget
    /// has run out, is reported against `expr` and becomes unknown.
    pub fn or_unknown<V>(&mut self, expr: &Expr, result: Result<V, Fault>) -> Option<V> {
        match result {
            Ok(value) => Some(value),
            Err(fault) => self.fail(|| fault.about(expr, Kind::Null)),
        }
    }

    /// Shows in the open step of the trace that `expr` had this value.
    #[inline]
    pub(super) fn show(&mut self, expr: &Expr, value: ValueRef<'_>) {
        self.tracer.saw(|| Observation {
            path: expr.name(),
            value: value.brief(),
        });
    }
}
