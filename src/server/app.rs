//! Wires the parts together, in the order of start-up, and takes them down again.

use std::collections::VecDeque;
use std::io;
use std::path::Path;
use std::sync::Arc;

use std::time::{Duration, Instant};

use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::sync::{oneshot, watch};

use crate::analysis::proof::Effort;
use crate::decider::{Decider, KeySettings, Keyring, Snapshots, SpiceDb, SpiceDbSettings};
use crate::model::source::Diagnostic;
use crate::model::text::printable;
use crate::net::Address;
use crate::server::capacity::in_flight::InFlightBytes;
use crate::server::capacity::slow_lane::SlowLane;
use crate::server::config::Config;
use crate::server::grpc::GrpcService;
use crate::server::http::HttpService;
use crate::server::listen::{ConnectionLimit, Drain, Listener, Protocol, Tls, serve};
use crate::server::observe::logging::{self, DecisionLog, LineQueue};
use crate::server::observe::metrics::{Metrics, Sources};
use crate::server::observe::shadow::Shadow;
use crate::server::observe::telemetry::Telemetry;
use crate::server::observe::{Observers, UnknownWarnings};
use crate::server::phase::Phase;
use crate::server::probes::Probes;
use crate::server::sidecar::Sidecar;
use crate::store::{Check, OpenError, Store};
use crate::tools;

/// What the logs get at the very end, even past the deadline.
const LAST_FLUSH: Duration = Duration::from_millis(250);

pub enum StartError {
    Policies(Vec<Diagnostic>),
    Other(String),
}

impl From<String> for StartError {
    fn from(message: String) -> Self {
        Self::Other(message)
    }
}

impl From<io::Error> for StartError {
    fn from(error: io::Error) -> Self {
        Self::Other(format!("cannot start: {error}"))
    }
}

/// Serves until SIGTERM or SIGINT, or until the directory can no longer be followed.
pub fn run(config: &Config) -> Result<(), StartError> {
    if config.http.console && config.http.http.is_none() {
        return Err("--console needs --http ADDR to be served on"
            .to_owned()
            .into());
    }
    if config.http.forward_auth.is_some() && config.http.http.is_none() {
        return Err("--forward-auth needs --http ADDR to be served on"
            .to_owned()
            .into());
    }
    if config.keys.keys_max_age <= config.keys.keys_refresh {
        return Err("--keys-max-age must be longer than --keys-refresh"
            .to_owned()
            .into());
    }
    let log = logging::start(&config.logs)?;
    let mut runtime = match config.threads {
        1 => tokio::runtime::Builder::new_current_thread(),
        _ => tokio::runtime::Builder::new_multi_thread(),
    };
    let runtime = runtime
        .worker_threads(config.threads.into())
        .max_blocking_threads(2)
        .thread_name("sayso-worker")
        .enable_all()
        .build()?;
    let served = runtime.block_on(serve_until_signalled(config, &log));
    runtime.shutdown_background();
    if let Ok(Ended {
        sidecar, deadline, ..
    }) = &served
        && let Some(decisions) = &sidecar.observers.decision_log
    {
        let unwritten = decisions.queue.flush(
            deadline
                .saturating_duration_since(Instant::now())
                .max(LAST_FLUSH),
        );
        let [(_, written), (_, dropped)] = decisions.queue.counts.by_result();
        tracing::info!(
            written,
            dropped = dropped + unwritten,
            "closed the decision log"
        );
    }
    if let Ok(Ended {
        sidecar, deadline, ..
    }) = &served
    {
        let left = deadline.saturating_duration_since(Instant::now());
        sidecar
            .observers
            .telemetry
            .iter()
            .for_each(|it| it.flush(left.clamp(LAST_FLUSH, Duration::from_secs(1))));
    }
    log.flush(LAST_FLUSH);
    if served?.has_failed {
        return Err("reloading failed, so old policies would have stayed in force; this is a fault in sayso"
            .to_owned()
            .into());
    }
    Ok(())
}

/// What the live decider and the shadow's have in common: everything but the directory.
#[derive(Clone)]
struct DeciderSettings {
    keys: KeySettings,
    spicedb: Option<SpiceDbSettings>,
    application: String,
}

impl DeciderSettings {
    fn of(config: &Config) -> Self {
        Self {
            keys: config.keys.settings(),
            spicedb: config.spicedb.settings(),
            application: config.application.clone().unwrap_or_default(),
        }
    }

    fn connect_spicedb(&self) -> Result<Option<SpiceDb>, String> {
        self.spicedb.as_ref().map(SpiceDb::new).transpose()
    }

    fn decider(&self, store: Arc<Store>, spicedb: Option<SpiceDb>) -> Decider {
        Decider {
            snapshots: Snapshots::Watched(store),
            keyring: Some(Keyring::new(self.keys)),
            spicedb,
            application: self.application.clone(),
        }
    }
}

fn start_shadow(config: &Config, directory: &Path) -> io::Result<Arc<Shadow>> {
    let directory = directory.to_owned();
    let settings = DeciderSettings::of(config);
    let limits = config.files.limits();
    let interval = config.poll_interval;
    let open = move || {
        let failed = |why: String| vec![Diagnostic::unplaced(".", why, "restart sayso")];
        let spicedb = settings.connect_spicedb().map_err(failed)?;
        match Store::open(&directory, limits, interval, None, ()) {
            Ok(store) => Ok(settings.decider(store, spicedb)),
            Err(OpenError::Rejected(errors)) => Err(errors),
            Err(OpenError::Thread(error)) => Err(failed(error.to_string())),
        }
    };
    Shadow::start(open, interval.min(Duration::from_secs(2)))
}

/// `lifeline` is dropped if the directory can no longer be followed.
fn open_store(config: &Config, lifeline: oneshot::Sender<()>) -> Result<Arc<Store>, StartError> {
    let steps = config.search.steps();
    let verify: Check = Box::new(move |snapshot, suites, is_current| {
        tools::verify(
            snapshot,
            suites,
            Effort {
                steps,
                watcher: &|_| is_current(),
            },
        )
    });
    let opened = Store::open(
        &config.policies,
        config.files.limits(),
        config.poll_interval,
        config.verify.then_some(verify),
        lifeline,
    );
    opened.map_err(|error| match error {
        OpenError::Rejected(errors) => StartError::Policies(errors),
        OpenError::Thread(error) => error.into(),
    })
}

fn start_observers(
    config: &Config,
    log: &LineQueue,
    store: &Arc<Store>,
    decider: &Arc<Decider>,
) -> Result<Observers, StartError> {
    let mut decision_log = None;
    if let Some(path) = &config.logs.decision_log {
        let failed = |error| format!("cannot open the decision log {}: {error}", path.display());
        decision_log = Some(DecisionLog::start(&config.logs, path).map_err(failed)?);
    }
    let telemetry = Telemetry::start();
    let mut shadow = None;
    if let Some(directory) = &config.shadow {
        shadow = Some(start_shadow(config, directory)?);
    }
    let mut metrics = None;
    if config.http.metrics.is_some() {
        metrics = Some(Metrics::new(Sources {
            store: store.clone(),
            decider: decider.clone(),
            shadow: shadow.clone(),
            telemetry: telemetry.clone(),
            log: log.counts.clone(),
            decision_log: decision_log
                .as_ref()
                .map(|log| log.queue.counts.clone())
                .unwrap_or_default(),
        }));
    }
    Ok(Observers {
        decision_log,
        metrics,
        telemetry,
        shadow,
        unknown_warnings: UnknownWarnings::default(),
    })
}

fn start_sidecar(
    config: &Config,
    log: &LineQueue,
    lifeline: oneshot::Sender<()>,
) -> Result<Sidecar, StartError> {
    let settings = DeciderSettings::of(config);
    let spicedb = settings.connect_spicedb()?;
    let store = open_store(config, lifeline)?;
    let decider = Arc::new(settings.decider(store.clone(), spicedb));
    Ok(Sidecar {
        observers: start_observers(config, log, &store, &decider)?,
        decider,
        store,
        max_message_bytes: config.max_message_size as usize,
        max_batch: config.max_batch as usize,
        file_limits: config.files.limits(),
        slow_lane: SlowLane::new(config.threads.into()),
        tool_lane: SlowLane::new(config.threads.into()),
    })
}

struct Ended {
    sidecar: Arc<Sidecar>,
    /// When the process should be gone.
    deadline: Instant,
    has_failed: bool,
}

/// Returns once connections have drained.
async fn serve_until_signalled(config: &Config, log: &LineQueue) -> Result<Ended, StartError> {
    let mut signals = Signals::new()?;
    let tls = Tls::load(&config.tls)?;
    // Policies load before any port opens.
    let (lifeline, reloading_ended) = oneshot::channel();
    let sidecar = Arc::new(start_sidecar(config, log, lifeline)?);
    let bind = |address: &Address, loopback_only| {
        Listener::bind(address, config.socket_mode, loopback_only)
            .map_err(|error| format!("cannot listen on {address}: {error}"))
    };
    let loopback_only = config.tls.tls_client_ca.is_none() && !config.tls.insecure;
    let grpc_listeners = config
        .listen
        .iter()
        .map(|address| bind(address, loopback_only))
        .collect::<Result<Vec<_>, _>>()?;
    let http_listener = config
        .http
        .http
        .as_ref()
        .map(|address| bind(address, loopback_only))
        .transpose()?;
    let probe_listener = config
        .http
        .metrics
        .as_ref()
        .map(|address| bind(address, false))
        .transpose()?;

    let snapshot = sidecar.store.snapshot();
    let (counts, directory) = (snapshot.counts, config.policies.to_string_lossy());
    tracing::info!(directory = %printable(&directory), revision = %snapshot.revision, policies = counts.policies, rules = counts.rules, "loaded");
    sidecar
        .warnings(&snapshot)
        .iter()
        .take(20)
        .for_each(|warning| tracing::warn!("{warning}"));
    drop(snapshot);

    tokio::spawn(follow_issuers(sidecar.decider.clone()));
    let (budget, places, (set_phase, phase)) = (
        Arc::new(InFlightBytes::default()),
        ConnectionLimit::for_callers(),
        watch::channel(Phase::Serving),
    );
    // Shutdown waits for every holder of `drain`. Probes hold the other one.
    let ((start_draining, drain), (_keep_probes, never)) =
        (watch::channel(false), watch::channel(false));
    let probes = Arc::new(Probes {
        sidecar: sidecar.clone(),
        phase: phase.clone(),
    });
    if let Some(listener) = probe_listener {
        tracing::info!(address = %listener.address()?, "serving probes and metrics");
        tokio::spawn(serve(
            listener,
            Protocol::Http,
            None,
            probes,
            ConnectionLimit::Evict(VecDeque::new()),
            Drain(never),
        ));
    }
    if let Some(listener) = http_listener {
        let door = HttpService::new(
            sidecar.clone(),
            &config.http,
            tls.is_some() && listener.is_tcp(),
            listener.is_tcp(),
            budget.clone(),
        );
        tracing::info!(address = %listener.address()?, console = config.http.console, "serving HTTP");
        tokio::spawn(serve(
            listener,
            Protocol::Http,
            tls.clone(),
            Arc::new(door),
            ConnectionLimit::Queue(places.clone()),
            Drain(drain.clone()),
        ));
    }
    let door = Arc::new(GrpcService::new(sidecar.clone(), budget, phase));
    for listener in grpc_listeners {
        tracing::info!(address = %listener.address()?, "serving gRPC");
        tokio::spawn(serve(
            listener,
            Protocol::Grpc,
            tls.clone(),
            door.clone(),
            ConnectionLimit::Queue(places.clone()),
            Drain(drain.clone()),
        ));
    }
    drop(drain);

    let (delay, has_failed) = tokio::select! {
        is_graceful = signals.stop(&sidecar) => (if is_graceful { config.shutdown_delay } else { Duration::ZERO }, false),
        _ = reloading_ended => (Duration::ZERO, true),
    };
    tracing::info!(delay_ms = delay.as_millis() as u64, "shutting down");
    set_phase.send_replace(Phase::NotReady);
    // A second signal cuts each wait short.
    let _ = tokio::time::timeout(delay, signals.stop(&sidecar)).await;
    let deadline = Instant::now() + config.shutdown_timeout;
    start_draining.send_replace(true);
    set_phase.send_replace(Phase::Draining);
    tokio::select! {
        () = start_draining.closed() => {}
        _ = signals.stop(&sidecar) => {}
        () = tokio::time::sleep_until(deadline.into()) => tracing::warn!("closing connections that are still open"),
    }
    Ok(Ended {
        sidecar,
        deadline,
        has_failed,
    })
}

/// Has a new issuer's keys fetched before its first token comes.
async fn follow_issuers(decider: Arc<Decider>) {
    loop {
        decider.follow_issuers();
        tokio::time::sleep(Duration::from_secs(1)).await;
    }
}

struct Signals {
    terminate: Signal,
    interrupt: Signal,
    hangup: Signal,
}

impl Signals {
    fn new() -> io::Result<Self> {
        // Once it has a handler, a log that reaches a size limit gets an error in place of a fatal signal.
        drop(signal(SignalKind::from_raw(
            rustix::process::Signal::XFSZ.as_raw(),
        ))?);
        Ok(Self {
            terminate: signal(SignalKind::terminate())?,
            interrupt: signal(SignalKind::interrupt())?,
            hangup: signal(SignalKind::hangup())?,
        })
    }

    /// Serves SIGHUP until it is time to stop. True for SIGTERM, and false for SIGINT.
    async fn stop(&mut self, sidecar: &Sidecar) -> bool {
        loop {
            tokio::select! {
                _ = self.terminate.recv() => return true,
                _ = self.interrupt.recv() => return false,
                _ = self.hangup.recv() => {
                    sidecar.store.rescan();
                    sidecar.observers.decision_log.iter().for_each(|log| log.queue.reopen());
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::net::UnixStream;

    use clap::Parser;

    use super::*;

    #[derive(Parser)]
    struct Flags {
        #[command(flatten)]
        config: Config,
    }

    #[test]
    fn a_panic_while_reloading_stops_the_server() {
        let folder = tempfile::tempdir().unwrap();
        let (policies, probes) = (folder.path().join("policies"), folder.path().join("probes"));
        std::fs::create_dir(&policies).unwrap();
        let flags = format!(
            "sayso --policies {} --listen 127.0.0.1:0 --metrics unix:{}",
            policies.display(),
            probes.display()
        );
        let (sender, ended) = std::sync::mpsc::channel();
        std::thread::spawn(move || sender.send(run(&Flags::parse_from(flags.split(' ')).config)));
        while UnixStream::connect(&probes).is_err() {
            assert!(ended.recv_timeout(Duration::from_millis(2)).is_err());
        }
        std::fs::write(policies.join("panics.yaml"), "rules: []").unwrap();
        let ended = ended.recv_timeout(Duration::from_secs(60)).unwrap();
        assert!(
            matches!(ended, Err(StartError::Other(message)) if message.contains("reloading failed"))
        );
        assert!(UnixStream::connect(&probes).is_err());
    }
}
