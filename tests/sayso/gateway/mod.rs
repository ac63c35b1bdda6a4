//! Tokens, keys, routes, and the endpoints that proxies call. `tests/external` has the real
//! proxies.
//!
//! The tests are in `tokens`, `keys` and `routes`. `issuer` signs their tokens, and `key_server`
//! serves the keys.

mod issuer;
mod key_server;
mod keys;
mod routes;
mod tokens;
