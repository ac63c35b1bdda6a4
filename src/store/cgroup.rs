//! The container's memory limit, from Linux's control groups (cgroups), version 2 or 1.

use std::fs::read_to_string;
use std::path::Path;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

/// How long a reading is good for. A container's limit can be changed while it runs.
const REFRESH_INTERVAL: Duration = Duration::from_secs(1);
/// Past `memory.high` a process is not killed, but throttled so hard that it might as well be.
const VERSION_2_FILES: &[&str] = &["memory.max", "memory.high"];
const VERSION_1_FILES: &[&str] = &["memory.limit_in_bytes"];
/// For no limit, version 1 writes a number above this one. Version 2 writes `max`.
const NO_LIMIT: u64 = 1 << 60;

#[derive(Clone, Copy)]
struct Reading {
    at: Instant,
    limit: Option<u64>,
}

/// The limit on this process, in bytes.
pub fn memory_limit() -> Option<u64> {
    static LAST: Mutex<Option<Reading>> = Mutex::new(None);
    let mut last = LAST.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(reading) = *last
        && reading.at.elapsed() <= REFRESH_INTERVAL
    {
        return reading.limit;
    }
    let groups = read_to_string("/proc/self/cgroup").unwrap_or_default();
    let at = Instant::now();
    let limit = lowest_limit(Path::new("/sys/fs/cgroup"), &groups);
    *last = Some(Reading { at, limit });
    limit
}

/// The lowest limit of the process's group and of those above it.
///
/// `groups` has a line `ID:CONTROLLERS:PATH` for each hierarchy. Version 2 names no controllers.
fn lowest_limit(mount: &Path, groups: &str) -> Option<u64> {
    let mut limits = Vec::new();
    for line in groups.lines() {
        let columns: Vec<&str> = line.splitn(3, ':').collect();
        let [_, controllers, group] = columns[..] else {
            continue;
        };
        let (hierarchy, files) = match controllers {
            "" => (mount.to_owned(), VERSION_2_FILES),
            "memory" => (mount.join("memory"), VERSION_1_FILES),
            _ => continue,
        };
        for ancestor in Path::new(group.trim_start_matches('/')).ancestors() {
            let folder = hierarchy.join(ancestor);
            limits.extend(
                files
                    .iter()
                    .filter_map(|file| read_limit(&folder.join(file))),
            );
        }
    }
    limits.into_iter().min()
}

fn read_limit(file: &Path) -> Option<u64> {
    let limit: u64 = read_to_string(file).ok()?.trim().parse().ok()?;
    (limit < NO_LIMIT).then_some(limit)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lowest_limit_on_the_way_up_counts_even_where_the_own_group_is_mounted_as_the_root() {
        let mount = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("pod/own/memory.max", "max\n"),
            ("pod/memory.max", "2000\n"),
            ("memory.max", "3000\n"),
            ("memory/memory.limit_in_bytes", "4000\n"),
            ("slow/memory.high", "1000\n"),
        ] {
            let path = mount.path().join(file);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, limit).unwrap();
        }
        for (groups, wanted) in [
            ("0::/pod/own", Some(2000)),
            ("0::/", Some(3000)),
            ("5:cpu:/pod\n4:memory:/docker/1f", Some(4000)),
            ("5:cpu:/pod", None),
            ("0::/slow", Some(1000)),
        ] {
            assert_eq!(lowest_limit(mount.path(), groups), wanted, "{groups}");
        }
    }
}
