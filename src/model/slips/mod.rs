//! Slips: what loads, and very likely does not mean what its author thinks.

mod slip;
mod spelling;
mod vocabulary;

pub use self::slip::{EDITION, Slip, SlipCode};
pub use self::spelling::{NearNames, stray_character};
pub use self::vocabulary::{Mention, Standing, VariableMention};
