//! The memory that a large directory takes, and what it costs to edit one file of it.

use std::path::Path;
use std::time::Duration;

use anyhow::Result;
use serde_json::Value;

use super::calls;
use super::runner::rounds;
use super::server::Server;
use super::setup::{block_on, save};
use crate::helpers;
use crate::report::Target::{Better, Within};
use crate::report::Unit::{Bytes, Seconds};
use crate::report::{MIB, Report};
use crate::workloads::{self, people, tenants};

/// The server's CPU, once it has stopped working.
async fn cpu_at_rest(server: &Server) -> Result<f64> {
    loop {
        let before = server.cpu()?;
        tokio::time::sleep(Duration::from_millis(300)).await;
        if server.cpu()? - before < 1e-3 {
            return Ok(before);
        }
    }
}

/// What one directory costs the server.
struct Costs {
    /// Seconds of CPU to start.
    start: f64,
    /// Seconds of CPU for one edit of the small file.
    edit: f64,
    /// Resident bytes after the start.
    loaded: f64,
    /// The most resident bytes, through the start and every reload.
    peak: f64,
}

/// Starts a server and edits its directory.
///
/// `file` makes the small file that is edited, given an action; with `read` it allows `request`.
/// After those edits the file `large` is saved a few times, which only the peak shows.
async fn costs(
    binary: &Path,
    directory: &Path,
    request: &Value,
    file: impl Fn(&str) -> (String, String),
    large: Option<&(String, String)>,
) -> Result<Costs> {
    let [start, edit, loaded, peak] = rounds(3, async || {
        // Without the timer, whose scans would fall into some edits and not others.
        let server = Server::sayso(binary, directory, &["--poll-interval=1h"])?;
        let answers = async |action| {
            server
                .first_right_answer(&calls::check(request, action == "read"), None)
                .await
        };
        let started = cpu_at_rest(&server).await?;
        answers("read").await?;
        let loaded = server.memory("VmRSS")?;
        let edit = async |action| {
            let before = cpu_at_rest(&server).await?;
            save(directory, file(action))?;
            let after = cpu_at_rest(&server).await?;
            answers(action).await.map(|_| after - before)
        };
        let mut edits = 0.0;
        for action in ["list", "read", "list", "read"] {
            edits += edit(action).await? / 4.0;
        }
        if let Some((name, text)) = large {
            // Trailing spaces make each version differ, and the last is the original again.
            for (spaces, action) in [(1, "list"), (2, "read"), (3, "list"), (0, "read")] {
                save(
                    directory,
                    (name.clone(), text.clone() + " ".repeat(spaces).as_str()),
                )?;
                edit(action).await?;
            }
        }
        Ok([started, edits, loaded, server.memory("VmHWM")?])
    })
    .await?;
    Ok(Costs {
        start,
        edit,
        loaded,
        peak,
    })
}

pub fn people(binary: &Path, report: &mut Report) -> Result<()> {
    let data = people::data();
    let directory = workloads::directory([data.clone(), people::policy("read")])?;
    let size = data.1.len() as f64;
    block_on(async {
        let Costs {
            start,
            edit,
            loaded,
            peak,
        } = costs(
            binary,
            directory.path(),
            &people::request(),
            people::policy,
            Some(&data),
        )
        .await?;
        report.add(
            "Memory for 200,000 subjects",
            loaded,
            ("the file", size),
            Bytes,
            Within(2.0),
        );
        report.add(
            "Its peak through loading and reloads",
            peak,
            ("the file", size),
            Bytes,
            Within(5.0),
        );
        report.add(
            "Editing a small file beside them, CPU",
            edit,
            ("a start", start),
            Seconds,
            Within(0.1),
        );
        for peer in ["Cedar", "regorus"] {
            let held = helpers::run(&["people", peer])?.trim().parse()?;
            report.add(
                "Memory for 200,000 subjects",
                loaded,
                (peer, held),
                Bytes,
                Better(None),
            );
        }
        Ok(())
    })
}

pub fn tenants(binary: &Path, report: &mut Report) -> Result<()> {
    let directory =
        workloads::directory((0..tenants::TENANTS).map(|tenant| tenants::file(tenant, "read")))?;
    block_on(async {
        let file = |action: &str| tenants::file(0, action);
        let Costs {
            start,
            edit,
            loaded,
            ..
        } = costs(binary, directory.path(), &tenants::request(), file, None).await?;
        report.add(
            "Memory for 10,000 tenants",
            loaded,
            ("the budget", 71.0 * MIB),
            Bytes,
            Within(1.0),
        );
        report.add(
            "Editing one of them, CPU",
            edit,
            ("a start", start),
            Seconds,
            Within(0.2),
        );
        Ok(())
    })
}
