//! Sockets, TLS, and serving HTTP on them.

mod connection;
mod listener;
mod serve;
mod tls;

pub use self::listener::Listener;
pub use self::serve::{ConnectionLimit, Drain, Handler, Protocol, serve};
pub use self::tls::Tls;
