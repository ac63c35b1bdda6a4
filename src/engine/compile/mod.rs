//! The work that is done at load: checks across files, and the translation into a program.

mod catalogue;
mod checks;

mod declarations;
mod defs;
mod findings;
mod guards;
mod names;
mod policies;
mod relation_names;
mod stored_values;
mod tenants;
mod types;

pub use self::checks::{check_directory, check_draft};
pub use self::policies::program;
pub use self::tenants::tenant_policies;
