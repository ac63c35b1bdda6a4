//! A contestant as a process of its own, on loopback.

use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use super::cerbos;
use super::load::{Connection, Exchange};
use super::local::{build_directory, free_address};
use crate::process;

/// How long a server may take to give its first right answer.
const PATIENCE: Duration = Duration::from_secs(180);

/// A running server, which is killed when this is dropped.
pub struct Server {
    child: Child,
    pub address: String,
    /// Just before the process was spawned.
    began: Instant,
}

impl Server {
    fn start(command: &mut Command, address: String) -> Result<Self> {
        let began = Instant::now();
        Ok(Self {
            child: command
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .spawn()
                .with_context(|| format!("{command:?}"))?,
            address,
            began,
        })
    }

    /// `sayso serve`. An `OTEL_NAME=value` among the flags is set as an environment variable.
    pub fn sayso(binary: &Path, policies: &Path, flags: &[&str]) -> Result<Self> {
        let (variables, flags): (Vec<&str>, Vec<&str>) =
            flags.iter().partition(|flag| flag.starts_with("OTEL_"));
        let address = free_address()?;
        let mut command = Command::new(binary);
        command
            .args(["serve", "--listen", &address, "--policies"])
            .arg(policies)
            .args(flags);
        command.envs(
            variables
                .iter()
                .filter_map(|variable| variable.split_once('=')),
        );
        Self::start(&mut command, address)
    }

    /// The tonic server of `benches/peers/bare`, which answers a constant.
    pub fn bare() -> Result<Self> {
        let address = free_address()?;
        Self::start(
            Command::new(build_directory().join("server/examples/bare-tonic")).arg(&address),
            address,
        )
    }

    pub fn echo() -> Result<Self> {
        let address = free_address()?;
        Self::start(&mut crate::helpers::command(&["echo", &address])?, address)
    }

    pub fn cerbos(policies: &Path) -> Result<Self> {
        let address = free_address()?;
        Self::start(&mut cerbos::command(policies, &address)?, address)
    }

    /// Asks until the answer is the wanted one, and returns the seconds since `since`, or since the
    /// start.
    pub async fn first_right_answer(
        &self,
        exchange: &Exchange,
        since: Option<Instant>,
    ) -> Result<f64> {
        let since = since.unwrap_or(self.began);
        let mut connection = None;
        loop {
            ensure!(
                since.elapsed() < PATIENCE,
                "{} never answered rightly",
                self.address
            );
            if connection.is_none() {
                connection = Connection::open(&self.address).await.ok();
            }
            if let Some(open) = &connection
                && open.is_answered_rightly(exchange).await.unwrap_or(false)
            {
                return Ok(since.elapsed().as_secs_f64());
            }
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
    }

    /// User and system time of all its threads, in seconds.
    pub fn cpu(&self) -> Result<f64> {
        let clock =
            nix::time::clock_getcpuclockid(nix::unistd::Pid::from_raw(self.child.id() as i32))?;
        Ok(Duration::from(clock.now()?).as_secs_f64())
    }

    /// The seconds of CPU of its first thread alone, which is the one that answers.
    pub fn serving_cpu(&self) -> Result<f64> {
        let figures =
            std::fs::read_to_string(format!("/proc/{0}/task/{0}/schedstat", self.child.id()))?;
        let nanoseconds: f64 = figures
            .split(' ')
            .next()
            .context("no such figure")?
            .parse()?;
        Ok(nanoseconds / 1e9)
    }

    /// In bytes. `key` is `VmRSS` for now, or `VmHWM` for the peak.
    pub fn memory(&self, key: &str) -> Result<f64> {
        process::memory(self.child.id(), key)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
