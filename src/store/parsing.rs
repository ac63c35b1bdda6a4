//! Parsing the new files of a scan, on several threads if there is enough to share out.

use std::panic::resume_unwind;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::{thread, vec};

use super::limits::READER_STACK_BYTES;
use super::sharing::SharedRules;
use crate::model::collections::HashMap;
use crate::model::file::File;
use crate::model::memory::MemoryBudget;
use crate::read;

/// What regexes and YAML aliases may add to a whole directory, in bytes.
pub const MAX_EXPANSION: usize = 1 << 30;
/// Less than this is parsed sooner than a thread starts and finds its memory.
const BYTES_PER_THREAD: usize = 512 << 10;

/// A file whose content has not been parsed before.
pub struct NewFile {
    pub name: String,
    pub hash: blake3::Hash,
    pub bytes: Vec<u8>,
}

/// A file as the reader left it, with the hash of the content that it was read from.
pub struct ParsedFile {
    pub hash: blake3::Hash,
    pub file: Arc<File>,
}

/// The parsed files of one version of the directory.
#[derive(Default)]
pub struct ParsedFiles {
    pub by_name: HashMap<String, ParsedFile>,
}

impl ParsedFiles {
    /// The file of this name, if it was parsed from the content with this hash.
    pub fn get(&self, name: &str, hash: &blake3::Hash) -> Option<&Arc<File>> {
        let parsed = self.by_name.get(name)?;
        (parsed.hash == *hash).then_some(&parsed.file)
    }

    pub fn has(&self, name: &str, hash: &blake3::Hash) -> bool {
        self.get(name, hash).is_some()
    }

    pub fn has_name(&self, name: &str) -> bool {
        self.by_name.contains_key(name)
    }
}

pub fn total_bytes(files: &[NewFile]) -> usize {
    files.iter().map(|file| file.bytes.len()).sum()
}

/// Parses the files, and adds what they expand by to `expansion`.
///
/// INVARIANT: it leaves files out once `expansion` passes [`MAX_EXPANSION`] or `memory` runs out.
/// In both cases the caller must reject the directory.
pub fn parse_all(
    files: Vec<NewFile>,
    expansion: &AtomicUsize,
    memory: &MemoryBudget<'_>,
) -> ParsedFiles {
    let threads = thread_count(&files);
    let queue = ParseQueue {
        files: Mutex::new(files.into_iter()),
        rules: SharedRules::default(),
        expansion,
        memory,
    };
    thread::scope(|scope| {
        let mut workers = Vec::new();
        for _ in 1..threads {
            let builder = thread::Builder::new().stack_size(READER_STACK_BYTES);
            // A thread that cannot be started leaves its share to the others.
            if let Ok(worker) = builder.spawn_scoped(scope, || queue.work()) {
                workers.push(worker);
            }
        }
        let mut parsed = queue.work();
        for worker in workers {
            let share = worker.join().unwrap_or_else(|panic| resume_unwind(panic));
            parsed.by_name.extend(share.by_name);
        }
        parsed
    })
}

/// How many threads to parse with, the caller's included.
fn thread_count(files: &[NewFile]) -> usize {
    let wanted = (total_bytes(files) / BYTES_PER_THREAD).min(files.len());
    if wanted <= 1 {
        return 1;
    }
    thread::available_parallelism()
        .map_or(1, usize::from)
        .min(wanted)
}

/// What the threads that parse have in common.
struct ParseQueue<'a> {
    files: Mutex<vec::IntoIter<NewFile>>,
    rules: SharedRules,
    expansion: &'a AtomicUsize,
    memory: &'a MemoryBudget<'a>,
}

impl ParseQueue<'_> {
    /// Parses one file after another, until none is left or a limit is passed.
    fn work(&self) -> ParsedFiles {
        let mut parsed = ParsedFiles::default();
        while let Some(NewFile { name, hash, bytes }) = self.take_file() {
            // How tests make the reloader panic.
            #[cfg(test)]
            assert_ne!(name, "panics.yaml");
            let mut file = read::read_file_within(&name, bytes, self.memory);
            self.rules.share(&mut file);
            let expansion_before = self.expansion.fetch_add(file.expansion, Relaxed);
            if expansion_before > MAX_EXPANSION || !self.memory.has_more() {
                break;
            }
            let file = Arc::new(file);
            parsed.by_name.insert(name, ParsedFile { hash, file });
        }
        parsed
    }

    fn take_file(&self) -> Option<NewFile> {
        self.files.lock().ok()?.next()
    }
}
