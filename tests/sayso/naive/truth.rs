//! Kleene's three-valued logic.

/// `None` is unknown, so `?` passes an unknown on.
pub type Truth = Option<bool>;

/// False if any part is, and otherwise unknown if any part is.
pub fn all(parts: impl IntoIterator<Item = Truth>) -> Truth {
    let parts: Vec<Truth> = parts.into_iter().collect();
    if parts.contains(&Some(false)) {
        Some(false)
    } else if parts.contains(&None) {
        None
    } else {
        Some(true)
    }
}

/// True if any part is, and otherwise unknown if any part is.
pub fn any(parts: impl IntoIterator<Item = Truth>) -> Truth {
    not(all(parts.into_iter().map(not)))
}

pub fn not(truth: Truth) -> Truth {
    Some(!truth?)
}
