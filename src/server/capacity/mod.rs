//! What keeps one large or slow call from harming the others.
//!
//! A message of up to [`LARGE_MESSAGE_BYTES`] passes none of these checks, so an ordinary call pays
//! for none. A larger one is counted while it arrives (`in_flight`), is decoded only if what it
//! becomes will fit (`admission`), and is answered on a thread of its own (`slow_lane`).

pub mod admission;
pub mod in_flight;
pub mod slow_lane;

/// A message of more bytes than this is large.
pub const LARGE_MESSAGE_BYTES: usize = 32 << 10;
