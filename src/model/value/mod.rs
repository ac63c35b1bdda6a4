//! Values: what attributes hold and what expressions compute.

mod borrowed;
mod choices;
mod lookup;
mod map;
mod network;
mod owned;
mod time;
mod truth;

pub use self::borrowed::ValueRef;
pub use self::choices::{Choices, doubtful_spellings};
pub use self::lookup::{Kinds, Lookup};
pub use self::map::Map;
pub use self::network::{parse_address, parse_network};
pub use self::owned::{EXACT_NUMBER_LIMIT, Kind, Value, is_exact};
pub use self::time::{
    Bounds, CALENDAR_CYCLE, DAY_NAMES, Time, Window, parse_time, seconds_text, time_from_value,
};
pub use self::truth::{Truth, settle};
