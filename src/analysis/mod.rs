//! Questions about many requests at once.
//!
//! The engine decides one request in which everything is known. Here some parts of the request are
//! left open, and the same compiled rules are worked through symbolically.
//!
//! | Module | The question |
//! |---|---|
//! | `plan` | Which resources of a type may this subject act on? |
//! | `sql` | Which rows of a table are those? |
//! | `permissions` | What may this subject do? It has a row for each pair that `actions` lists |
//! | `proof` | Is there any request that is allowed, or on which two directories differ? |
//!
//! Plans and proofs share `formula`, which says how rules combine. `logic` is the solver that
//! proofs use.

mod actions;
mod formula;
mod logic;
mod permissions;
mod plan;
pub mod proof;
mod sql;

pub use self::actions::actions_by_type;
pub use self::permissions::{
    permission, permission_on, permission_requests, permissions_without_token,
};
#[cfg(feature = "unstable-internals")]
pub use self::plan::filter;
pub use self::plan::{RelationSource, plan, plan_without_token};
