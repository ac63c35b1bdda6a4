//! `rel` among a million relationships: the time of a check, their memory, and an edit beside them.

use std::path::Path;

use anyhow::Result;

use super::calls;
use super::runner::rounds;
use super::server::Server;
use super::setup::{bare_runner, block_on, save};
use crate::report::Report;
use crate::report::Target::{Better, Within};
use crate::report::Unit::{Bytes, Seconds};
use crate::timing::{checked, median, race, seconds};
use crate::workloads::graph::{self as drive, Drive};
use crate::workloads::{self, REQUESTS};

/// How many relationships each of the two drives has.
const SMALL: usize = 10_000;
const LARGE: usize = 1_000_000;

pub fn graph(binary: &Path, report: &mut Report) -> Result<()> {
    let drives = [Drive::new(SMALL), Drive::new(LARGE)];
    let directories = [drives[0].directory()?, drives[1].directory()?];
    let mut single_checks = Vec::new();
    for (allowed, word) in [(true, "An allowed"), (false, "A denied")] {
        let of_size = |size: usize| {
            checked(
                "sayso",
                workloads::contestant(&directories[size], drives[size].requests(allowed))?,
                [allowed; REQUESTS],
            )
        };
        let mut contestants = [of_size(0)?, of_size(1)?];
        let times = race(&mut contestants, REQUESTS);
        report.add(
            format!("{word} `rel`, a million relationships"),
            times[1],
            ("10,000", times[0]),
            Seconds,
            Within(3.0),
        );
        for n in 0..10 * REQUESTS {
            single_checks.push(seconds(|| contestants[1](n % REQUESTS)));
        }
    }
    block_on(async {
        let bare = bare_runner().await?;
        let [floor] = rounds(7, async || Ok([bare.cpu_a_check(300).await?])).await?;
        report.add(
            "The median of those checks",
            median(single_checks),
            ("bare tonic's CPU", floor),
            Seconds,
            Within(0.1),
        );

        let policies = directories[1].path();
        let request = &drives[1].requests(true)[0];
        let server = Server::sayso(binary, policies, &[])?;
        let started = server
            .first_right_answer(&calls::check(request, true), None)
            .await?;
        report.add(
            "Memory for each of them, after loading",
            server.memory("VmRSS")? / LARGE as f64,
            ("the budget", 200.0),
            Bytes,
            Within(1.0),
        );
        let edited = server
            .first_right_answer(
                &calls::check(request, false),
                Some(save(policies, drive::policy("edit"))?),
            )
            .await?;
        report.add(
            "Editing a policy beside them",
            edited,
            ("loading them", started),
            Seconds,
            Better(None),
        );
        Ok(())
    })
}
