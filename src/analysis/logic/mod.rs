//! Formulas about values that are left open, and the search for values that make one true. It knows nothing of policies.
//!
//! A SAT solver treats each atom as a free boolean. What it picks is checked against what the atoms mean, and a
//! contradiction goes back to it as a clause. Every such clause is true of all values, so "impossible" is a proof.

mod apply;
mod budget;
mod circuit;
mod clauses;
mod cube;
mod lists;
mod solver;
mod sort;
mod term;
mod theory;

pub use self::budget::{Effort, StepBudget};
pub use self::circuit::Circuit;
pub use self::solver::{Obstacle, Outcome, Solver};
pub use self::sort::{Sort, Sorts};
pub use self::term::{Input, Label, Lit, Operation, Shape, Term};
pub use self::theory::{Assignment, STRANGER, USUAL_TIME};
