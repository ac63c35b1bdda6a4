//! A PostgreSQL server of the benchmark's own, on a Unix socket.

use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use nix::unistd::{User, geteuid};
use postgres::{Client, Config, NoTls};
use tempfile::TempDir;

/// A running server, which is stopped and deleted when this is dropped.
pub struct Database {
    directory: TempDir,
    /// Whom to run it as, if we are root: PostgreSQL refuses to run as root.
    user: Option<User>,
}

/// Debian keeps the server's programs off the `PATH`.
fn program(name: &str) -> PathBuf {
    let versions = std::fs::read_dir("/usr/lib/postgresql")
        .into_iter()
        .flatten()
        .flatten();
    versions
        .map(|entry| entry.path().join("bin").join(name))
        .filter(|path| path.exists())
        .max()
        .unwrap_or_else(|| name.into())
}

impl Database {
    pub fn start() -> Result<Self> {
        let user = if geteuid().is_root() {
            User::from_name("postgres")?
        } else {
            None
        };
        let database = Self {
            directory: tempfile::tempdir()?,
            user,
        };
        std::os::unix::fs::chown(
            database.path(),
            database.user.as_ref().map(|user| user.uid.as_raw()),
            None,
        )?;
        database.run(
            "initdb",
            &[
                "--no-sync",
                "--auth=trust",
                "--username=sayso",
                "--encoding=UTF8",
                "--locale=C.UTF-8",
            ],
        )?;
        let options = format!(
            "-h '' -k {} -F -c autovacuum=off",
            database.path().display()
        );
        database.run(
            "pg_ctl",
            &["start", "--wait", "--log=log", "--options", &options],
        )?;
        Ok(database)
    }

    fn path(&self) -> &Path {
        self.directory.path()
    }

    fn run(&self, name: &str, arguments: &[&str]) -> Result<()> {
        let mut command = Command::new(program(name));
        command
            .args(arguments)
            .env("PGDATA", self.path())
            .current_dir(self.path())
            .stdout(Stdio::null());
        if let Some(user) = &self.user {
            command.uid(user.uid.as_raw()).gid(user.gid.as_raw());
        }
        ensure!(
            command
                .status()
                .context("this section needs PostgreSQL's server")?
                .success(),
            "{name} failed"
        );
        Ok(())
    }

    pub fn connect(&self) -> Result<Client> {
        Ok(Config::new()
            .host_path(self.path())
            .user("sayso")
            .dbname("postgres")
            .connect(NoTls)?)
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        let _ = self.run("pg_ctl", &["stop", "--mode=immediate"]);
    }
}
