//! The theory solver: what the atoms of a cube mean.
//!
//! It is congruence closure for equality, with a decision procedure on top for each of order,
//! calendars and strings. Any other function is uninterpreted until its arguments are known, and
//! then its real body runs. It answers two questions about a cube: [`conflicts`] finds literals
//! that contradict each other, and [`find_values`] looks for values that make them all true.
//!
//! INVARIANT: a conflict is only ever claimed where it is certain, since proofs rest on it.
//! Values are guesses, which the caller checks.
//!
//! # An example
//!
//! One rule permits where `owner == subject.id && owner.startsWith("svc-") && level < 3`. The
//! question adds that `subject.id == "ana"`, so the cube has these four atoms, and their sorts.
//!
//! 1. `conflicts` splits the cube into parts that share no variable. `level < 3` is one part, and
//!    the three atoms about strings are the other.
//! 2. `closure` merges `owner`, `subject.id` and `"ana"` into one of its `classes`. Now both
//!    arguments of `startsWith` are known, so it is evaluated, and gives false. The cube says that
//!    it is true, so that part is refuted.
//! 3. `conflicts` shrinks the part with QuickXplain, until none of its literals can be spared. The
//!    SAT solver learns never to pick those together again.
//!
//! Without `subject.id == "ana"`, the class of `owner` has no constant, and nothing is refuted.
//!
//! 4. `order` finds that `level` has a least value below 3. For a time, it would ask `calendar`.
//! 5. `text` turns `startsWith` into the regex `\Asvc-`, and the product automaton finds a match.
//! 6. `assignment` takes a value for each class from those two: 2 for `level`, and `"svc-"` for
//!    `owner` and `subject.id`. Each is first tried against its class's `constraints`.
//! 7. `repair` evaluates the atoms. If one is false, as `size(owner) == 9` would be, it changes one
//!    value at a time, led by `guesses`. This is a local search.

mod assignment;
mod calendar;
mod classes;
mod closure;
mod conflicts;
mod constraints;
mod guesses;
mod order;
mod repair;
mod text;

pub use self::assignment::Assignment;
pub use self::conflicts::conflicts;
pub use self::order::USUAL_TIME;
pub use self::repair::{find_values, is_opaque};
pub use self::text::STRANGER;
