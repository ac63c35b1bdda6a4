//! gRPC: `DecisionService`, Envoy's external authorization, health and reflection.
//!
//! `service` routes a call, and takes its message out of HTTP/2's frames. `methods` has a function
//! for each method, from the message's bytes to the response. tonic's generated servers are not
//! used for those, because a method must choose its thread, and reserve memory, before its message
//! is decoded.
//!
//! The usual call is one small message without compression. `metered_body` reads that, and `unary`
//! frames its answer. tonic frames everything else, through `codec`.

mod codec;
mod deadline;
mod health;
mod metered_body;
mod methods;
mod protocol;
mod service;
mod unary;

pub use self::service::GrpcService;
