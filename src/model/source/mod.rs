//! Places in a file, and what is wrong there.

mod diagnostic;
mod position;

pub use self::diagnostic::{Diagnostic, MAX_DIAGNOSTICS, Severity};
pub use self::position::{Name, Placed, Position, Source};
