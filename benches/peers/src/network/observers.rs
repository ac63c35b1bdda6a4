//! What tracing that samples nothing, and shadow policies, add to the server's CPU for a Check.

use std::path::Path;

use anyhow::Result;

use super::load::CALLERS;
use super::local::free_address;
use super::runner::{Runner, mean_of_rounds};
use super::setup::{RULES, block_on, sayso_runner};
use crate::report::Report;
use crate::report::Target::Within;
use crate::report::Unit::Seconds;
use crate::workloads::types;

/// A W3C trace context whose last field says that the caller did not sample it.
const UNSAMPLED: &str = "00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-00";
/// How many calls each caller makes in a round. Rounds are short and many, since the differences
/// are a few percent.
const CALLS_EACH: usize = 75;

pub fn observers(binary: &Path, report: &mut Report) -> Result<()> {
    let directory = types::directory(RULES)?;
    let collector = format!("OTEL_EXPORTER_OTLP_ENDPOINT=http://{}", free_address()?);
    let shadow = format!("--shadow={}", directory.path().display());
    block_on(async {
        let runner = async |flags: &[&str]| {
            let mut runner = sayso_runner(binary, directory.path(), flags).await?;
            for caller in &mut runner.callers {
                caller.traceparent = Some(UNSAMPLED);
            }
            anyhow::Ok(runner)
        };
        let plain = runner(&[]).await?;
        let traced = runner(&[&collector]).await?;
        let shadowed = runner(&[&shadow]).await?;
        let [check, with_traces, alone, with_shadow] = mean_of_rounds(100, async || {
            Ok([
                plain.cpu_a_check(CALLS_EACH).await?,
                traced.cpu_a_check(CALLS_EACH).await?,
                serving_cpu(&plain).await?,
                serving_cpu(&shadowed).await?,
            ])
        })
        .await?;
        report.add(
            "Check with tracing, nothing sampled, server CPU",
            with_traces,
            ("without", check),
            Seconds,
            Within(1.03),
        );
        report.add(
            "Check with a shadow, the serving thread's CPU",
            with_shadow,
            ("without", alone),
            Seconds,
            Within(1.1),
        );
        Ok(())
    })
}

/// The CPU for a Check of the one thread that answers, without that of the shadow's thread.
async fn serving_cpu(runner: &Runner) -> Result<f64> {
    let before = runner.server.serving_cpu()?;
    runner.cpu_a_check(CALLS_EACH).await?;
    Ok((runner.server.serving_cpu()? - before) / (CALLERS * CALLS_EACH) as f64)
}
