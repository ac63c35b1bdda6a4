//! Positions in a file, and what is wrong there.
//!
//! - `position.rs`: a line and a column, and things that carry one.
//! - `text.rs`: a file's [`Source`], which is kept so that a message can show a line of it.
//! - `diagnostic.rs`: an error or a warning.

mod diagnostic;
mod position;
mod text;

pub use self::diagnostic::{Diagnostic, MAX_DIAGNOSTICS, Severity};
pub use self::position::{Name, Placed, Position};
pub use self::text::Source;
