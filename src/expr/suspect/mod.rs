//! Finds tests against a constant that very likely do not test what their author meant, such as a
//! regex or a network that is compared as text, or an hour that no clock shows.
//!
//! The checks look at the tree, so each serves CEL, the JSON form and patterns alike. They treat a
//! variable's value as they do a literal. All that they find are errors from edition 3.
//!
//! - `comparison.rs`: recognises a test against a constant, and judges the constant.
//! - `heuristics.rs`: guesses what a string was meant to be.

mod comparison;
mod heuristics;

pub use self::comparison::{Comparison, is_constant, is_made_of_literals};
