//! Questions about many requests at once: plans, their SQL, permissions and proofs.

mod formula;
mod logic;
mod permissions;
mod plan;
pub mod proof;
mod sql;

pub use self::permissions::{
    actions_by_type, permission, permission_on, permission_requests, permissions_without_token,
};
#[cfg(feature = "unstable-internals")]
pub use self::plan::filter;
pub use self::plan::{plan, plan_without_token};
