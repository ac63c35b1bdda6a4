//! Sockets, TLS, and serving HTTP on them.

mod address;
mod client;
mod connection;
mod listener;
mod serve;
mod tls;

pub use self::address::Address;
pub use self::client::client_channel;
pub use self::listener::Listener;
pub use self::serve::{Drain, Handler, Protocol, Room, serve};
pub use self::tls::{Tls, crypto_provider};
