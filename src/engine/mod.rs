//! The engine: it compiles a directory's files into a [`Snapshot`], and decides requests with that.
//!
//! It is pure: no I/O, no async, and no clock of its own. The `decider` supplies those.
//!
//! # Compiling
//!
//! [`Snapshot::compile`] does once, at load, all the work that does not depend on a request:
//!
//! 1. Build the relationship graph (`crate::relations`).
//! 2. Index the stored subjects, resources, roles and groups, and turn their names into small
//!    numbers, called symbols ([`data_index`], [`stored`], `symbol_set`).
//! 3. Look for mistakes that show only when files are seen together (`compile`). One error rejects
//!    all the files.
//! 4. Flatten the policies into a [`program`]: one array of policies and one of rules (`compile`).
//! 5. File each rule in the [`index`].
//!
//! A snapshot never changes, so any number of threads decide with it at once.
//!
//! # Deciding
//!
//! A [`Call`] is one snapshot and one reading of the [`Clock`]. [`Call::check`] takes a request
//! through these steps, and for an ordinary one allocates nothing:
//!
//! 1. Fill in the call's [`Defaults`] and validate the request. That makes a [`Query`].
//! 2. Resolve its subject: add the roles and groups that are stored or inherited (`subject`).
//! 3. Ask the [`index`] for the few rules that can matter.
//! 4. Try those, combine their verdicts, and write the decision ([`evaluate`]).
//!
//! # Other questions
//!
//! | module | what it answers |
//! |---|---|
//! | [`remote`] | a request whose relationships are in SpiceDB |
//! | [`proxy`] | an HTTP request that a proxy asks about |
//! | [`trial`], `draft` | what one policy yields on its own |
//! | `expression` | what one expression's value is |
//! | `inventory` | which subjects, resources and names a snapshot knows of |

mod call;
mod clock;
mod compile;
pub mod data_index;
mod defaults;
mod draft;
pub mod evaluate;
mod expression;
pub mod index;
mod inventory;
pub mod program;
pub mod proxy;
mod query;
pub mod remote;
mod snapshot;
pub mod stored;
mod subject;
mod symbol_set;
pub mod trial;

pub use self::call::{Call, LimitedCall, RanLong};
pub use self::clock::Clock;
pub use self::defaults::Defaults;
pub use self::draft::{Isolated, TriedPolicy, compile_beside};
pub use self::expression::Expression;
pub use self::query::Query;
pub use self::snapshot::Snapshot;
