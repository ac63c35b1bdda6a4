//! The evaluator: a tree-walking interpreter with Kleene's three-valued logic.
//!
//! An expression gives a value or is *unknown*, which is what an error comes to. A value may also
//! be *absent*, as an attribute is that the request lacks. `has(…)` and `orValue(…)` accept that,
//! and nearly everything else turns it into unknown.
//!
//! Take `context.level > 2 && subject.id == "ana"`, for a request without a level. The attribute
//! is absent, so `>` is unknown. For `bob` the second test is false, and so is the whole. For
//! `ana` it is true, and the whole stays unknown.
//!
//! The tracer is a type parameter, so an explanation runs the very code that decides, and a
//! decision without one pays nothing for it.
//!
//! - `evaluator.rs`: the [`Evaluator`], and the [`Environment`] that it reads from.
//! - `conditions.rs`: evaluating to true, false or unknown, with the fast paths.
//! - `values.rs`: evaluating to a value.
//! - `comprehension.rs`: `all`, `exists`, `exists_one`, `filter` and `map`.

mod comprehension;
mod conditions;
mod evaluator;
mod values;

pub use self::comprehension::range_items;
pub use self::evaluator::{Environment, Evaluator};
