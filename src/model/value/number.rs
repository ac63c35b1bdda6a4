//! Which numbers can be trusted.
//!
//! A request carries every number as a double, so a large integer may have been rounded on the way
//! and two different ids may have become one. Any test of such a number is unknown.

/// 2^53. From here on, a double no longer tells neighbouring integers apart.
pub const EXACT_NUMBER_LIMIT: f64 = 9_007_199_254_740_992.0;

/// Whether a number can be trusted to be the one that its sender meant. NaN cannot.
#[inline]
pub fn is_exact(number: f64) -> bool {
    number.abs() < EXACT_NUMBER_LIMIT
}

/// The bits by which a number is hashed and compared. Adding zero turns -0 into 0.
pub fn bits(number: f64) -> u64 {
    (number + 0.0).to_bits()
}
