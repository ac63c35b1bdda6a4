//! `sayso serve` as a child process.
//!
//! It listens on ports that the system picks, so that tests can run side by side. Its JSON log
//! tells which ports those are, and when it is ready.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, ChildStderr, Command, Stdio};
use std::sync::{Arc, Mutex};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use sayso::v1::decision_service_client::DecisionServiceClient;
use sayso::v1::{CheckResponse, GetStatusRequest, GetStatusResponse};
use serde_json::Value;
use tonic::transport::{Channel, Endpoint};

use super::command::binary;
use super::fixtures::asking;
use super::http::get;
use super::waiting::{PATIENCE, eventually};
use super::wire::to_wire;

pub type Client = DecisionServiceClient<Channel>;

/// A running server, which is killed when this is dropped.
pub struct Sidecar {
    pub child: Child,
    /// The lines of its stderr so far.
    log: Arc<Mutex<Vec<Value>>>,
    /// Where it serves gRPC.
    pub address: String,
    pub channel: Channel,
}

impl Sidecar {
    /// Returns once it serves gRPC. `flags` is split as a shell would split it.
    ///
    /// Polling is off unless `flags` sets it, so that a reload shows that file events work.
    pub async fn start(policies: &Path, flags: &str) -> Self {
        Self::launch(binary(), policies, flags).await
    }

    /// Like `start`, with a command that the test has prepared, for example with variables.
    pub async fn launch(mut command: Command, policies: &Path, flags: &str) -> Self {
        command
            .arg("serve")
            .arg("--policies")
            .arg(policies)
            .args(shlex::split(flags).unwrap());
        command.envs([
            ("SAYSO_LISTEN", "127.0.0.1:0"),
            ("SAYSO_LOG_FORMAT", "json"),
            ("SAYSO_POLL_INTERVAL", "1h"),
        ]);
        let mut child = command
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let log = collect_log(child.stderr.take().unwrap());
        let mut sidecar = Self {
            child,
            log,
            // Both are set below, once the log has named the port.
            address: String::new(),
            channel: connect("127.0.0.1:0"),
        };
        eventually("it serves", async || {
            assert!(
                sidecar.child.try_wait().unwrap().is_none(),
                "it exited: {}",
                sidecar.log_text()
            );
            !sidecar.logged("serving gRPC").is_empty()
        })
        .await;
        sidecar.address = sidecar.address_of("serving gRPC");
        sidecar.channel = connect(&sidecar.address);
        sidecar
    }

    /// The lines of the log whose message contains `message`.
    pub fn logged(&self, message: &str) -> Vec<Value> {
        self.log
            .lock()
            .unwrap()
            .iter()
            .filter(|line| {
                line["message"]
                    .as_str()
                    .is_some_and(|text| text.contains(message))
            })
            .cloned()
            .collect()
    }

    /// The whole log, for the message of a failure.
    pub fn log_text(&self) -> String {
        Value::from(self.log.lock().unwrap().clone()).to_string()
    }

    /// The address in a line of the log such as "serving HTTP".
    pub fn address_of(&self, message: &str) -> String {
        self.logged(message)[0]["address"]
            .as_str()
            .unwrap()
            .to_owned()
    }

    pub fn client(&self) -> Client {
        Client::new(self.channel.clone())
    }

    pub async fn check(&self, request: &Value) -> CheckResponse {
        self.client()
            .check(to_wire(request))
            .await
            .unwrap()
            .into_inner()
    }

    /// Whether `ana` may do `action` to `doc:plan`.
    pub async fn allows(&self, action: &str) -> bool {
        self.check(&asking(action)).await.allowed
    }

    /// A line of the process's status in Linux's `/proc`, such as `VmHWM`.
    pub fn memory_kib(&self, line: &str) -> u64 {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.child.id())).unwrap();
        let (_, rest) = status.split_once(&format!("{line}:")).unwrap();
        rest.split_whitespace().next().unwrap().parse().unwrap()
    }

    pub async fn status(&self) -> GetStatusResponse {
        self.client()
            .get_status(GetStatusRequest {})
            .await
            .unwrap()
            .into_inner()
    }

    /// Waits until it holds just what a fresh start on `policies` would.
    pub async fn catches_up(&self, policies: &Path) {
        let fresh = sayso::Policies::load(policies).unwrap();
        eventually("the reload is live", async || {
            let status = self.status().await;
            status.revision == fresh.revision() && status.errors.is_empty()
        })
        .await;
    }

    /// The text of `/metrics`. The server must have been started with `--metrics`.
    pub fn metrics(&self) -> String {
        get(&self.address_of("serving probes"), "/metrics", &[]).body
    }

    /// The sum of the series whose lines start with `series`. There must be at least one.
    pub fn metric(&self, series: &str) -> f64 {
        let values: Vec<f64> = self
            .metrics()
            .lines()
            .filter(|line| line.starts_with(series))
            .map(|line| line.rsplit(' ').next().unwrap().parse().unwrap())
            .collect();
        assert!(!values.is_empty(), "no series {series}");
        values.iter().sum()
    }

    pub fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.child.id() as i32), signal).unwrap();
    }

    /// Waits for it to exit. `None` if a signal killed it.
    pub async fn exit_code(&mut self) -> Option<i32> {
        eventually("it exits", async || {
            self.child.try_wait().unwrap().is_some()
        })
        .await;
        self.child.wait().unwrap().code()
    }

    /// Shuts it down with SIGTERM, and asserts that it exits cleanly.
    pub async fn stop(&mut self) {
        self.signal(Signal::SIGTERM);
        assert_eq!(self.exit_code().await, Some(0));
    }
}

impl Drop for Sidecar {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// Reads the server's log on a thread of its own. A line that is not JSON is kept as a string.
fn collect_log(stderr: ChildStderr) -> Arc<Mutex<Vec<Value>>> {
    let log = Arc::new(Mutex::new(Vec::new()));
    let writer = log.clone();
    std::thread::spawn(move || {
        for line in BufReader::new(stderr).lines().map_while(Result::ok) {
            let entry = serde_json::from_str(&line).unwrap_or(Value::String(line));
            writer.lock().unwrap().push(entry);
        }
    });
    log
}

/// A channel to `HOST:PORT` or `unix:PATH`, which connects on first use.
pub fn connect(address: &str) -> Channel {
    let url = if address.starts_with("unix:") {
        address.to_owned()
    } else {
        format!("http://{address}")
    };
    Endpoint::from_shared(url)
        .unwrap()
        .timeout(PATIENCE)
        .connect_lazy()
}
