//! Keys, indexes and absence.

use super::{Arguments, Fault};

pub fn exists(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    Ok(!arguments.get(0).is_absent())
}
