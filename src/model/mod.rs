//! Policies, data, requests and decisions as plain types. Nothing here knows of files, indexes or the wire.

pub mod answer;
pub mod collections;
pub mod data;
pub mod expr;
pub mod file;
pub mod memory;
pub mod policy;
pub mod request;
pub mod slips;
pub mod source;
pub mod suite;
pub mod text;
pub mod value;
