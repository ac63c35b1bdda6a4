//! Kleene's three-valued logic, which is also SQL's.
//!
//! A test that cannot be evaluated is unknown. `false && unknown` is false and `true || unknown` is
//! true, whichever side comes first. In all other cases unknown spreads, and `!unknown` is unknown.

use std::ops::Not;

/// The result of a test.
///
/// INVARIANT: the variants are ordered so that `and` is the minimum and `or` the maximum.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Truth {
    /// The test does not hold.
    False,
    /// The test could not be evaluated, as when an attribute is absent.
    Unknown,
    /// The test holds.
    True,
}

impl Truth {
    /// `None` for unknown.
    #[inline]
    pub fn known(self) -> Option<bool> {
        (self != Self::Unknown).then_some(self == Self::True)
    }

    /// The `and` of all parts. It takes no more of them after one that is false.
    #[inline]
    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        let mut lowest = Self::True;
        for part in parts {
            if part == Self::False {
                return part;
            }
            lowest = lowest.min(part);
        }
        lowest
    }
}

impl From<bool> for Truth {
    #[inline]
    fn from(holds: bool) -> Self {
        if holds { Self::True } else { Self::False }
    }
}

/// An error is unknown.
impl<E> From<Result<bool, E>> for Truth {
    #[inline]
    fn from(result: Result<bool, E>) -> Self {
        result.map_or(Self::Unknown, Self::from)
    }
}

impl Not for Truth {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        match self {
            Self::False => Self::True,
            Self::Unknown => Self::Unknown,
            Self::True => Self::False,
        }
    }
}

/// How many of several tests must hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Quantifier {
    /// Every one, which is Kleene's `and`.
    All,
    /// At least one, which is Kleene's `or`.
    Any,
}

impl Quantifier {
    /// Combines results in which an error is unknown, as [`settle`] does.
    #[inline]
    pub fn settle<E>(self, results: impl IntoIterator<Item = Result<bool, E>>) -> Result<bool, E> {
        settle(results, self == Self::Any)
    }
}

/// Kleene's `or` if `decisive` is true, and `and` if it is false, where an error is unknown.
///
/// It stops at the first result that is `decisive`. If none is and some are errors, it gives the
/// first error.
#[inline]
pub fn settle<E>(
    results: impl IntoIterator<Item = Result<bool, E>>,
    decisive: bool,
) -> Result<bool, E> {
    let mut so_far = Ok(!decisive);
    for result in results {
        match result {
            Ok(holds) if holds == decisive => return result,
            Err(_) if so_far.is_ok() => so_far = result,
            _ => {}
        }
    }
    so_far
}
