//! Shrinks a failing case by greedy reduction of its JSON.
//!
//! The shrinker lists every cut that could be made, outermost first, and tries them in turn. It
//! keeps a cut if the test still fails, and stops after a whole pass in which none was kept. So a
//! directory first loses its other documents, then the other rules of the one that is left, and
//! then `{"and": [A, B]}` becomes `A`.

use std::collections::VecDeque;

use proptest::strategy::ValueTree;
use serde_json::Value;

use super::case::Case;
use crate::naive::items;

/// Without one of these a request or a rule would mean something else to the naive evaluator, or
/// nothing.
const NEEDED: [&str; 14] = [
    "id",
    "type",
    "subject",
    "action",
    "resource",
    "context",
    "now",
    "attrs",
    "algorithm",
    "documents",
    "requests",
    "rows",
    "min",
    "cel",
];

/// proptest calls `simplify` when `current` has failed the test, and `complicate` when it has
/// passed.
pub struct Shrinker {
    /// The smallest case that is known to fail.
    failing: Case,
    /// `failing` with one more cut.
    trial: Option<Case>,
    /// The index of that cut among those of `failing`.
    next: usize,
    /// Whether a cut has been kept in this pass.
    has_shrunk: bool,
}

impl Shrinker {
    pub fn new(json: Value) -> Self {
        Self {
            failing: Case {
                json,
                is_shrunk: false,
            },
            trial: None,
            next: 0,
            has_shrunk: false,
        }
    }

    /// Makes the next trial, and says whether there is one.
    fn try_next(&mut self) -> bool {
        let cuts = cuts(&self.failing.json);
        if self.next >= cuts.len() && self.has_shrunk {
            // Another pass, since a cut that did not work before may work now.
            self.next = 0;
            self.has_shrunk = false;
        }
        self.trial = cuts.into_iter().nth(self.next).map(|cut| Case {
            json: cut.applied_to(&self.failing.json),
            is_shrunk: true,
        });
        self.trial.is_some()
    }
}

impl ValueTree for Shrinker {
    type Value = Case;

    fn current(&self) -> Case {
        self.trial.as_ref().unwrap_or(&self.failing).clone()
    }

    fn simplify(&mut self) -> bool {
        if let Some(smaller) = self.trial.take() {
            self.failing = smaller;
            self.has_shrunk = true;
        }
        self.try_next()
    }

    fn complicate(&mut self) -> bool {
        self.next += 1;
        self.try_next()
    }
}

/// One way to make a case smaller. `at` is a JSON pointer.
enum Cut {
    /// Takes a key out of a map, or an index out of a list.
    Remove { at: String, key: String },
    /// A condition or an expression gives way to a part of itself.
    Replace { at: String, part: Value },
}

impl Cut {
    fn applied_to(self, whole: &Value) -> Value {
        let mut whole = whole.clone();
        match self {
            Self::Replace { at, part } => *whole.pointer_mut(&at).unwrap() = part,
            Self::Remove { at, key } => match whole.pointer_mut(&at).unwrap() {
                Value::Array(items) => {
                    items.remove(key.parse().unwrap());
                }
                map => {
                    map.as_object_mut().unwrap().shift_remove(&key);
                }
            },
        }
        whole
    }
}

/// Every cut, in breadth-first order, so that the largest come first.
fn cuts(whole: &Value) -> Vec<Cut> {
    let mut cuts = Vec::new();
    let mut waiting = VecDeque::from([(String::new(), whole)]);
    while let Some((at, value)) = waiting.pop_front() {
        let is_expression = at.contains("/cel");
        if is_expression && value[0] == "literal" {
            continue;
        }
        let replace_by = |part: &Value| Cut::Replace {
            at: at.clone(),
            part: part.clone(),
        };
        for (key, child) in children(value) {
            if is_expression {
                // An operator or a name, and not an argument.
                if !child.is_array() {
                    continue;
                }
                cuts.push(replace_by(child));
            } else if ["and", "or", "not"].contains(&key.as_str()) {
                cuts.extend(items(child).into_iter().map(replace_by));
            } else if !NEEDED.contains(&key.as_str()) || at.ends_with("/attrs") {
                cuts.push(Cut::Remove {
                    at: at.clone(),
                    key: key.clone(),
                });
            }
            let escaped = key.replace('~', "~0").replace('/', "~1");
            waiting.push_back((format!("{at}/{escaped}"), child));
        }
    }
    cuts
}

/// The parts of a list or a map, each with its index or key.
fn children(value: &Value) -> Vec<(String, &Value)> {
    match value {
        Value::Array(items) => items
            .iter()
            .enumerate()
            .map(|(index, item)| (index.to_string(), item))
            .collect(),
        Value::Object(map) => map.iter().map(|(key, item)| (key.clone(), item)).collect(),
        _ => Vec::new(),
    }
}
