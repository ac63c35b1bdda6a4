//! What metrics, the decision log and HTTP add to the server's CPU for a Check.

use std::path::Path;

use anyhow::Result;

use super::calls;
use super::load::{self, CALLERS};
use super::local::free_address;
use super::runner::mean_of_rounds;
use super::setup::{RULES, block_on, sayso_runner};
use crate::report::Report;
use crate::report::Target::Within;
use crate::report::Unit::Seconds;
use crate::workloads::types;

/// How many calls each caller makes in a round. Rounds are short and many, since the differences
/// are a few percent.
const CALLS_EACH: usize = 75;

pub fn overhead(binary: &Path, report: &mut Report) -> Result<()> {
    let directory = types::directory(RULES)?;
    let logs = tempfile::tempdir()?;
    let http = free_address()?;
    let log = logs.path().join("decisions.log").display().to_string();
    let evaluations = types::cases(RULES).iter().map(calls::evaluation).collect();
    block_on(async {
        let runner = async |flags: &[&str]| sayso_runner(binary, directory.path(), flags).await;
        let plain = runner(&["--http", &http]).await?;
        let metered = runner(&["--metrics", &free_address()?]).await?;
        let logged = runner(&["--decision-log", &log]).await?;
        let all_logged = runner(&[
            "--decision-log",
            &log,
            "--decision-log-attrs",
            "subject.attrs.*,resource.attrs.*",
        ])
        .await?;
        let mut callers = load::connect_callers(&http).await?;
        let [check, with_metrics, with_log, with_attrs, over_http] =
            mean_of_rounds(100, async || {
                let over_http = plain
                    .cpu_for(
                        CALLERS * CALLS_EACH,
                        load::over_http(&mut callers, &evaluations, CALLS_EACH),
                    )
                    .await?;
                Ok([
                    plain.cpu_a_check(CALLS_EACH).await?,
                    metered.cpu_a_check(CALLS_EACH).await?,
                    logged.cpu_a_check(CALLS_EACH).await?,
                    all_logged.cpu_a_check(CALLS_EACH).await?,
                    over_http,
                ])
            })
            .await?;
        report.add(
            "Check with metrics, server CPU",
            with_metrics,
            ("without", check),
            Seconds,
            Within(1.03),
        );
        report.add(
            "Check with the decision log, server CPU",
            with_log,
            ("without", check),
            Seconds,
            Within(1.25),
        );
        report.add(
            "The same with every attribute logged",
            with_attrs,
            ("without", check),
            Seconds,
            Within(1.25),
        );
        report.add(
            "An HTTP evaluation, server CPU",
            over_http,
            ("Check", check),
            Seconds,
            Within(1.0),
        );
        Ok(())
    })
}
