//! The workloads. Each knows its own right answers.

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

pub const REQUESTS: usize = 1000;

pub fn directory(files: impl IntoIterator<Item = (String, String)>) -> Result<TempDir> {
    let directory = tempfile::Builder::new().prefix("sayso-bench").tempdir()?;
    files
        .into_iter()
        .try_for_each(|(name, text)| std::fs::write(directory.path().join(name), text))?;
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
    let (policies, requests) = (sayso::Policies::load(directory.path())?, parsed(requests)?);
    Ok(Box::new(move |n| {
        policies
            .check(&requests[n])
            .is_ok_and(|decision| decision.allowed())
    }))
}
