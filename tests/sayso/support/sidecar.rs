//! `sayso serve` as a child process.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use sayso::v1::decision_service_client::DecisionServiceClient;
use sayso::v1::{CheckResponse, GetStatusRequest, GetStatusResponse};
use serde_json::Value;
use tonic::transport::{Channel, Endpoint};

use super::{PATIENCE, asking, binary, eventually, get, to_wire};

pub type Client = DecisionServiceClient<Channel>;

pub struct Sidecar {
    pub child: Child,
    log: Arc<Mutex<Vec<Value>>>,
    pub address: String,
    pub channel: Channel,
}

impl Sidecar {
    pub async fn start(policies: &Path, flags: &str) -> Self {
        Self::launch(binary(), policies, flags).await
    }

    /// Polling is off unless `flags` sets it, so that a reload shows that file events work.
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
        let (stderr, log) = (
            BufReader::new(child.stderr.take().unwrap()),
            Arc::new(Mutex::new(Vec::new())),
        );
        let writer = log.clone();
        std::thread::spawn(move || {
            for line in stderr.lines().map_while(Result::ok) {
                writer
                    .lock()
                    .unwrap()
                    .push(serde_json::from_str(&line).unwrap_or(Value::String(line)));
            }
        });
        let mut sidecar = Self {
            child,
            log,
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

    pub fn log_text(&self) -> String {
        Value::from(self.log.lock().unwrap().clone()).to_string()
    }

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

    pub async fn allows(&self, action: &str) -> bool {
        self.check(&asking(action)).await.allowed
    }

    /// A line of the process's status in Linux's `/proc`, such as `VmHWM`.
    pub fn memory_kib(&self, line: &str) -> u64 {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.child.id())).unwrap();
        status
            .split_once(&format!("{line}:"))
            .unwrap()
            .1
            .split_whitespace()
            .next()
            .unwrap()
            .parse()
            .unwrap()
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
            Some(self.status().await)
                .is_some_and(|it| it.revision == fresh.revision() && it.errors.is_empty())
        })
        .await;
    }

    pub fn metrics(&self) -> String {
        get(&self.address_of("serving probes"), "/metrics", &[]).body
    }

    /// The sum of the series that start so.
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

    pub async fn exit_code(&mut self) -> Option<i32> {
        eventually("it exits", async || {
            self.child.try_wait().unwrap().is_some()
        })
        .await;
        self.child.wait().unwrap().code()
    }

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
