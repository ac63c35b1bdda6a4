//! Which decisions differ between two directories.
//!
//! A [`Differ`] (in `differ`) puts each request that it is given to both snapshots, and notes in a
//! [`Report`] (in `report`) where the answers differ. Four modules give it requests:
//!
//! - `search`: those that a search over all requests finds. Only this can prove that none differs.
//! - `replay`: the lines of a decision log.
//! - `suites`: the cases of test suites.
//! - `cross`: every known subject with every action, where the search has proved nothing.
//!
//! Routes and issuers are not decisions, so `gateway` compares them as text, with the help of
//! `stored_hash`.

mod cross;
mod differ;
mod gateway;
mod replay;
mod report;
mod search;
mod stored_hash;
mod suites;

pub use self::differ::Differ;
pub use self::report::{Flip, GatewayEdit, Report, RequestSource};
