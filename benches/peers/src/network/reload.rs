//! How soon a start and an edit take effect, and what reloading costs the calls that go on
//! meanwhile.

use std::path::Path;
use std::time::Duration;

use anyhow::Result;

use super::load::Exchange;
use super::runner::{Runner, rounds};
use super::server::Server;
use super::setup::{RULES, block_on, save, sayso_runner};
use super::{calls, cerbos};
use crate::report::Target::{Better, Within};
use crate::report::Unit::{Bytes, Seconds};
use crate::report::{MIB, Report};
use crate::timing::median;
use crate::workloads::types::{self, Case};

/// How long each p99 is measured for. There is one edit in each of these seconds.
const SECONDS: u32 = 4;

pub fn reload(binary: &Path, report: &mut Report) -> Result<()> {
    block_on(async {
        let case = &types::cases(10_000)[0];
        let ours = types::directory(10_000)?;
        let theirs = cerbos::directory(10_000)?;
        let [own] = rounds(5, async || {
            let server = Server::sayso(binary, ours.path(), &[])?;
            Ok([server
                .first_right_answer(&calls::check_case(case), None)
                .await?])
        })
        .await?;
        // Once, since it takes so long.
        let peer = Server::cerbos(theirs.path())?
            .first_right_answer(&cerbos::check_case(case), None)
            .await?;
        report.add(
            "Start to first answer, 10,000 rules",
            own,
            ("Cerbos", peer),
            Seconds,
            Better(Some(50.0)),
        );

        let ours = types::directory(RULES)?;
        let theirs = cerbos::directory(RULES)?;
        let peer = edit_to_answer(
            &Server::cerbos(theirs.path())?,
            theirs.path(),
            cerbos::file,
            cerbos::check_case,
        )
        .await?;
        let sayso = sayso_runner(binary, ours.path(), &[]).await?;
        let own =
            edit_to_answer(&sayso.server, ours.path(), types::file, calls::check_case).await?;
        report.add(
            "Edit to new answer",
            own,
            ("Cerbos", peer),
            Seconds,
            Better(Some(25.0)),
        );
        report.add(
            "Edit to new answer",
            own,
            ("the budget", 0.1),
            Seconds,
            Within(1.0),
        );

        while_reloading(&sayso, ours.path(), report).await
    })
}

/// The median seconds from saving a file to the answer that it flips. `file` makes a type's policy
/// file, and `ask` a call, for this server.
async fn edit_to_answer(
    server: &Server,
    directory: &Path,
    file: fn(usize, bool) -> (String, String),
    ask: fn(&Case) -> Exchange,
) -> Result<f64> {
    let case = &types::cases(RULES)[0];
    let mut times = Vec::new();
    server.first_right_answer(&ask(case), None).await?;
    for is_allowed in [false, true, false, true, false, true] {
        let saved = save(directory, file(case.kind, is_allowed))?;
        let flipped = Exchange {
            wanted: vec![is_allowed],
            ..ask(case)
        };
        times.push(server.first_right_answer(&flipped, Some(saved)).await?);
    }
    Ok(median(times))
}

async fn while_reloading(sayso: &Runner, directory: &Path, report: &mut Report) -> Result<()> {
    let mut edits = 0;
    let [at_rest, reloading] = rounds(5, async || {
        let at_rest = sayso.p99(SECONDS).await?;
        let editing = edit_every_second(directory, &mut edits);
        let (reloading, ()) = tokio::try_join!(sayso.p99(SECONDS), editing)?;
        Ok([at_rest, reloading])
    })
    .await?;
    report.add(
        "p99 while reloading every second",
        reloading,
        ("at rest", at_rest),
        Seconds,
        Within(2.0),
    );
    report.add(
        "Peak memory through those reloads",
        sayso.server.memory("VmHWM")?,
        ("the budget", 20.0 * MIB),
        Bytes,
        Within(1.0),
    );
    Ok(())
}

/// Changes only a comment, which holds the count of `edits`, so that no two versions are alike.
async fn edit_every_second(directory: &Path, edits: &mut u32) -> Result<()> {
    for _ in 0..SECONDS {
        *edits += 1;
        tokio::time::sleep(Duration::from_millis(500)).await;
        let edit = *edits;
        let directory = directory.to_owned();
        let (name, text) = types::file(0, true);
        // Off this thread, which is sending the load.
        tokio::task::spawn_blocking(move || save(&directory, (name, format!("# {edit}\n{text}"))))
            .await??;
        tokio::time::sleep(Duration::from_millis(500)).await;
    }
    Ok(())
}
