//! A lazy SMT solver (satisfiability modulo theories) for formulas about JSON-like values. It
//! knows nothing of policies.
//!
//! A SAT solver treats each *atom*, such as `x < 3`, as a free boolean. The *theory* then checks
//! its choice against what the atoms mean, and hands any contradiction back as a new clause. Each
//! such clause is true of all values, so "impossible" is a proof. Values that the search finds
//! are only candidates, which the caller confirms.
//!
//! # An example
//!
//! A rule permits where `resource.attrs.level < 3 || "admin" in subject.roles`. Can it let in a
//! request whose level is 5? Leaving aside the tests of types, that goes as follows.
//!
//! 1. The [`Circuit`] stores the goal as an and-inverter graph. It has three atoms, `A` for
//!    `level < 3`, `B` for `"admin" in roles` and `C` for `level == 5`, and reads
//!    `!(!A && !B) && C`.
//! 2. `clauses` applies the Tseitin encoding. Each node gets a SAT variable, with clauses that tie
//!    it to its inputs. Say that the SAT solver makes `A` and `C` true.
//! 3. `cube` walks down from the goal, and keeps only the atoms that make it true: `A` and `C`.
//!    On the way, `lemmas` adds what those atoms imply about lists and parts of strings.
//! 4. `theory` finds that 5 is not less than 3, and returns the conflict `{A, C}`.
//! 5. The [`Solver`] adds the clause `!A || !C`, and solves again. Now the cube is `B` and `C`, in
//!    which the theory finds no conflict.
//! 6. `theory` builds an [`Assignment`] in which the level is 5 and the roles are `["admin"]`.
//!
//! Without `B` in the rule, step 5 would find no solution, and the answer would be "impossible".
//!
//! # The files
//!
//! | Files | Job |
//! |---|---|
//! | `sort`, `term` | What formulas are made of |
//! | `circuit` | Storing formulas, with `and`, `or` and `not` |
//! | `values`, `comparisons`, `lists`, `substitution` | Building terms and atoms in a circuit |
//! | `apply` | Evaluating an operation on known values |
//! | `solver`, `clauses`, `cube`, `lemmas` | The search |
//! | `theory`, `automata` | What the atoms mean |
//! | `budget` | The limit on all of this work |
//!
//! INVARIANT: the search is deterministic. Its examples, and where its budget runs out, depend on
//! the order in which nodes are made and steps are charged. Making an iterator eager, or swapping
//! two calls of the circuit, can therefore change what a user sees.

mod apply;
mod automata;
mod budget;
mod circuit;
mod clauses;
mod comparisons;
mod cube;
mod lemmas;
mod lists;
mod solver;
mod sort;
mod substitution;
mod term;
mod theory;
mod values;

pub use self::budget::{Effort, StepBudget};
pub use self::circuit::Circuit;
pub use self::solver::{Obstacle, SearchResult, Solver};
pub use self::sort::{Sort, Sorts};
pub use self::term::{Input, Label, Lit, Operation, Shape, Term};
pub use self::theory::{Assignment, STRANGER, USUAL_TIME};
