//! Slips: things that load, and very likely do not mean what their author thinks.
//!
//! A misspelt role in a deny is valid, and denies nobody. So slips are reported as warnings, and
//! become errors once the directory opts in to a later *edition* of the file format.
//!
//! - `slip.rs`: one [`Slip`], and the codes.
//! - `vocabulary.rs`: the names that a file uses, for comparing across the directory.
//! - `spelling.rs`: which names are a typo apart.
//! - `stray.rs`: characters that got into a name by accident.

mod slip;
mod spelling;
mod stray;
mod vocabulary;

pub use self::slip::{EDITION, Slip, SlipCode};
pub use self::spelling::NearNames;
pub use self::stray::stray_character;
pub use self::vocabulary::{Mention, Standing, VariableMention};
