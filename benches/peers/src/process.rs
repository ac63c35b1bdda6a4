//! The memory of a process, from Linux's `/proc`.

use anyhow::{Context, Result};

/// In bytes, from a line of a process's status: `VmRSS` is what is resident, and `VmHWM` its peak.
pub fn memory(process: u32, key: &str) -> Result<f64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status"))?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix(key))
        .context("no such figure")?;
    let kib: f64 = line.trim_matches(|c: char| !c.is_ascii_digit()).parse()?;
    Ok(kib * 1024.0)
}
