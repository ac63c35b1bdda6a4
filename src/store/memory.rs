//! How much more memory the process may take, by its container's limit, its resource limits and `--max-memory`.
//!
//! What it uses is read from Linux's `/proc`. Where there is none, nothing is limited.

use std::fs::read_to_string;
use std::path::Path;

use rustix::process::{Resource, getrlimit};

use crate::model::Diagnostic;

/// The allocator takes address space for a thread's heap in pieces of this size.
const HEAP_PIECE: u64 = 64 << 20;

pub struct Memory {
    /// Each limit, with its name and the line of the process's status that counts against it.
    limits: Vec<(u64, &'static str, &'static str)>,
}

impl Memory {
    pub fn new(flag: Option<u64>) -> Self {
        let groups = read_to_string("/proc/self/cgroup").unwrap_or_default();
        let limits = [
            (flag, "--max-memory", "VmRSS:"),
            (container_limit(Path::new("/sys/fs/cgroup"), &groups), "the container's memory limit", "VmRSS:"),
            (getrlimit(Resource::Data).current, "the limit on the process's data", "VmData:"),
            (getrlimit(Resource::As).current, "the limit on the process's address space", "VmSize:"),
        ];
        Self { limits: limits.into_iter().filter_map(|(limit, name, line)| Some((limit?, name, line))).collect() }
    }

    /// The bytes that are left under the tightest limit, with that limit and its name.
    fn tightest(&self) -> Option<(u64, u64, &'static str)> {
        let status = self.limits.first().and_then(|_| read_to_string("/proc/self/status").ok())?;
        let left = self.limits.iter().filter_map(|&(limit, name, line)| {
            let kib: u64 = status.split_once(line)?.1.split_whitespace().next()?.parse().ok()?;
            let slack = if line == "VmSize:" { HEAP_PIECE } else { 0 };
            Some((limit.saturating_sub((kib << 10) + slack), limit, name))
        });
        left.min()
    }

    pub fn free(&self) -> usize {
        self.tightest().and_then(|(left, ..)| left.try_into().ok()).unwrap_or(usize::MAX)
    }

    /// `file` is the one that was being read when it ran out, or `.`.
    pub fn error(&self, file: &str) -> Diagnostic {
        let limit = self.tightest().map(|(_, limit, name)| format!(" ({name} is {} MiB)", limit >> 20));
        let message = format!("there is not enough memory to load this{}", limit.unwrap_or_default());
        Diagnostic::unplaced(
            file,
            message,
            "raise the limit, or make the files smaller; a reload needs room for the old and the new",
        )
    }
}

/// The lowest limit of the process's control group and those above it, in version 2 or 1.
fn container_limit(root: &Path, groups: &str) -> Option<u64> {
    let own = groups.lines().filter_map(|line| match line.splitn(3, ':').collect::<Vec<_>>()[..] {
        [_, "", group] => Some((root.to_owned(), group, "memory.max")),
        [_, "memory", group] => Some((root.join("memory"), group, "memory.limit_in_bytes")),
        _ => None,
    });
    let files = own.flat_map(|(root, group, file)| {
        Path::new(group.trim_start_matches('/')).ancestors().map(move |group| root.join(group).join(file))
    });
    // Version 2 writes "max" for no limit, and version 1 a huge number.
    files.filter_map(|file| read_to_string(file).ok()?.trim().parse().ok()).filter(|limit| *limit < 1 << 60).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lowest_limit_on_the_way_up_counts_even_where_the_own_group_is_mounted_as_the_root() {
        let root = tempfile::tempdir().unwrap();
        let limits = [("pod/own/memory.max", "max\n"), ("pod/memory.max", "2000\n"), ("memory.max", "3000\n")];
        for (file, limit) in limits.into_iter().chain([("memory/memory.limit_in_bytes", "4000\n")]) {
            std::fs::create_dir_all(root.path().join(file).parent().unwrap()).unwrap();
            std::fs::write(root.path().join(file), limit).unwrap();
        }
        let groups = ["0::/pod/own", "0::/", "5:cpu:/pod\n4:memory:/docker/1f", "5:cpu:/pod"];
        assert_eq!(groups.map(|it| container_limit(root.path(), it)), [Some(2000), Some(3000), Some(4000), None]);
    }
}
