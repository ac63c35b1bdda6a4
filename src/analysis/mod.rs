//! Questions about many requests at once: plans, their SQL, and permissions.

mod formula;
mod permissions;
mod plan;
mod sql;
