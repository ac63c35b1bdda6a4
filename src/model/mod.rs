//! Policies, data, requests and decisions as plain types. Every other layer speaks in them, and
//! nothing here knows how a file is parsed, how rules are indexed or how a call arrives.
//!
//! - What the files say: [`file`](mod@file), which holds a file's [`policy`] and [`data`], and
//!   [`suite`] for tests.
//! - What a caller asks and is told: [`request`] and [`answer`].
//! - What both are made of: [`value`] and [`expr`].
//! - What is wrong with a file: [`source`] for errors and their positions, and [`slips`] for likely
//!   mistakes.
//! - Tools for all layers: [`text`], [`collections`] and [`memory`].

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
