//! The latency of a plain Check beside callers whose small requests take long.

use std::path::Path;

use anyhow::Result;

use super::calls;
use super::load::{self, Exchanges};
use super::runner::{Runner, rounds};
use super::server::Server;
use super::setup::block_on;
use crate::report::Report;
use crate::report::Target::Within;
use crate::report::Unit::Seconds;
use crate::workloads::lists;

pub fn fairness(binary: &Path, report: &mut Report) -> Result<()> {
    let directory = lists::directory(1_000)?;
    block_on(async {
        let sayso = Runner::checked(
            Server::sayso(binary, directory.path(), &[])?,
            [calls::check(&lists::asking("ping"), true)],
        )
        .await?;
        let by_team = lists::cases()
            .into_iter()
            .map(|(request, is_allowed)| calls::check(&request, is_allowed));
        let long: Exchanges = by_team
            .flat_map(|search| [search, calls::check(&lists::asking("edit"), false)])
            .collect();
        sayso.callers[0].check_all(&long).await?;
        let [beside] = rounds(5, async || {
            // These callers have far more calls to make than fit in the time, so only an error ends
            // them first.
            let others = load::closed_loop(&sayso.callers[1..5], &long, 100_000);
            tokio::select! {
                waited = sayso.p99(2) => Ok([waited?]),
                ended = others => ended.map(|_| [f64::NAN]),
            }
        })
        .await?;
        report.add(
            "Check, p99 beside four callers with long lists",
            beside,
            ("the budget", 0.005),
            Seconds,
            Within(1.0),
        );
        Ok(())
    })
}
