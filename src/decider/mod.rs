//! The one object that decides, for the server, the command line and the library alike.
//!
//! The engine is pure: it cannot wait for an issuer's keys, ask SpiceDB, or notice a new snapshot.
//! The [`Decider`] holds those three things, and takes each kind of question through the same
//! steps:
//!
//! 1. Verify the request's token, which may wait for keys (`keys`).
//! 2. Fetch the relationships that its rules ask about, if SpiceDB holds them (`rounds`, `spicedb`).
//! 3. Run the engine.
//! 4. Tell an [`Observer`].
//!
//! It knows nothing of gRPC or HTTP, and nothing of what an observer does. The server's logs,
//! metrics, traces and shadow are all behind that one trait.
//!
//! A caller takes a snapshot with [`Decider::snapshot`], and passes it back in a [`Scope`]. The
//! answers borrow their ids from it, and a reload in the meantime changes none of them.

mod decide;
mod error;
mod keys;
mod observer;
mod pacer;
mod rounds;
mod scope;
mod spicedb;

pub use self::decide::{Decider, OnInvalid, Snapshots};
pub use self::error::DecideError;
pub use self::keys::{KeySettings, Keyring};
pub use self::observer::{CallInfo, Observer, Proxied, Unobserved};
pub use self::scope::Scope;
pub use self::spicedb::{SpiceDb, SpiceDbCounts, SpiceDbSettings};
