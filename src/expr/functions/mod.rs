//! The functions and operators of the language.
//!
//! `table.rs` has an entry for each, and says how to add one. `definition.rs` says what an entry's
//! fields mean. The other files hold the bodies, grouped by the values that they work on.

mod arithmetic;
mod compare;
mod conversions;
mod definition;
mod maps;
mod membership;
mod networks;
mod parameters;
mod patterns;
mod strings;
mod table;
mod times;

pub use self::compare::compare_scalars;
pub use self::definition::{
    Definition, Notation, Origin, Preparation, Signature, Theory, Totality,
};
pub use self::networks::networks;
pub use self::parameters::parameter_type;
pub use self::patterns::scalar_text;
pub use self::times::{TIMES, parse_zone};
