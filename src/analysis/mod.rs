//! Questions about many requests at once: plans, their SQL, and permissions.

mod permissions;
mod plan;
mod sql;
