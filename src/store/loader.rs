//! From a scan to a snapshot, parsing only what is new.

use std::panic::resume_unwind;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::thread;

use super::memory::Memory;
use super::scan::Scan;
use super::sharing::SharedRules;
use super::{Limits, READER_STACK_BYTES};
use crate::engine::Snapshot;
use crate::model::collections::HashMap;
use crate::model::file::File;
use crate::model::memory::{MemoryBudget, OutOfMemory};
use crate::model::source::Diagnostic;
use crate::read::{self, FileKind, IGNORE_FILE};

/// What regexes and YAML aliases may add to a whole directory.
const MAX_EXPANSION: usize = 1 << 30;
/// Less than this is parsed sooner than a thread starts and finds its memory.
const BYTES_PER_THREAD: usize = 512 << 10;
/// With this much more memory free, an attempt that ran out of it is worth making again.
const GAINED_BYTES: usize = 1 << 20;

type Parsed = HashMap<String, (blake3::Hash, Arc<File>)>;

pub struct Loader {
    limits: Limits,
    /// The files of the snapshot that is in use.
    pub accepted: Parsed,
    /// Those of the last rejected attempt, which the next one mostly shares.
    rejected: Parsed,
    /// The memory that was free when the last attempt began, if that was too little.
    too_little: Option<usize>,
    /// What the last load that was accepted took for a while, beyond what it kept.
    pub passing_bytes: usize,
}

impl Loader {
    pub fn new(limits: Limits) -> Self {
        Self {
            limits,
            accepted: Parsed::default(),
            rejected: Parsed::default(),
            too_little: None,
            passing_bytes: 0,
        }
    }

    pub fn has_run_out_of_memory(&self) -> bool {
        self.too_little.is_some()
    }

    /// Ends the wait for memory, since the attempt that lacked it is no longer wanted.
    pub fn forget_rejection(&mut self) {
        (self.rejected, self.too_little) = (Parsed::default(), None);
    }

    /// Whether the last attempt ran out of memory, and the same attempt would now have more.
    /// `scanned_bytes` are those of files that the caller holds for it.
    pub fn has_gained_memory(&self, scanned_bytes: usize) -> bool {
        self.too_little.is_some_and(|then| {
            Memory::new(self.limits.memory_bytes)
                .free_at_rest()
                .saturating_add(scanned_bytes)
                .saturating_sub(then)
                > GAINED_BYTES
        })
    }

    pub fn parsed(&self, name: &str, hash: &blake3::Hash) -> Option<&Arc<File>> {
        [&self.accepted, &self.rejected]
            .into_iter()
            .find_map(|files| files.get(name).filter(|(known, _)| known == hash))
            .map(|(_, file)| file)
    }

    pub fn is_accepted(&self, name: &str, hash: &blake3::Hash) -> bool {
        self.accepted
            .get(name)
            .is_some_and(|(known, _)| known == hash)
    }

    /// An editor empties a file before it writes it, and meanwhile every draft that the list keeps out would go live.
    fn has_emptied_ignore_list(&self, scan: &Scan) -> bool {
        let empty = blake3::hash(b"");
        scan.files
            .get(IGNORE_FILE)
            .is_some_and(|file| file.hash == empty)
            && self
                .accepted
                .get(IGNORE_FILE)
                .is_some_and(|(hash, _)| *hash != empty)
    }

    /// `admit` has the last word on a snapshot that loads.
    pub fn build(
        &mut self,
        scan: Scan,
        previous: Option<&Snapshot>,
        admit: impl FnOnce(&Snapshot) -> Result<(), Vec<Diagnostic>>,
    ) -> Result<Snapshot, Vec<Diagnostic>> {
        let has_emptied_ignore_list = self.has_emptied_ignore_list(&scan);
        let (revision, mut errors) = (scan.revision(), scan.errors);
        if has_emptied_ignore_list {
            errors.push(Diagnostic::unplaced(
                IGNORE_FILE,
                "the file has been emptied",
                read::EMPTY_FILE_HINT,
            ));
        }
        let (mut files, mut fresh) = (Parsed::default(), Vec::new());
        for (name, scanned) in scan.files {
            match self.parsed(&name, &scanned.hash) {
                Some(file) => drop(files.insert(name, (scanned.hash, file.clone()))),
                None => fresh.push((name, scanned.hash, scanned.bytes.unwrap_or_default())),
            }
        }
        let expansion = AtomicUsize::new(files.values().map(|(_, file)| file.expansion).sum());
        // What the last attempt does not share with this one makes room for it.
        self.rejected = Parsed::default();
        let (memory, largest) = (
            Memory::new(self.limits.memory_bytes),
            fresh.iter().max_by_key(|it| it.2.len()),
        );
        let blamed = largest.map_or(".".to_owned(), |(name, ..)| name.clone());

        // The files' own bytes count as free, so that the figure is the same with and without a scan at hand.
        let scanned_bytes: usize = fresh.iter().map(|(.., bytes)| bytes.len()).sum();
        self.too_little = Some(memory.free_at_rest().saturating_add(scanned_bytes));
        let parsing = MemoryBudget::within(&memory, |budget| {
            (parse_all(fresh, &expansion, budget), budget.least_free())
        });
        let (parsed, least_free_parsing) =
            parsing.map_err(|OutOfMemory| vec![memory.error(&blamed)])?;
        files.extend(parsed);
        if expansion.into_inner() > MAX_EXPANSION {
            errors.push(Diagnostic::unplaced(
                ".",
                "regexes and YAML aliases expand past the directory's limit of 1 GiB",
                "use fewer of them",
            ));
        }

        let mut ordered: Vec<(&String, &Arc<File>)> =
            files.iter().map(|(name, (_, file))| (name, file)).collect();
        ordered.sort_unstable_by_key(|(name, _)| *name);
        // Of any other file, only what is wrong with it matters here.
        ordered.retain(|(name, file)| {
            read::purpose(name) == Some(FileKind::Policies)
                || !file.diagnostics.is_empty()
                || !file.slips.is_empty()
        });
        let mut all: Vec<Arc<File>> = ordered.into_iter().map(|(_, file)| file.clone()).collect();
        if !errors.is_empty() {
            all.insert(
                0,
                Arc::new(File {
                    diagnostics: errors,
                    incomplete: true,
                    ..File::default()
                }),
            );
        }
        let compiling = MemoryBudget::within(&memory, |budget| {
            (
                Snapshot::compile_within(all, revision.into(), previous, budget),
                budget.least_free(),
            )
        });
        let (compiled, least_free_compiling) =
            compiling.map_err(|OutOfMemory| vec![memory.error(".")])?;
        self.too_little = None;
        let passing_bytes = if memory.is_limited() {
            memory
                .free_at_rest()
                .saturating_sub(least_free_parsing.min(least_free_compiling))
        } else {
            0
        };
        let built = compiled.and_then(|snapshot| admit(&snapshot).map(|()| snapshot));
        if built.is_ok() {
            (self.accepted, self.rejected) = (files, Parsed::default());
            self.passing_bytes = passing_bytes;
        } else {
            self.rejected = files;
        }
        built
    }
}

fn parse_all(
    fresh: Vec<(String, blake3::Hash, Vec<u8>)>,
    expansion: &AtomicUsize,
    room: &MemoryBudget<'_>,
) -> Parsed {
    let wanted = (fresh.iter().map(|(.., bytes)| bytes.len()).sum::<usize>() / BYTES_PER_THREAD)
        .min(fresh.len());
    let threads = if wanted > 1 {
        thread::available_parallelism()
            .map_or(1, usize::from)
            .min(wanted)
    } else {
        1
    };
    let (queue, rules) = (Mutex::new(fresh.into_iter()), SharedRules::default());
    let work = || {
        let mut parsed = Parsed::default();
        while let Some((name, hash, bytes)) = queue.lock().ok().and_then(|mut queue| queue.next()) {
            #[cfg(test)]
            assert_ne!(name, "panics.yaml");
            let mut file = read::read_file_within(&name, bytes, room);
            rules.share(&mut file);
            if expansion.fetch_add(file.expansion, Relaxed) > MAX_EXPANSION || !room.has_more() {
                break;
            }
            parsed.insert(name, (hash, Arc::new(file)));
        }
        parsed
    };
    thread::scope(|scope| {
        // A thread that cannot be started leaves its share to the others.
        let start = |_| {
            thread::Builder::new()
                .stack_size(READER_STACK_BYTES)
                .spawn_scoped(scope, work)
                .ok()
        };
        let helpers: Vec<_> = (1..threads).filter_map(start).collect();
        let mut parsed = work();
        parsed.extend(
            helpers
                .into_iter()
                .flat_map(|helper| helper.join().unwrap_or_else(|panic| resume_unwind(panic))),
        );
        parsed
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::scan::scan;

    #[test]
    fn editing_a_policy_reuses_other_files_and_the_graph_and_editing_a_relationship_does_not() {
        let (directory, mut loader) =
            (tempfile::tempdir().unwrap(), Loader::new(Limits::default()));
        let mut save = |name: &str, text: &str, previous: Option<&Snapshot>| {
            std::fs::write(directory.path().join(name), text).unwrap();
            loader
                .build(
                    scan(directory.path(), Limits::default(), &|_, _| false),
                    previous,
                    |_| Ok(()),
                )
                .unwrap()
        };
        let graph = |snapshot: &Snapshot| snapshot.relationship_conditions().as_ptr();
        let related = |id| {
            format!(
                "relationships: [{{resource: 'doc:{id}', relation: owner, subject: ana, condition: true}}]"
            )
        };
        let first = save("a.yaml", &related(1), None);
        let second = save("b.yaml", "rules: []", Some(&first));
        let third = save("a.yaml", &related(2), Some(&second));
        assert!(
            Arc::ptr_eq(&first.files[0], &second.files[0])
                && Arc::ptr_eq(&second.files[1], &third.files[1])
        );
        assert!(graph(&first) == graph(&second) && graph(&second) != graph(&third));
    }
}
