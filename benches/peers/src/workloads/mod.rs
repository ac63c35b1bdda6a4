//! The workloads. Each makes a policy directory and requests, and works out the right answers
//! without sayso.
//!
//! Random choices have fixed seeds, so every run measures the same requests. A file is a pair of
//! its name and its text.

pub mod crowded;
pub mod graph;
pub mod lists;
pub mod people;
pub mod tagged;
pub mod tenants;
pub mod tokens;
pub mod types;

use anyhow::Result;
use serde_json::Value;
use tempfile::TempDir;

use crate::timing::Contestant;

/// How many requests a workload has, unless it says otherwise.
pub const REQUESTS: usize = 1000;

pub fn directory(files: impl IntoIterator<Item = (String, String)>) -> Result<TempDir> {
    let directory = tempfile::Builder::new().prefix("sayso-bench").tempdir()?;
    for (name, text) in files {
        std::fs::write(directory.path().join(name), text)?;
    }
    Ok(directory)
}

pub fn parsed(requests: impl IntoIterator<Item = Value>) -> Result<Vec<sayso::Request>> {
    Ok(requests
        .into_iter()
        .map(|json| sayso::Request::from_json(&json.to_string()))
        .collect::<Result<_, _>>()?)
}

/// sayso in process, through its public interface, reading the clock each time.
pub fn contestant(
    directory: &TempDir,
    requests: impl IntoIterator<Item = Value>,
) -> Result<Contestant<'static>> {
    let policies = sayso::Policies::load(directory.path())?;
    let requests = parsed(requests)?;
    Ok(Box::new(move |n| {
        policies
            .check(&requests[n])
            .is_ok_and(|decision| decision.allowed())
    }))
}
