//! The random source, and the small choices of which everything else is made.

use serde_json::{Value, json};

/// Which parts of the language a generator uses, and which it favours.
#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    /// The whole language.
    Everything,
    /// Without the ways in which an author lets a missing attribute gain access.
    FailClosed,
    /// Mostly what a database can express, with more references to the resource.
    Plannable,
    /// With tests that bear on one another.
    Provable,
}

/// Makes random policies and requests. Each file of this folder adds the methods for its part.
pub struct Generator {
    pub rng: fastrand::Rng,
    pub(super) style: Style,
    /// How many of a hundred conditions are CEL.
    pub cel_percent: u8,
    /// Whether the `defs` have been made, so that an expression may refer to them.
    pub(super) has_defs: bool,
    /// How many comprehensions enclose what is being made. Their variables are `v0`, `v1` and so
    /// on.
    pub(super) locals: u8,
}

impl Generator {
    pub fn new(seed: u64, style: Style) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        let cel_percent = [0, 30, 100][rng.usize(..3)];
        Self {
            rng,
            style,
            cel_percent,
            has_defs: false,
            locals: 0,
        }
    }

    pub fn chance(&mut self, percent: u8) -> bool {
        self.rng.u8(..100) < percent
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())].clone()
    }

    /// A list of `least` to two of the choices, which may repeat.
    pub(super) fn some(&mut self, choices: &[&str], least: usize) -> Value {
        (0..self.rng.usize(least..=2))
            .map(|_| json!(self.pick(choices)))
            .collect()
    }

    /// Sets `target[key]` to what `make` gives, `percent` times in a hundred.
    pub(super) fn maybe(
        &mut self,
        target: &mut Value,
        key: &str,
        percent: u8,
        make: impl FnOnce(&mut Self) -> Value,
    ) {
        if self.chance(percent) {
            target[key] = make(self);
        }
    }

    /// Whether to use the forms by which a missing attribute can gain access.
    pub(super) fn is_open(&self) -> bool {
        self.style != Style::FailClosed
    }

    /// The path of the attribute `key`, on the resource twice as often as on the subject.
    pub(super) fn attr_path(&mut self, key: &str) -> String {
        format!(
            "{}.attrs.{key}",
            self.pick(&["subject", "resource", "resource"])
        )
    }
}
