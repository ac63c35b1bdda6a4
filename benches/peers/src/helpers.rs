//! Jobs for which this program starts itself again, so that their CPU and memory are their own.

use std::process::Command;

use anyhow::{Result, bail, ensure};

use crate::echo;
use crate::engines::{cedar, regorus};
use crate::process::memory;

/// As the first argument, it makes this program run a job in place of the benchmarks.
pub const FLAG: &str = "--helper";

/// The command that runs `job` in a new process.
pub fn command(job: &[&str]) -> Result<Command> {
    let mut command = Command::new(std::env::current_exe()?);
    command.arg(FLAG).args(job);
    Ok(command)
}

/// Runs `job` in a new process, and returns what it printed.
pub fn run(job: &[&str]) -> Result<String> {
    let output = command(job)?.output()?;
    ensure!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    Ok(String::from_utf8(output.stdout)?)
}

/// The entry point of that new process.
pub fn main(job: &[&str]) -> Result<()> {
    match job {
        ["echo", address] => echo::serve(address),
        ["people", "Cedar"] => print_memory_of(cedar::people),
        ["people", "regorus"] => print_memory_of(regorus::people),
        _ => bail!("there is no such job"),
    }
}

/// Prints how much the resident memory grows by holding something.
fn print_memory_of<T>(make: fn() -> Result<T>) -> Result<()> {
    let resident = || memory(std::process::id(), "VmRSS");
    let before = resident()?;
    let _held = make()?;
    println!("{}", resident()? - before);
    Ok(())
}
