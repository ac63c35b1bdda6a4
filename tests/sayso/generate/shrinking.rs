//! Random cases as a proptest strategy. A failure shrinks by dropping parts of its JSON for as long as it still fails.

use std::fmt;

use proptest::prelude::any;
use proptest::strategy::{NewTree, Strategy, ValueTree};
use proptest::test_runner::{Config, RngSeed, TestError, TestRunner};
use serde_json::Value;

use super::{Generator, Style, rendered};
use crate::support::Dir;

/// Without one of these a request or a rule would mean something else to the naive evaluator, or nothing.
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

#[derive(Clone)]
pub struct Case {
    json: Value,
    pub is_shrunk: bool,
}

impl Case {
    pub fn list(&self, key: &str) -> &[Value] {
        self.json[key].as_array().map_or(&[], Vec::as_slice)
    }

    /// With each expression as a tree, which is how the naive evaluator takes it.
    pub fn documents(&self) -> &[Value] {
        self.list("documents")
    }

    pub fn requests(&self) -> &[Value] {
        self.list("requests")
    }

    pub fn written(&self) -> Vec<Value> {
        self.documents().iter().map(rendered).collect()
    }

    pub fn dir(&self) -> Dir {
        Dir::of_documents(&self.written())
    }
}

impl fmt::Debug for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", rendered(&self.json))
    }
}

/// Runs `test` on what `make` generates: a JSON object with `documents`, and perhaps `requests` and `rows`.
/// `PROPTEST_CASES` and `PROPTEST_RNG_SEED` try more, or other, cases.
pub fn for_all(
    cases: u32,
    style: Style,
    make: impl Fn(&mut Generator) -> Value,
    test: impl Fn(&Case, &sayso::Policies),
) {
    let mut config = Config {
        failure_persistence: None,
        ..Config::default()
    };
    config.max_shrink_iters = config.max_shrink_iters.min(3000);
    if std::env::var_os("PROPTEST_CASES").is_none() {
        config.cases = cases;
    }
    if config.rng_seed == RngSeed::Random {
        config.rng_seed = RngSeed::Fixed(1);
    }
    let result = TestRunner::new(config).run(&Cases { style, make: &make }, |case| {
        match sayso::Policies::load(case.dir().path()) {
            Ok(policies) => test(&case, &policies),
            Err(error) => assert!(case.is_shrunk, "{error}"),
        }
        Ok(())
    });
    match result {
        Err(TestError::Fail(why, case)) => panic!("{why}\nthe smallest case: {case:?}"),
        other => other.unwrap(),
    }
}

struct Cases<'a> {
    style: Style,
    make: &'a dyn Fn(&mut Generator) -> Value,
}

impl fmt::Debug for Cases<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("generated cases")
    }
}

impl Strategy for Cases<'_> {
    type Tree = Shrinking;
    type Value = Case;

    fn new_tree(&self, runner: &mut TestRunner) -> NewTree<Self> {
        let json = (self.make)(&mut Generator::new(
            any::<u64>().new_tree(runner)?.current(),
            self.style,
        ));
        Ok(Shrinking {
            failing: Case {
                json,
                is_shrunk: false,
            },
            trial: None,
            next: 0,
            has_shrunk: false,
        })
    }
}

struct Shrinking {
    failing: Case,
    trial: Option<Case>,
    /// Which cut to try, and whether one has worked since the first was tried.
    next: usize,
    has_shrunk: bool,
}

impl Shrinking {
    fn try_next(&mut self) -> bool {
        loop {
            self.trial = cuts(&self.failing.json)
                .into_iter()
                .nth(self.next)
                .map(|cut| Case {
                    json: cut.made(&self.failing.json),
                    is_shrunk: true,
                });
            if self.trial.is_some() || !std::mem::take(&mut self.has_shrunk) {
                return self.trial.is_some();
            }
            self.next = 0;
        }
    }
}

impl ValueTree for Shrinking {
    type Value = Case;

    fn current(&self) -> Case {
        self.trial.as_ref().unwrap_or(&self.failing).clone()
    }

    fn simplify(&mut self) -> bool {
        if let Some(smaller) = self.trial.take() {
            (self.failing, self.has_shrunk) = (smaller, true);
        }
        self.try_next()
    }

    fn complicate(&mut self) -> bool {
        self.next += 1;
        self.try_next()
    }
}

/// Each has a JSON pointer.
enum Cut {
    Remove(String, String),
    /// A condition or an expression gives way to a part of itself.
    Replace(String, Value),
}

impl Cut {
    fn made(self, whole: &Value) -> Value {
        let mut whole = whole.clone();
        match self {
            Self::Replace(at, part) => *whole.pointer_mut(&at).unwrap() = part,
            Self::Remove(at, key) => match whole.pointer_mut(&at).unwrap() {
                Value::Array(items) => drop(items.remove(key.parse().unwrap())),
                map => drop(map.as_object_mut().unwrap().shift_remove(&key)),
            },
        }
        whole
    }
}

/// The largest first.
fn cuts(whole: &Value) -> Vec<Cut> {
    let (mut cuts, mut waiting) = (
        Vec::new(),
        std::collections::VecDeque::from([(String::new(), whole)]),
    );
    while let Some((at, value)) = waiting.pop_front() {
        let is_expression = at.contains("/cel");
        let children: Vec<(String, &Value)> = match value {
            Value::Array(_) if is_expression && value[0] == "literal" => Vec::new(),
            Value::Array(items) => items
                .iter()
                .enumerate()
                .map(|(index, item)| (index.to_string(), item))
                .collect(),
            Value::Object(map) => map.iter().map(|(key, item)| (key.clone(), item)).collect(),
            _ => Vec::new(),
        };
        for (key, child) in children {
            match key.as_str() {
                _ if is_expression && !child.is_array() => continue,
                _ if is_expression => cuts.push(Cut::Replace(at.clone(), child.clone())),
                "and" | "or" | "not" => cuts.extend(
                    crate::naive::items(child)
                        .into_iter()
                        .map(|part| Cut::Replace(at.clone(), part.clone())),
                ),
                key if NEEDED.contains(&key) && !at.ends_with("/attrs") => {}
                _ => cuts.push(Cut::Remove(at.clone(), key.clone())),
            }
            waiting.push_back((
                format!("{at}/{}", key.replace('~', "~0").replace('/', "~1")),
                child,
            ));
        }
    }
    cuts
}
