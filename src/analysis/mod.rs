//! Questions about many requests at once: plans, their SQL, permissions and proofs.

mod formula;
mod logic;
mod permissions;
mod plan;
pub mod proof;
mod sql;
