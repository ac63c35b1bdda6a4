//! Values: what attributes hold and what expressions compute.
//!
//! A [`Value`] owns its contents, and a [`ValueRef`] is the borrowed view that expressions work on.
//!
//! - `owned.rs`: [`Value`] and [`Map`], which hold each other.
//! - `text_map.rs`: how a map is laid out, for quick building and look-up.
//! - `borrowed.rs`: [`ValueRef`], with the language's equality.
//! - `json.rs`: values to and from JSON.
//! - `kind.rs`, `number.rs`, `time.rs`, `network.rs`: the kinds of value, and reading them from
//!   text.
//! - `truth.rs`: true, false and unknown.
//! - `lookup.rs`, `choices.rs`, `window.rs`: forms that a constant is brought into at load.

mod borrowed;
mod choices;
mod json;
mod kind;
mod lookup;
mod network;
mod number;
mod owned;
mod text_map;
mod time;
mod truth;
mod window;

pub use self::borrowed::{ValueRef, time_from_value};
pub use self::choices::{Choices, ambiguous_spellings};
pub use self::kind::{Kind, Kinds};
pub use self::lookup::Lookup;
pub use self::network::{parse_address, parse_network};
pub use self::number::{EXACT_NUMBER_LIMIT, is_exact};
pub use self::owned::{Map, Value};
pub use self::time::{CALENDAR_CYCLE, Time, parse_time, seconds_text};
pub use self::truth::{Quantifier, Truth, settle};
pub use self::window::{Bounds, DAY_NAMES, Window};
