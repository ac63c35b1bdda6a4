//! What a server needs from the local machine: a port, and a folder for its files.

use std::path::{Path, PathBuf};

use anyhow::Result;

/// A loopback address on which nothing listened a moment ago.
pub fn free_address() -> Result<String> {
    Ok(std::net::TcpListener::bind("127.0.0.1:0")?
        .local_addr()?
        .to_string())
}

/// Holds the bare server, and Cerbos with its configuration.
pub fn build_directory() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("target")
}
