//! What needs real processes and sockets. These sections read Linux's `/proc`.

mod calls;
mod cerbos;
mod load;
mod loading;
mod runner;
mod server;
mod tokens;

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;

use self::load::{CALLERS, Exchange, Exchanges};
pub use self::loading::{people, tenants};
use self::runner::{Runner, mean_of_rounds, rounds};
pub use self::server::memory;
use self::server::{Server, free_address};
pub use self::tokens::tokens;
use crate::report::Report;
use crate::report::Target::{Better, Within};
use crate::report::Unit::{Bytes, PerSecond, Seconds};
use crate::timing::{checked, median, quantile, race, seconds};
use crate::workloads::graph::{self as drive, Drive};
use crate::workloads::types::{self, Case};
use crate::workloads::{self, REQUESTS, lists};

const RULES: usize = 1_000;
const ARRIVALS_A_SECOND: u32 = 500;

fn block_on(work: impl Future<Output = Result<()>>) -> Result<()> {
    tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?
        .block_on(work)
}

fn check(case: &Case) -> Exchange {
    calls::check(&case.json(), case.is_allowed())
}

fn cerbos_check(case: &Case) -> Exchange {
    cerbos::check(std::slice::from_ref(case))
}

async fn sayso_runner(binary: &Path, policies: &Path, flags: &[&str]) -> Result<Runner> {
    Runner::checked(
        Server::sayso(binary, policies, flags)?,
        types::cases(RULES).iter().map(check),
    )
    .await
}

async fn bare_runner() -> Result<Runner> {
    Runner::checked(
        Server::bare()?,
        types::cases(RULES)
            .iter()
            .map(|case| calls::check(&case.json(), true)),
    )
    .await
}

async fn p99(runner: &Runner, seconds: u32) -> Result<f64> {
    Ok(quantile(
        load::fixed_rate(
            &runner.callers[0],
            &runner.exchanges,
            ARRIVALS_A_SECOND,
            seconds,
        )
        .await?,
        0.99,
    ))
}

pub fn grpc(binary: &Path, report: &mut Report) -> Result<()> {
    let (cases, ours, theirs) = (
        types::cases(RULES),
        types::directory(RULES)?,
        cerbos::directory(RULES)?,
    );
    block_on(async {
        let echo = Server::echo()?;
        let (sayso, bare) = (
            sayso_runner(binary, ours.path(), &[]).await?,
            bare_runner().await?,
        );
        let cerbos = Runner::checked(
            Server::cerbos(theirs.path())?,
            cases.iter().map(cerbos_check),
        )
        .await?;
        let cpu = async |runner: &Runner, each| runner.cpu_a_call(&runner.exchanges, each).await;
        let mut echoed = Vec::new();
        for _ in 0..CALLERS {
            echoed.push(load::connect(&echo.address).await?);
        }
        let [own, least, floor, peer] = rounds(11, async || {
            let (own, before) = (cpu(&sayso, 300).await?, echo.cpu()?);
            load::echoes(&mut echoed, 300).await?;
            let least = (echo.cpu()? - before) / (CALLERS * 300) as f64;
            Ok([own, least, cpu(&bare, 300).await?, cpu(&cerbos, 40).await?])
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
                sayso.cpu_multiplexed(300).await?,
                bare.cpu_multiplexed(300).await?,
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
                p99(&sayso, 3).await?,
                p99(&bare, 3).await?,
                p99(&cerbos, 3).await?,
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

        let batches: Vec<Vec<Case>> = cases.chunks(calls::BATCH).map(calls::as_batch).collect();
        let [own_batches, peer_batches]: [Exchanges; 2] = [calls::batch, cerbos::check]
            .map(|make| batches.iter().map(|batch| make(batch)).collect());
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

        let stream: Exchanges = Arc::new([calls::stream(&cases, 100)]);
        sayso.callers[0].check_all(&stream).await?;
        let rate = async |callers, exchanges, each, checks: usize| {
            let began = Instant::now();
            load::closed_loop(callers, exchanges, each)
                .await
                .map(|_| checks as f64 / began.elapsed().as_secs_f64())
        };
        let [streamed, unary] = rounds(7, async || {
            Ok([
                rate(&sayso.callers[..1], &stream, 1, 100 * REQUESTS).await?,
                rate(&sayso.callers, &sayso.exchanges, 300, CALLERS * 300).await?,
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
    })
}

/// A plain Check beside callers whose small requests take long.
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
            .flat_map(|it| [it, calls::check(&lists::asking("edit"), false)])
            .collect();
        sayso.callers[0].check_all(&long).await?;
        let [beside] = rounds(5, async || {
            let others = async { load::closed_loop(&sayso.callers[1..5], &long, 100_000).await.map(|_| f64::NAN) };
            tokio::select! { waited = p99(&sayso, 2) => Ok([waited?]), failed = others => Ok([failed?]) }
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

fn save(directory: &Path, (name, text): (String, String)) -> Result<Instant> {
    std::fs::write(directory.join(".new"), text)?;
    std::fs::rename(directory.join(".new"), directory.join(name))?;
    Ok(Instant::now())
}

/// The median seconds from saving a file to the answer that it flips.
async fn edit_to_answer(
    server: &Server,
    directory: &Path,
    file: fn(usize, bool) -> (String, String),
    ask: fn(&Case) -> Exchange,
) -> Result<f64> {
    let (case, mut times) = (&types::cases(RULES)[0], Vec::new());
    server.first_right_answer(&ask(case), None).await?;
    for is_allowed in [false, true, false, true, false, true] {
        let saved = save(directory, file(case.kind, is_allowed))?;
        times.push(
            server
                .first_right_answer(
                    &Exchange {
                        wanted: vec![is_allowed],
                        ..ask(case)
                    },
                    Some(saved),
                )
                .await?,
        );
    }
    Ok(median(times))
}

pub fn reload(binary: &Path, report: &mut Report) -> Result<()> {
    block_on(async {
        let (case, ours, theirs) = (
            &types::cases(10_000)[0],
            types::directory(10_000)?,
            cerbos::directory(10_000)?,
        );
        let start = async || {
            Ok([Server::sayso(binary, ours.path(), &[])?
                .first_right_answer(&check(case), None)
                .await?])
        };
        let [own] = rounds(5, start).await?;
        // Once, since it takes so long.
        let peer = Server::cerbos(theirs.path())?
            .first_right_answer(&cerbos_check(case), None)
            .await?;
        report.add(
            "Start to first answer, 10,000 rules",
            own,
            ("Cerbos", peer),
            Seconds,
            Better(Some(50.0)),
        );

        let (ours, theirs) = (types::directory(RULES)?, cerbos::directory(RULES)?);
        let peer = edit_to_answer(
            &Server::cerbos(theirs.path())?,
            theirs.path(),
            cerbos::file,
            cerbos_check,
        )
        .await?;
        let sayso = sayso_runner(binary, ours.path(), &[]).await?;
        let own = edit_to_answer(&sayso.server, ours.path(), types::file, check).await?;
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

        let mut edits = 0;
        let [at_rest, reloading] = rounds(5, async || {
            let editing = async {
                for _ in 0..4 {
                    edits += 1;
                    tokio::time::sleep(Duration::from_millis(500)).await;
                    // Off this thread, which is sending the load.
                    let (directory, (name, text)) = (ours.path().to_owned(), types::file(0, true));
                    tokio::task::spawn_blocking(move || {
                        save(&directory, (name, format!("# {edits}\n{text}")))
                    })
                    .await??;
                    tokio::time::sleep(Duration::from_millis(500)).await;
                }
                Ok(())
            };
            Ok([
                p99(&sayso, 4).await?,
                tokio::try_join!(p99(&sayso, 4), editing)?.0,
            ])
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
            ("the budget", 20.0 * 1048576.0),
            Bytes,
            Within(1.0),
        );
        Ok(())
    })
}

pub fn overhead(binary: &Path, report: &mut Report) -> Result<()> {
    let (directory, logs, http) = (
        types::directory(RULES)?,
        tempfile::tempdir()?,
        free_address()?,
    );
    let log = logs.path().join("decisions.log").display().to_string();
    let evaluations = types::cases(RULES).iter().map(calls::evaluation).collect();
    block_on(async {
        let runner = async |flags: &[&str]| sayso_runner(binary, directory.path(), flags).await;
        let (plain, metered) = (
            runner(&["--http", &http]).await?,
            runner(&["--metrics", &free_address()?]).await?,
        );
        let (logged, all_logged) = (
            runner(&["--decision-log", &log]).await?,
            runner(&[
                "--decision-log",
                &log,
                "--decision-log-attrs",
                "subject.attrs.*,resource.attrs.*",
            ])
            .await?,
        );
        let cpu = async |runner: &Runner| runner.cpu_a_call(&runner.exchanges, 75).await;
        let mut callers = Vec::new();
        for _ in 0..CALLERS {
            callers.push(load::connect(&http).await?);
        }
        let [check, with_metrics, with_log, with_attrs, over_http] =
            mean_of_rounds(100, async || {
                let over_http = plain
                    .cpu_for(
                        CALLERS * 75,
                        load::over_http(&mut callers, &evaluations, 75),
                    )
                    .await?;
                Ok([
                    cpu(&plain).await?,
                    cpu(&metered).await?,
                    cpu(&logged).await?,
                    cpu(&all_logged).await?,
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

/// Tracing that samples nothing, and shadow policies.
pub fn observers(binary: &Path, report: &mut Report) -> Result<()> {
    let (directory, collector) = (
        types::directory(RULES)?,
        format!("OTEL_EXPORTER_OTLP_ENDPOINT=http://{}", free_address()?),
    );
    let shadow = format!("--shadow={}", directory.path().display());
    block_on(async {
        let runner = async |flags: &[&str]| {
            let mut runner = sayso_runner(binary, directory.path(), flags).await?;
            let unsampled = "00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-00";
            runner
                .callers
                .iter_mut()
                .for_each(|caller| caller.traceparent = Some(unsampled));
            anyhow::Ok(runner)
        };
        let (plain, traced, shadowed) = (
            runner(&[]).await?,
            runner(&[&collector]).await?,
            runner(&[&shadow]).await?,
        );
        let cpu = async |runner: &Runner| runner.cpu_a_call(&runner.exchanges, 75).await;
        let serving = async |runner: &Runner| {
            let before = runner.server.serving_cpu()?;
            cpu(runner).await?;
            anyhow::Ok((runner.server.serving_cpu()? - before) / (CALLERS * 75) as f64)
        };
        let [check, with_traces, alone, with_shadow] = mean_of_rounds(100, async || {
            Ok([
                cpu(&plain).await?,
                cpu(&traced).await?,
                serving(&plain).await?,
                serving(&shadowed).await?,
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

pub fn graph(binary: &Path, report: &mut Report) -> Result<()> {
    const LARGE: usize = 1_000_000;
    let drives = [Drive::new(10_000), Drive::new(LARGE)];
    let (directories, mut single_checks) =
        ([drives[0].directory()?, drives[1].directory()?], Vec::new());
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
        single_checks.extend((0..10 * REQUESTS).map(|n| seconds(|| contestants[1](n % REQUESTS))));
    }
    block_on(async {
        let bare = bare_runner().await?;
        let [floor] = rounds(7, async || {
            Ok([bare.cpu_a_call(&bare.exchanges, 300).await?])
        })
        .await?;
        report.add(
            "The median of those checks",
            median(single_checks),
            ("bare tonic's CPU", floor),
            Seconds,
            Within(0.1),
        );

        let (policies, request) = (directories[1].path(), &drives[1].requests(true)[0]);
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
