//! What the sections share: a runtime, servers on the `types` workload, and editing a policy file.

use std::path::Path;
use std::time::Instant;

use anyhow::Result;

use super::calls;
use super::runner::Runner;
use super::server::Server;
use crate::workloads::types;

/// The size of the `types` workload, unless a row names another.
pub const RULES: usize = 1_000;

/// Runs a section on one thread, which sends all the load.
pub fn block_on(work: impl Future<Output = Result<()>>) -> Result<()> {
    tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?
        .block_on(work)
}

/// sayso on `policies`, which must answer as the `types` workload of `RULES` rules does.
pub async fn sayso_runner(binary: &Path, policies: &Path, flags: &[&str]) -> Result<Runner> {
    let server = Server::sayso(binary, policies, flags)?;
    Runner::checked(server, types::cases(RULES).iter().map(calls::check_case)).await
}

/// The bare tonic server, which is sent the `types` workload and allows all of it.
pub async fn bare_runner() -> Result<Runner> {
    Runner::checked(
        Server::bare()?,
        types::cases(RULES)
            .iter()
            .map(|case| calls::check(&case.json(), true)),
    )
    .await
}

/// Replaces a file in one step, and returns when that happened.
pub fn save(directory: &Path, (name, text): (String, String)) -> Result<Instant> {
    std::fs::write(directory.join(".new"), text)?;
    std::fs::rename(directory.join(".new"), directory.join(name))?;
    Ok(Instant::now())
}
