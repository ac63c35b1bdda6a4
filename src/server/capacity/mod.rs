//! What keeps one large or slow call from harming the others.

pub mod admission;
pub mod in_flight;
pub mod slow_lane;
