//! A contestant as a process of its own, on loopback.

use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use super::cerbos;
use super::load::{Connection, Exchange};

const PATIENCE: Duration = Duration::from_secs(180);

pub struct Server {
    child: Child,
    pub address: String,
    began: Instant,
}

pub fn free_address() -> Result<String> {
    Ok(std::net::TcpListener::bind("127.0.0.1:0")?
        .local_addr()?
        .to_string())
}

pub fn build_directory() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("target")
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

    /// `OTEL_NAME=value` among the flags is a variable.
    pub fn sayso(binary: &Path, policies: &Path, flags: &[&str]) -> Result<Self> {
        let (variables, flags): (Vec<&str>, Vec<&str>) =
            flags.iter().partition(|flag| flag.starts_with("OTEL_"));
        let (address, mut command) = (free_address()?, Command::new(binary));
        command
            .args(["serve", "--listen", &address, "--policies"])
            .arg(policies)
            .args(flags);
        Self::start(
            command.envs(variables.iter().filter_map(|it| it.split_once('='))),
            address,
        )
    }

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

    /// Asks until the answer is the wanted one, and returns the seconds since `since`, or since the start.
    pub async fn first_right_answer(
        &self,
        exchange: &Exchange,
        since: Option<Instant>,
    ) -> Result<f64> {
        let (since, mut connection) = (since.unwrap_or(self.began), None);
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

    /// The same of its first thread alone, which is the one that answers.
    pub fn serving_cpu(&self) -> Result<f64> {
        let figures =
            std::fs::read_to_string(format!("/proc/{0}/task/{0}/schedstat", self.child.id()))?;
        Ok(figures
            .split(' ')
            .next()
            .context("no such figure")?
            .parse::<f64>()?
            / 1e9)
    }

    pub fn memory(&self, key: &str) -> Result<f64> {
        memory(self.child.id(), key)
    }
}

/// In bytes, from a line of a process's status such as `VmRSS`.
pub fn memory(process: u32, key: &str) -> Result<f64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status"))?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix(key))
        .context("no such figure")?;
    Ok(line
        .trim_matches(|c: char| !c.is_ascii_digit())
        .parse::<f64>()?
        * 1024.0)
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
