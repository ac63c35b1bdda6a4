//! When a request is allowed, as one formula over the rules of a directory.
//!
//! The engine decides one request by running the combining algorithms. Plans and proofs ask about
//! many requests at once, so here those algorithms are symbolic: each step gives the *set* of
//! requests for which something holds. A [`Logic`] says what a set is, and which parts of a request
//! are left open. To a plan a set is a filter on resources, and to a proof it is a solver's
//! literal.
//!
//! The formula is built from the bottom up:
//!
//! | File | What it adds |
//! |---|---|
//! | `logic` | The operations on sets, which a plan or a proof supplies |
//! | `builder` | The state, and `Yields`: the sets that sum up a rule or a policy |
//! | `rules` | One rule, with its obligations |
//! | `policies` | Modifiers, and the four combining algorithms |
//! | `directory` | Guards, tenants, and the overriding of denies |
//!
//! Take a `deny-overrides` policy that permits if `P` and denies if `D`. The permit yields
//! `permit = P is true`. The deny yields `not_denied = D is false`, which is less than "`D` is not
//! true", since a deny that is unknown denies. The policy, and so the directory, allows
//! `P is true && D is false`.
//!
//! INVARIANT: this gives the engine's answers, so a change to how rules combine is made in both.
//! The order of the calls to the [`Logic`] matters too: it numbers a proof's variables, and spends
//! a plan's budget.

mod builder;
mod directory;
mod logic;
mod policies;
mod rules;

pub use self::builder::Formula;
pub use self::directory::{AllowFormula, NotableRules};
pub use self::logic::{Fact, Logic};
