//! Sockets, TLS, and serving HTTP on them.

mod address;
mod client;
mod connection;
mod http_client;
mod listener;
mod serve;
mod tls;

pub use self::address::Address;
pub use self::client::{client_channel, root_cause};
pub use self::http_client::{HttpCall, Trust};
pub use self::listener::Listener;
pub use self::serve::{ConnectionLimit, Drain, Handler, Protocol, serve};
pub use self::tls::Tls;
