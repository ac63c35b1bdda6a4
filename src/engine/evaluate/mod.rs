//! Rules, policies and the decision, on top of the evaluator of expressions.

mod decide;
mod facts;
mod memo;
mod message;
mod obligations;
mod policies;
mod related;
mod relationship;
mod rules;

pub use self::decide::MAX_ERRORS;
pub use self::facts::{Checker, Facts};
pub use self::memo::Walks;
pub use self::policies::{Tally, Verdict};
pub use self::related::{Asked, entity};

/// Evaluates expressions, rules and policies against one request.
pub type Evaluator<'a, T> = crate::expr::Evaluator<'a, Facts<'a>, T>;
