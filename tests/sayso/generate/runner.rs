//! Runs a property on generated cases, through proptest.

use std::fmt;

use proptest::prelude::any;
use proptest::strategy::{NewTree, Strategy, ValueTree};
use proptest::test_runner::{Config, RngSeed, TestError, TestRunner};
use serde_json::Value;

use super::case::Case;
use super::generator::{Generator, Style};
use super::shrinking::Shrinker;

const MAX_SHRINK_STEPS: u32 = 3000;

/// Runs `test` on each case that `make` generates, with its documents loaded. `make` gives a JSON
/// object with `documents`, and perhaps `requests` and `rows`.
///
/// `PROPTEST_CASES` and `PROPTEST_RNG_SEED` try more, or other, cases.
pub fn for_all(
    cases: u32,
    style: Style,
    make: impl Fn(&mut Generator) -> Value,
    test: impl Fn(&Case, &sayso::Policies),
) {
    let result = TestRunner::new(config(cases)).run(&Cases { style, make: &make }, |case| {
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

/// The same cases on every run, unless the environment asks for others.
fn config(cases: u32) -> Config {
    let mut config = Config {
        failure_persistence: None,
        ..Config::default()
    };
    config.max_shrink_iters = config.max_shrink_iters.min(MAX_SHRINK_STEPS);
    if std::env::var_os("PROPTEST_CASES").is_none() {
        config.cases = cases;
    }
    if config.rng_seed == RngSeed::Random {
        config.rng_seed = RngSeed::Fixed(1);
    }
    config
}

/// A proptest strategy that draws only a seed, and leaves the rest to a `Generator`.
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
    type Tree = Shrinker;
    type Value = Case;

    fn new_tree(&self, runner: &mut TestRunner) -> NewTree<Self> {
        let seed = any::<u64>().new_tree(runner)?.current();
        Ok(Shrinker::new((self.make)(&mut Generator::new(
            seed, self.style,
        ))))
    }
}
