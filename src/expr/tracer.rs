//! Tracers: what watches an evaluation.
//!
//! The evaluator is generic over its tracer, and hands it closures in place of strings. So with
//! [`Silent`], which ignores them, all of tracing compiles to nothing.

use super::cause::{Cause, Site};
use crate::model::answer::{Observation, Outcome, Step, StepKind};

/// How many values one step shows.
const MAX_VALUES: usize = 32;

/// Receives the events of an evaluation. Steps nest: each `open` is ended by one `close`.
pub trait Tracer {
    /// Whether the evaluator should leave out its fast paths, report the values that it sees, and
    /// go on where the result is already settled.
    const THOROUGH: bool = false;

    /// A step begins, inside the one that is open.
    fn open(&mut self, _kind: StepKind, _text: impl FnOnce() -> String) {}
    /// The open step has read or computed a value.
    fn saw(&mut self, _observation: impl FnOnce() -> Observation) {}
    /// A remark on the open step.
    fn note(&mut self, _note: impl FnOnce() -> String) {}
    /// Why the open step is unknown.
    fn fault(&mut self, _fault: impl FnOnce() -> Cause) {}
    /// The open step ends.
    fn close(&mut self, _outcome: Outcome) {}
    /// The rule with this number has matched.
    fn matched(&mut self, _rule: u32) {}
}

/// The tracer of an ordinary decision, which ignores everything.
pub struct Silent;

impl Tracer for Silent {}

/// Collects the numbers of the rules that match.
pub struct Coverage<'a>(pub &'a mut Vec<u32>);

impl Tracer for Coverage<'_> {
    fn matched(&mut self, rule: u32) {
        self.0.push(rule);
    }
}

/// Collects the reasons why a condition is unknown. It drops those that made no difference, such
/// as that of `a` in `a || true`.
#[derive(Default)]
pub struct CauseCollector {
    pub found: Vec<Cause>,
    /// For each open step, the length of `found` when it began.
    marks: Vec<usize>,
}

impl Tracer for CauseCollector {
    const THOROUGH: bool = true;

    fn open(&mut self, _: StepKind, _: impl FnOnce() -> String) {
        self.marks.push(self.found.len());
    }

    fn fault(&mut self, fault: impl FnOnce() -> Cause) {
        self.found.push(fault());
    }

    fn close(&mut self, outcome: Outcome) {
        if let Some(mark) = self.marks.pop()
            && outcome != Outcome::Unknown
        {
            self.found.truncate(mark);
        }
    }
}

/// Writes the explanation that a caller gets, up to a number of steps.
pub struct Recorder {
    steps: Vec<Step>,
    /// The index in `steps` of each open step, or `None` for one that is left out.
    open: Vec<Option<usize>>,
    max_steps: usize,
    /// How many steps came after `max_steps` was reached.
    omitted: usize,
}

impl Recorder {
    pub fn new(max_steps: usize) -> Self {
        Self {
            steps: Vec::new(),
            open: Vec::new(),
            max_steps,
            omitted: 0,
        }
    }

    /// The innermost open step, unless it is left out.
    fn current(&mut self) -> Option<&mut Step> {
        let innermost = *self.open.last()?;
        self.steps.get_mut(innermost?)
    }

    /// The steps. If some were left out, one more says how many.
    pub fn finish(mut self) -> Vec<Step> {
        if self.omitted > 0 {
            self.max_steps += 1;
            let text = format!(
                "{} more steps are left out, to keep the answer small",
                self.omitted
            );
            self.open(StepKind::Test, || text);
            self.close(Outcome::Skipped);
        }
        self.steps
    }
}

impl Tracer for Recorder {
    const THOROUGH: bool = true;

    fn open(&mut self, kind: StepKind, text: impl FnOnce() -> String) {
        if self.steps.len() >= self.max_steps {
            self.omitted += 1;
            self.open.push(None);
            return;
        }
        let depth = self.open.len() as u32;
        self.open.push(Some(self.steps.len()));
        self.steps.push(Step {
            depth,
            kind,
            text: text(),
            outcome: Outcome::Skipped,
            values: Vec::new(),
            note: String::new(),
        });
    }

    fn saw(&mut self, observation: impl FnOnce() -> Observation) {
        if let Some(step) = self.current() {
            let observation = observation();
            if step.values.len() < MAX_VALUES && !step.values.contains(&observation) {
                step.values.push(observation);
            }
        }
    }

    /// A step keeps only its first note.
    fn note(&mut self, note: impl FnOnce() -> String) {
        if let Some(step) = self.current()
            && step.note.is_empty()
        {
            step.note = note();
        }
    }

    fn fault(&mut self, fault: impl FnOnce() -> Cause) {
        self.note(|| fault().message(Site::Rule));
    }

    fn close(&mut self, outcome: Outcome) {
        if let Some(step) = self.current() {
            step.outcome = outcome;
        }
        self.open.pop();
    }
}
