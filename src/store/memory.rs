//! How much more memory the process may take, by its container's limit, its resource limits and
//! `--max-memory`.
//!
//! What it uses is its resident size, from Linux's `/proc`, since that is what gets a container
//! killed. Where there is no `/proc`, nothing is limited. Memory that was freed still counts until
//! the allocator gives it back, so that is asked for before anything is refused.
//!
//! Loading and large requests share the one limit. Memory belongs to the process, so the accounts
//! here are statics.

use std::fs::read_to_string;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rustfs_mimalloc::MiMalloc;
use rustix::process::{Resource, getrlimit};

use super::cgroup;
use crate::model::memory::Gauge;
use crate::model::source::Diagnostic;

pub(super) const MIB: usize = 1 << 20;

/// Kept free for what is built between two measurements, and for small calls.
const SAFETY_MARGIN: u64 = 8 << 20;
/// The allocator maps 4 MiB at a time for each size of block, and a resource limit counts all of
/// that at once.
const MAPPING_SLACK: u64 = 40 << 20;
/// While something loads, freed memory is given back after each growth of this much.
const RELEASE_EVERY: usize = 2 << 20;

/// What all [`Reservation`]s hold. Some of it may be resident already, and then counts twice.
static RESERVED: AtomicUsize = AtomicUsize::new(0);
/// What a reload that is under way or waiting needs. Requests leave it free, so that they cannot
/// hold up a revocation.
static KEPT_FOR_RELOAD: AtomicUsize = AtomicUsize::new(0);

/// What the process uses, in bytes, by each measure that a limit can be set on.
struct Usage {
    resident: u64,
    data: u64,
    address_space: u64,
}

impl Usage {
    /// `None` on a system without `/proc`.
    fn now() -> Option<Self> {
        // The columns are size, resident, shared, text, lib, data and dirty, all in pages.
        let line = read_to_string("/proc/self/statm").ok()?;
        let page_bytes = rustix::param::page_size() as u64;
        let bytes_in = |column: usize| {
            let pages: u64 = line.split(' ').nth(column)?.parse().ok()?;
            Some(pages * page_bytes)
        };
        Some(Self {
            address_space: bytes_in(0)?,
            resident: bytes_in(1)?,
            data: bytes_in(5)?,
        })
    }
}

/// The resident size of the process, or 0 if that is not known.
pub fn resident_bytes() -> usize {
    Usage::now().map_or(0, |usage| usage.resident as usize)
}

/// Gives what has been freed back to the system.
pub fn release() {
    MiMalloc::collect(true);
    MiMalloc::arenas_purge();
}

/// Which figure of a [`Usage`] counts against a limit.
#[derive(Clone, Copy)]
enum Measure {
    Resident,
    Data,
    AddressSpace,
}

/// One limit on the memory of the process.
#[derive(Clone, Copy)]
struct Limit {
    bytes: u64,
    /// What messages call it.
    name: &'static str,
    measure: Measure,
}

impl Limit {
    /// The bytes that are left under this limit.
    fn left(self, usage: &Usage) -> u64 {
        let mapped = match self.measure {
            Measure::Resident => return self.bytes.saturating_sub(usage.resident),
            Measure::Data => usage.data,
            Measure::AddressSpace => usage.address_space,
        };
        let unmapped = self.bytes.saturating_sub(mapped + MAPPING_SLACK);
        unmapped.max(mapped_but_unused())
    }
}

/// What the allocator can hand out without mapping more. It maps far more than it uses, and a
/// resource limit has counted that already.
fn mapped_but_unused() -> u64 {
    let statistics: serde_json::Value =
        serde_json::from_str(&MiMalloc::stats_json()).unwrap_or_default();
    let current = |name: &str| statistics[name]["current"].as_u64();
    let (Some(reserved), Some(committed)) = (current("reserved"), current("committed")) else {
        return 0;
    };
    // It is in many pieces, so only three quarters of it are counted on.
    reserved.saturating_sub(committed) / 4 * 3
}

/// Memory that is set aside for a request until this is dropped.
pub struct Reservation {
    bytes: usize,
}

impl Drop for Reservation {
    fn drop(&mut self) {
        RESERVED.fetch_sub(self.bytes, Relaxed);
    }
}

/// Memory that requests must leave for a reload until this is dropped.
pub struct ReloadPriority {
    bytes: usize,
}

impl ReloadPriority {
    pub fn new(bytes: usize) -> Self {
        KEPT_FOR_RELOAD.fetch_add(bytes, Relaxed);
        Self { bytes }
    }
}

impl Drop for ReloadPriority {
    fn drop(&mut self) {
        KEPT_FOR_RELOAD.fetch_sub(self.bytes, Relaxed);
    }
}

/// Measures free memory against the limits that held when it was made. Limits can change, so one
/// is made for each piece of work.
pub struct Memory {
    limits: Vec<Limit>,
    /// The least that has been resident since freed memory was last given back.
    least_resident: AtomicUsize,
}

impl Memory {
    /// `max_memory` is the value of `--max-memory`.
    pub fn new(max_memory: Option<u64>) -> Self {
        let mut limits = Vec::new();
        let mut add = |bytes: Option<u64>, name, measure| {
            if let Some(bytes) = bytes {
                limits.push(Limit {
                    bytes,
                    name,
                    measure,
                });
            }
        };
        add(max_memory, "--max-memory", Measure::Resident);
        add(
            cgroup::memory_limit(),
            "the container's memory limit",
            Measure::Resident,
        );
        add(
            getrlimit(Resource::Data).current,
            "the limit on the process's data",
            Measure::Data,
        );
        add(
            getrlimit(Resource::As).current,
            "the limit on the process's address space",
            Measure::AddressSpace,
        );
        Self {
            limits,
            least_resident: AtomicUsize::new(usize::MAX),
        }
    }

    pub fn is_limited(&self) -> bool {
        !self.limits.is_empty()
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

    /// Sets memory aside for a request that will take it bit by bit. `None` if it does not fit.
    pub fn reserve(&self, bytes: usize) -> Option<Reservation> {
        // INVARIANT: it is counted before it is checked, so that of two requests which do not both
        // fit, at least one sees the other.
        RESERVED.fetch_add(bytes, Relaxed);
        let reservation = Reservation { bytes };
        if self.has_room_for_request(1) {
            Some(reservation)
        } else {
            None
        }
    }

    /// The tightest limit, to end a sentence with: ` (--max-memory is 96 MiB)`, or nothing.
    pub fn limit_in_words(&self) -> String {
        match Usage::now().and_then(|usage| self.tightest(&usage)) {
            Some((limit, _)) => format!(" ({} is {} MiB)", limit.name, limit.bytes / MIB as u64),
            None => String::new(),
        }
    }

    /// The error of a load that ran out of memory. `file` is the one that was being read, or `.`.
    pub fn error(&self, file: &str) -> Diagnostic {
        let message = format!(
            "there is not enough memory to load this{}",
            self.limit_in_words()
        );
        let hint = "raise the limit, or make the files smaller; \
                    a reload needs room for the old and the new";
        Diagnostic::unplaced(file, message, hint)
    }

    /// The tightest limit, and the bytes that are left under it.
    fn tightest(&self, usage: &Usage) -> Option<(Limit, u64)> {
        self.limits
            .iter()
            .map(|limit| (*limit, limit.left(usage)))
            .min_by_key(|(_, left)| *left)
    }

    /// What is left under the tightest limit, less the margin and the reservations.
    fn free_beside(&self, usage: &Usage) -> usize {
        let Some((_, left)) = self.tightest(usage) else {
            return usize::MAX;
        };
        let free = usize::try_from(left.saturating_sub(SAFETY_MARGIN)).unwrap_or(usize::MAX);
        free.saturating_sub(RESERVED.load(Relaxed))
    }
}

impl Gauge for Memory {
    fn free(&self, wanted: usize) -> usize {
        let Some(usage) = Usage::now() else {
            return usize::MAX;
        };
        let free = self.free_beside(&usage);
        // Growing tables leave their old memory behind, which would add up to a far higher peak if
        // it were given back only at the limit.
        let resident = usage.resident as usize;
        let least_resident = self.least_resident.fetch_min(resident, Relaxed);
        let has_grown = resident.saturating_sub(least_resident) > RELEASE_EVERY;
        if free >= wanted && !has_grown {
            return free;
        }
        release();
        let usage = Usage::now().unwrap_or(usage);
        self.least_resident.store(usage.resident as usize, Relaxed);
        self.free_beside(&usage)
    }
}
