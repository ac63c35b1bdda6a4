//! Kleene's three-valued logic.

use std::ops::Not;

/// Ordered so that `and` is the minimum and `or` the maximum.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Truth {
    False,
    Unknown,
    True,
}

impl Truth {
    #[inline]
    pub fn known(self) -> Option<bool> {
        (self != Self::Unknown).then_some(self == Self::True)
    }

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

/// Kleene's `or` (`decisive` is true) or `and` (false), where an error is unknown. The first error is kept.
#[inline]
pub fn settle<E>(
    results: impl IntoIterator<Item = Result<bool, E>>,
    decisive: bool,
) -> Result<bool, E> {
    let mut so_far = Ok(!decisive);
    for result in results {
        match result {
            Ok(found) if found == decisive => return result,
            Err(_) if so_far.is_ok() => so_far = result,
            _ => {}
        }
    }
    so_far
}
