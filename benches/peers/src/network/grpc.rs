//! The cost of Check, BatchCheck and CheckStream, beside Cerbos and two floors: an echo server and
//! a bare tonic server.

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use anyhow::Result;

use super::load::{self, CALLERS, Connection, Exchanges};
use super::runner::{Runner, rounds};
use super::server::Server;
use super::setup::{RULES, bare_runner, block_on, sayso_runner};
use super::{calls, cerbos};
use crate::report::Report;
use crate::report::Target::{Better, Within};
use crate::report::Unit::{Bytes, PerSecond, Seconds};
use crate::workloads::REQUESTS;
use crate::workloads::types::{self, Case};

/// How many calls each caller makes in a round.
const CALLS_EACH: usize = 300;
/// Cerbos takes longer over a call, so its rounds have fewer.
const CERBOS_CALLS_EACH: usize = 40;
/// How many times a stream repeats the workload.
const STREAM_REPEATS: usize = 100;

pub fn grpc(binary: &Path, report: &mut Report) -> Result<()> {
    let cases = types::cases(RULES);
    let ours = types::directory(RULES)?;
    let theirs = cerbos::directory(RULES)?;
    block_on(async {
        let echo = Server::echo()?;
        let sayso = sayso_runner(binary, ours.path(), &[]).await?;
        let bare = bare_runner().await?;
        let cerbos = Runner::checked(
            Server::cerbos(theirs.path())?,
            cases.iter().map(cerbos::check_case),
        )
        .await?;
        cpu_and_memory(&sayso, &echo, &bare, &cerbos, report).await?;
        latency(&sayso, &bare, &cerbos, report).await?;
        batches(&sayso, &cerbos, &cases, report).await?;
        stream(&sayso, &cases, report).await
    })
}

async fn cpu_and_memory(
    sayso: &Runner,
    echo: &Server,
    bare: &Runner,
    cerbos: &Runner,
    report: &mut Report,
) -> Result<()> {
    let mut echo_callers = load::connect_callers(&echo.address).await?;
    let [own, least, floor, peer] = rounds(11, async || {
        let own = sayso.cpu_a_check(CALLS_EACH).await?;
        let before = echo.cpu()?;
        load::echoes(&mut echo_callers, CALLS_EACH).await?;
        let least = (echo.cpu()? - before) / (CALLERS * CALLS_EACH) as f64;
        let floor = bare.cpu_a_check(CALLS_EACH).await?;
        let peer = cerbos.cpu_a_check(CERBOS_CALLS_EACH).await?;
        Ok([own, least, floor, peer])
    })
    .await?;
    report.add(
        "Check, server CPU",
        own,
        ("an echo server", least),
        Seconds,
        Within(2.5),
    );
    report.add(
        "Check, server CPU",
        own,
        ("bare tonic", floor),
        Seconds,
        Within(1.15),
    );
    report.add(
        "Check, server CPU",
        own,
        ("Cerbos", peer),
        Seconds,
        Better(Some(15.0)),
    );
    let [own, floor] = rounds(11, async || {
        Ok([
            sayso.cpu_multiplexed(CALLS_EACH).await?,
            bare.cpu_multiplexed(CALLS_EACH).await?,
        ])
    })
    .await?;
    report.add(
        "Check, server CPU, one shared connection",
        own,
        ("bare tonic", floor),
        Seconds,
        Within(1.15),
    );
    report.add(
        "Memory under load",
        sayso.server.memory("VmRSS")?,
        ("Cerbos", cerbos.server.memory("VmRSS")?),
        Bytes,
        Better(Some(7.0)),
    );
    Ok(())
}

async fn latency(
    sayso: &Runner,
    bare: &Runner,
    cerbos: &Runner,
    report: &mut Report,
) -> Result<()> {
    let [own, floor, peer] = rounds(11, async || {
        Ok([
            sayso.median_alone(1000).await?,
            bare.median_alone(1000).await?,
            cerbos.median_alone(200).await?,
        ])
    })
    .await?;
    report.add(
        "Check, p50 with one caller",
        own,
        ("bare tonic", floor),
        Seconds,
        Within(1.15),
    );
    report.add(
        "Check, p50 with one caller",
        own,
        ("Cerbos", peer),
        Seconds,
        Better(None),
    );
    let [own, floor, peer] = rounds(3, async || {
        Ok([
            sayso.p99(3).await?,
            bare.p99(3).await?,
            cerbos.p99(3).await?,
        ])
    })
    .await?;
    report.add(
        "Check, p99 at 500 a second",
        own,
        ("bare tonic", floor),
        Seconds,
        Better(None),
    );
    report.add(
        "Check, p99 at 500 a second",
        own,
        ("Cerbos", peer),
        Seconds,
        Better(None),
    );
    Ok(())
}

async fn batches(
    sayso: &Runner,
    cerbos: &Runner,
    cases: &[Case],
    report: &mut Report,
) -> Result<()> {
    let batches: Vec<Vec<Case>> = cases.chunks(calls::BATCH).map(calls::as_batch).collect();
    let own_batches: Exchanges = batches.iter().map(|batch| calls::batch(batch)).collect();
    let peer_batches: Exchanges = batches.iter().map(|batch| cerbos::check(batch)).collect();
    sayso.callers[0].check_all(&own_batches).await?;
    cerbos.callers[0].check_all(&peer_batches).await?;
    let [own, peer] = rounds(7, async || {
        Ok([
            sayso.cpu_a_call(&own_batches, 60).await?,
            cerbos.cpu_a_call(&peer_batches, 5).await?,
        ])
    })
    .await?;
    report.add(
        "BatchCheck of 50, server CPU",
        own,
        ("Cerbos", peer),
        Seconds,
        Better(Some(100.0)),
    );
    Ok(())
}

async fn stream(sayso: &Runner, cases: &[Case], report: &mut Report) -> Result<()> {
    let stream: Exchanges = Arc::new([calls::stream(cases, STREAM_REPEATS)]);
    sayso.callers[0].check_all(&stream).await?;
    let [streamed, unary] = rounds(7, async || {
        let streamed = seconds_for(&sayso.callers[..1], &stream, 1).await?;
        let unary = seconds_for(&sayso.callers, &sayso.exchanges, CALLS_EACH).await?;
        Ok([
            (STREAM_REPEATS * REQUESTS) as f64 / streamed,
            (CALLERS * CALLS_EACH) as f64 / unary,
        ])
    })
    .await?;
    report.add(
        "CheckStream, pipelined",
        streamed,
        ("Check, 32 callers", unary),
        PerSecond,
        Better(Some(5.0)),
    );
    Ok(())
}

/// The seconds until every caller has made `each` calls.
async fn seconds_for(callers: &[Connection], exchanges: &Exchanges, each: usize) -> Result<f64> {
    let began = Instant::now();
    let _latencies = load::closed_loop(callers, exchanges, each).await?;
    Ok(began.elapsed().as_secs_f64())
}
