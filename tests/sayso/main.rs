//! Every test that needs only Rust, in one program so that it is linked once.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod authzen;
mod budget;
mod cases;
mod command_line;
mod docs;
#[path = "../released/first_release.rs"]
mod first_release;
mod gateway;
mod generate;
mod grpc;
mod hostile_files;
mod large_files;
mod library;
mod lint;
mod logs;
#[cfg(target_os = "linux")]
mod memory;
mod naive;
mod plans;
mod proofs;
mod properties;
mod relationships;
mod reloading;
#[path = "../released/second_release.rs"]
mod second_release;
mod serving;
mod shadow;
mod slips;
mod spicedb;
mod support;
mod tools;
