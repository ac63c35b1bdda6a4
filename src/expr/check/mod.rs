//! The type checker for what was written in CEL.
//!
//! Typing is gradual. Most attributes have the type [`Any`](super::Type::Any), which fits
//! everything, so the checker reports only what is wrong for every request. In
//! `size(context.tags) == "3"` nothing is known of `context.tags`, but `size` gives a number
//! whatever it takes, and a number is never equal to a string.
//!
//! - `shape.rs`: what is known of one value.
//! - `checker.rs`: the walk over the tree.
//! - `calls.rs`: whether a call fits its function, and the hints for one that does not.
//! - `literals.rs`: whether a literal is the time, network, zone or regex that its function needs.

mod calls;
mod checker;
mod literals;
mod shape;

pub use self::checker::{Declarations, TypeChecker};
pub use self::shape::Shape;
