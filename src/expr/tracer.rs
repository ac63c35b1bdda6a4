//! Watchers of an evaluation. They get closures, so that one that is not interested costs nothing.

use super::cause::{Cause, Site};
use crate::model::answer::{Observation, Outcome, Step, StepKind};

/// How many values one step shows.
const MAX_VALUES: usize = 32;

pub trait Tracer {
    /// Whether to go on where the result is already settled, and to look at values.
    const THOROUGH: bool = false;

    fn open(&mut self, _kind: StepKind, _text: impl FnOnce() -> String) {}
    fn saw(&mut self, _observation: impl FnOnce() -> Observation) {}
    fn note(&mut self, _note: impl FnOnce() -> String) {}
    /// Why the open step is unknown.
    fn fault(&mut self, _fault: impl FnOnce() -> Cause) {}
    fn close(&mut self, _outcome: Outcome) {}
    fn matched(&mut self, _rule: u32) {}
}

pub struct Silent;

impl Tracer for Silent {}

/// Notes which rules matched.
pub struct Coverage<'a>(pub &'a mut Vec<u32>);

impl Tracer for Coverage<'_> {
    fn matched(&mut self, rule: u32) {
        self.0.push(rule);
    }
}

/// Keeps the causes of unknown that were not settled by some other part of the condition.
#[derive(Default)]
pub struct Faults {
    pub found: Vec<Cause>,
    marks: Vec<usize>,
}

impl Tracer for Faults {
    const THOROUGH: bool = true;

    fn open(&mut self, _: StepKind, _: impl FnOnce() -> String) {
        self.marks.push(self.found.len());
    }

    fn fault(&mut self, fault: impl FnOnce() -> Cause) {
        self.found.push(fault());
    }

    fn close(&mut self, outcome: Outcome) {
        if let Some(mark) = self.marks.pop().filter(|_| outcome != Outcome::Unknown) {
            self.found.truncate(mark);
        }
    }
}

/// Writes the explanation, up to a number of steps.
pub struct Recorder {
    steps: Vec<Step>,
    /// The open steps; `None` for one that there was no room for.
    open: Vec<Option<usize>>,
    room: usize,
    omitted: usize,
}

impl Recorder {
    pub fn new(room: usize) -> Self {
        Self {
            steps: Vec::new(),
            open: Vec::new(),
            room,
            omitted: 0,
        }
    }

    fn current(&mut self) -> Option<&mut Step> {
        self.steps.get_mut((*self.open.last()?)?)
    }

    pub fn finish(mut self) -> Vec<Step> {
        if self.omitted > 0 {
            self.room += 1;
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
        if self.steps.len() >= self.room {
            self.omitted += 1;
            return self.open.push(None);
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

    fn note(&mut self, note: impl FnOnce() -> String) {
        if let Some(step) = self.current().filter(|step| step.note.is_empty()) {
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
