//! Sockets, TLS, and serving HTTP on them.
//!
//! [`serve`] accepts connections from a [`Listener`], within a [`ConnectionLimit`], and gives each
//! request to a [`Handler`]. gRPC, HTTP and the probes are three such handlers.

mod connection;
mod limit;
mod listener;
mod serve;
mod tls;

pub use self::limit::ConnectionLimit;
pub use self::listener::{Listener, Reach, Transport};
pub use self::serve::{Drain, Handler, Protocol, serve};
pub use self::tls::Tls;
