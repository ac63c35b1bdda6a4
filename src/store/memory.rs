//! How much more memory the process may take, by its container's limit, its resource limits and `--max-memory`.
//!
//! What it uses is its resident size, from Linux's `/proc`, since that is what gets a container killed. Where there is no
//! `/proc`, nothing is limited. Memory that was freed still counts until the allocator gives it back, so that is asked
//! for before anything is refused.
//!
//! Loading and large requests share the one limit. Memory belongs to the process, so the accounts here do too.

use std::fs::read_to_string;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use rustfs_mimalloc::MiMalloc;
use rustix::process::{Resource, getrlimit};

use crate::model::memory::Gauge;
use crate::model::source::Diagnostic;

/// Kept free for what is built between two measurements, and for small calls.
const RESERVE: u64 = 8 << 20;
/// The allocator maps 4 MiB at a time for each size of block, and a resource limit counts all of that at once.
const MAPPING_SLACK: u64 = 40 << 20;
/// While something loads, freed memory is given back after each growth of this much.
const RELEASE_EVERY: usize = 2 << 20;
/// A container's limit can be changed while it runs.
const LIMIT_REFRESH: Duration = Duration::from_secs(1);

/// What reservations hold. Some of it may be resident already, and then counts twice.
static RESERVED: AtomicUsize = AtomicUsize::new(0);
/// What a reload that is under way or waiting needs. Requests leave it free, so that they cannot hold up a revocation.
static KEPT_FOR_RELOAD: AtomicUsize = AtomicUsize::new(0);

/// Which figure of the process counts against a limit.
#[derive(Clone, Copy)]
enum Usage {
    Resident,
    Data,
    AddressSpace,
}

#[derive(Clone, Copy)]
struct Limit {
    bytes: u64,
    name: &'static str,
    usage: Usage,
}

/// The process's figures, in bytes.
struct Used {
    resident: u64,
    data: u64,
    address_space: u64,
}

impl Used {
    fn now() -> Option<Self> {
        let line = read_to_string("/proc/self/statm").ok()?;
        let page = rustix::param::page_size() as u64;
        let bytes = |column: usize| Some(line.split(' ').nth(column)?.parse::<u64>().ok()? * page);
        Some(Self {
            address_space: bytes(0)?,
            resident: bytes(1)?,
            data: bytes(5)?,
        })
    }
}

pub fn resident_bytes() -> usize {
    Used::now().map_or(0, |used| used.resident as usize)
}

/// The limits that hold at the moment.
pub struct Memory {
    limits: Vec<Limit>,
    /// What was resident after freed memory was last given back.
    resident_then: AtomicUsize,
}

/// Memory that is set aside for a request until this is dropped.
pub struct Reservation(usize);

impl Drop for Reservation {
    fn drop(&mut self) {
        RESERVED.fetch_sub(self.0, Relaxed);
    }
}

/// Sets memory aside for a reload until this is dropped.
pub struct ReloadPriority(usize);

impl ReloadPriority {
    pub fn new(bytes: usize) -> Self {
        KEPT_FOR_RELOAD.fetch_add(bytes, Relaxed);
        Self(bytes)
    }
}

impl Drop for ReloadPriority {
    fn drop(&mut self) {
        KEPT_FOR_RELOAD.fetch_sub(self.0, Relaxed);
    }
}

/// Gives what has been freed back to the system.
pub fn release() {
    MiMalloc::collect(true);
    MiMalloc::arenas_purge();
}

impl Memory {
    pub fn new(flag: Option<u64>) -> Self {
        let limits = [
            (flag, "--max-memory", Usage::Resident),
            (
                own_container_limit(),
                "the container's memory limit",
                Usage::Resident,
            ),
            (
                getrlimit(Resource::Data).current,
                "the limit on the process's data",
                Usage::Data,
            ),
            (
                getrlimit(Resource::As).current,
                "the limit on the process's address space",
                Usage::AddressSpace,
            ),
        ];
        let limits = limits.into_iter().filter_map(|(bytes, name, usage)| {
            Some(Limit {
                bytes: bytes?,
                name,
                usage,
            })
        });
        Self {
            limits: limits.collect(),
            resident_then: AtomicUsize::new(usize::MAX),
        }
    }

    pub fn is_limited(&self) -> bool {
        !self.limits.is_empty()
    }

    /// The tightest limit, and the bytes that are left under it.
    fn tightest(&self, used: &Used) -> Option<(Limit, u64)> {
        let left = |limit: &Limit| {
            let beside = |bytes: u64| limit.bytes.saturating_sub(bytes);
            match limit.usage {
                Usage::Resident => beside(used.resident),
                Usage::Data => beside(used.data + MAPPING_SLACK).max(mapped_but_unused()),
                Usage::AddressSpace => {
                    beside(used.address_space + MAPPING_SLACK).max(mapped_but_unused())
                }
            }
        };
        self.limits
            .iter()
            .map(|limit| (*limit, left(limit)))
            .min_by_key(|(_, left)| *left)
    }

    fn free_beside(&self, used: &Used) -> usize {
        let Some((_, left)) = self.tightest(used) else {
            return usize::MAX;
        };
        usize::try_from(left.saturating_sub(RESERVE))
            .unwrap_or(usize::MAX)
            .saturating_sub(RESERVED.load(Relaxed))
    }

    /// What is free once everything that was freed has been given back.
    pub fn free_at_rest(&self) -> usize {
        self.free(usize::MAX)
    }

    /// Whether a request may take this much more at once.
    pub fn has_room_for_request(&self, bytes: usize) -> bool {
        let wanted = bytes.saturating_add(KEPT_FOR_RELOAD.load(Relaxed));
        !self.is_limited() || self.free(wanted) >= wanted
    }

    /// Sets memory aside for a request that will take it bit by bit.
    pub fn reserve(&self, bytes: usize) -> Option<Reservation> {
        // Counted first, so that of two requests which do not both fit, at least one sees the other.
        RESERVED.fetch_add(bytes, Relaxed);
        let reservation = Reservation(bytes);
        self.has_room_for_request(1).then_some(reservation)
    }

    /// Such as ` (--max-memory is 96 MiB)`, to end a sentence with.
    pub fn limit_in_words(&self) -> String {
        Used::now()
            .and_then(|used| self.tightest(&used))
            .map(|(limit, _)| format!(" ({} is {} MiB)", limit.name, limit.bytes >> 20))
            .unwrap_or_default()
    }

    /// `file` is the one that was being read when it ran out, or `.`.
    pub fn error(&self, file: &str) -> Diagnostic {
        Diagnostic::unplaced(
            file,
            format!(
                "there is not enough memory to load this{}",
                self.limit_in_words()
            ),
            "raise the limit, or make the files smaller; a reload needs room for the old and the new",
        )
    }
}

impl Gauge for Memory {
    fn free(&self, wanted: usize) -> usize {
        let Some(used) = Used::now() else {
            return usize::MAX;
        };
        let (free, resident) = (self.free_beside(&used), used.resident as usize);
        // Growing tables leave their old memory behind, which would otherwise add up to a far higher peak.
        let has_grown = resident.saturating_sub(self.resident_then.fetch_min(resident, Relaxed))
            > RELEASE_EVERY;
        if free >= wanted && !has_grown {
            return free;
        }
        release();
        let used = Used::now().unwrap_or(used);
        self.resident_then.store(used.resident as usize, Relaxed);
        self.free_beside(&used)
    }
}

/// The allocator maps far more than it uses, which a resource limit counts at once.
fn mapped_but_unused() -> u64 {
    let statistics: serde_json::Value =
        serde_json::from_str(&MiMalloc::stats_json()).unwrap_or_default();
    let [reserved, committed] =
        ["reserved", "committed"].map(|name| statistics[name]["current"].as_u64());
    // It is in many pieces, so not all of it would serve.
    reserved.zip(committed).map_or(0, |(reserved, committed)| {
        reserved.saturating_sub(committed) / 4 * 3
    })
}

fn own_container_limit() -> Option<u64> {
    static LAST: Mutex<Option<(Instant, Option<u64>)>> = Mutex::new(None);
    let mut last = LAST.lock().unwrap_or_else(PoisonError::into_inner);
    if last.is_none_or(|(read_at, _)| read_at.elapsed() > LIMIT_REFRESH) {
        let groups = read_to_string("/proc/self/cgroup").unwrap_or_default();
        *last = Some((
            Instant::now(),
            container_limit(Path::new("/sys/fs/cgroup"), &groups),
        ));
    }
    last.and_then(|(_, limit)| limit)
}

/// The lowest limit of the process's control group and those above it, in version 2 or 1.
/// Past `memory.high` a process is not killed, but throttled so hard that it might as well be.
fn container_limit(root: &Path, groups: &str) -> Option<u64> {
    let mut limits = Vec::new();
    for line in groups.lines() {
        let (root, group, files) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => (root.to_owned(), group, &["memory.max", "memory.high"][..]),
            [_, "memory", group] => (root.join("memory"), group, &["memory.limit_in_bytes"][..]),
            _ => continue,
        };
        for group in Path::new(group.trim_start_matches('/')).ancestors() {
            let read = |file: &&str| {
                read_to_string(root.join(group).join(file))
                    .ok()?
                    .trim()
                    .parse::<u64>()
                    .ok()
            };
            limits.extend(files.iter().filter_map(read));
        }
    }
    // Version 2 writes "max" for no limit, and version 1 a huge number.
    limits.into_iter().filter(|limit| *limit < 1 << 60).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lowest_limit_on_the_way_up_counts_even_where_the_own_group_is_mounted_as_the_root() {
        let root = tempfile::tempdir().unwrap();
        let limits = [
            ("pod/own/memory.max", "max\n"),
            ("pod/memory.max", "2000\n"),
            ("memory.max", "3000\n"),
        ];
        for (file, limit) in limits.into_iter().chain([
            ("memory/memory.limit_in_bytes", "4000\n"),
            ("slow/memory.high", "1000\n"),
        ]) {
            std::fs::create_dir_all(root.path().join(file).parent().unwrap()).unwrap();
            std::fs::write(root.path().join(file), limit).unwrap();
        }
        let groups = [
            "0::/pod/own",
            "0::/",
            "5:cpu:/pod\n4:memory:/docker/1f",
            "5:cpu:/pod",
            "0::/slow",
        ];
        assert_eq!(
            groups.map(|it| container_limit(root.path(), it)),
            [Some(2000), Some(3000), Some(4000), None, Some(1000)]
        );
    }
}
