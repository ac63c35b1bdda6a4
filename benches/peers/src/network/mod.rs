//! The sections that need real processes and sockets. They read Linux's `/proc`.
//!
//! A section starts its servers, checks all their answers, and then measures them in rounds in
//! which they take turns.
//!
//! | Files | Job |
//! |---|---|
//! | `grpc`, `fairness`, `reload`, `overhead`, `observers`, `graph`, `tokens` | One section each |
//! | `loading` | The sections `people` and `tenants` |
//! | `setup` | What the sections share |
//! | `runner` | A checked server with its callers, and the measurements of it |
//! | `server`, `local` | Starting a server's process, and reading its CPU and memory |
//! | `calls`, `cerbos` | A workload's requests, as bytes for sayso and for Cerbos |
//! | `load` | Sending those bytes |

mod calls;
mod cerbos;
mod fairness;
mod graph;
mod grpc;
mod load;
mod loading;
mod local;
mod observers;
mod overhead;
mod reload;
mod runner;
mod server;
mod setup;
mod tokens;

pub use self::fairness::fairness;
pub use self::graph::graph;
pub use self::grpc::grpc;
pub use self::loading::{people, tenants};
pub use self::observers::observers;
pub use self::overhead::overhead;
pub use self::reload::reload;
pub use self::tokens::tokens;
