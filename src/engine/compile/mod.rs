//! The work that is done at load: checking the files against each other, and then translating them.
//!
//! A reader sees one file, so it cannot tell whether a role is declared or a variable defined.
//! [`check_directory`] can. It reports *errors*, which reject the directory, and *slips*: things
//! that are valid but probably not meant, which are warnings until an edition makes them errors.
//!
//! | module | what it checks |
//! |---|---|
//! | `checks` | everything, by calling the modules below |
//! | `declarations` | names that are declared twice, and `cycles` of roles or groups |
//! | `file_checker` | one file's policies, defs, routes and conditions, by the next six |
//! | `types` | the types, variables and defs of an expression |
//! | `catalogue` | actions and attributes, against the catalogue of types |
//! | `relation_names` | the names in a `rel`, against the model |
//! | `numeric_ids` | ids that are compared with numbers |
//! | `variables` | a variable's value, against the places where it is used |
//! | `guards` | guards that let some subjects pass unchecked |
//! | `names` | names that look misspelt or misplaced beside the others |
//! | `stored_values` | stored values that a deny misses by their letter case |
//!
//! All of them report to `findings`. If there is no error, [`program`] turns the policies into a
//! `Program` and its `Index` (`policies`). It takes the defs in the order that `defs` gives, and
//! the policies that `tenants` makes up along with those that were written.

mod catalogue;
mod checks;
mod cycles;
mod declarations;
mod defs;
mod file_checker;
mod findings;
mod guards;
mod names;
mod numeric_ids;
mod policies;
mod relation_names;
mod stored_values;
mod tenants;
mod types;
mod variables;

pub use self::checks::{check_directory, check_draft};
pub use self::policies::program;
pub use self::tenants::tenant_policies;
