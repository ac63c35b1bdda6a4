//! One look at the whole directory.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::ffi::{OsStr, OsString};
use std::fs::{self, DirEntry, Metadata};
use std::io;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use ignore::gitignore::Gitignore;

use super::files::{Identity, Stamp, hash_file, identity, read_bounded};
use super::memory::Memory;
use super::skipping::{self, MAX_SKIPPED_BYTES};
use crate::model::collections::HashSet;
use crate::model::data::tight;
use crate::model::memory::MemoryBudget;
use crate::model::source::{Diagnostic, MAX_DIAGNOSTICS};
use crate::read::{self, FileKind, IGNORE_FILE};

/// The link by which kubelet switches a ConfigMap volume from one generation to the next.
const GENERATION_LINK: &str = "..data";
const LARGE_FILE_BYTES: u64 = 1 << 20;
const MAX_FOLDER_DEPTH: usize = 100;
/// Links that branch at each level would otherwise multiply without bound.
const MAX_REENTRIES: usize = 10_000;
/// Skipped files count toward no other limit.
const MAX_SKIPPED_POLICIES: usize = 100;

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub file_bytes: u64,
    pub directory_bytes: u64,
    /// Beside any limit that the system sets.
    pub memory_bytes: Option<u64>,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            file_bytes: 256 << 20,
            directory_bytes: 1 << 30,
            memory_bytes: None,
        }
    }
}

pub struct ScannedFile {
    pub hash: blake3::Hash,
    /// Set if any later change to the file will change its stamp.
    pub stamp: Option<Stamp>,
    /// `None` where the caller has this content already.
    pub bytes: Option<Vec<u8>>,
    /// Where it really is, which is the path that its events carry.
    pub path: PathBuf,
    pub identity: Identity,
}

#[derive(Default)]
pub struct Scan {
    /// By path below the root.
    pub files: BTreeMap<String, ScannedFile>,
    pub errors: Vec<Diagnostic>,
    /// Each link to a folder, the root included, with where it led.
    pub links: Vec<(PathBuf, PathBuf)>,
}

impl Scan {
    /// Equal for two scans that saw the same.
    pub fn digest(&self) -> blake3::Hash {
        let mut hasher = hash_files(self.files.iter());
        for error in &self.errors {
            hasher.update(error.to_string().as_bytes());
        }
        hasher.finalize()
    }

    /// How much content it holds.
    pub fn held_bytes(&self) -> usize {
        self.files
            .values()
            .filter_map(|file| file.bytes.as_ref())
            .map(Vec::len)
            .sum()
    }

    /// Test suites decide nothing, so they are no part of it.
    pub fn revision(&self) -> String {
        let policies = self
            .files
            .iter()
            .filter(|(name, _)| read::purpose(name) == Some(FileKind::Policies));
        hash_files(policies).finalize().to_hex()[..16].to_owned()
    }

    /// Whether every link still leads where it did, so that the scan saw one whole generation.
    pub fn is_of_one_generation(&self) -> bool {
        self.links
            .iter()
            .all(|(link, target)| fs::canonicalize(link).is_ok_and(|now| now == *target))
    }
}

fn hash_files<'a>(files: impl Iterator<Item = (&'a String, &'a ScannedFile)>) -> blake3::Hasher {
    // In one piece, which is many times faster to hash.
    let (mut hasher, mut bytes) = (blake3::Hasher::new(), Vec::new());
    for (name, file) in files {
        [name.as_bytes(), &[0], file.hash.as_bytes()]
            .into_iter()
            .for_each(|part| bytes.extend_from_slice(part));
    }
    hasher.update(&bytes);
    hasher
}

/// Something whose changes matter. It is reported before it is read, so that no change can fall in between.
pub enum Place<'a> {
    Folder(&'a Path),
    /// One entry of a folder that is otherwise of no interest.
    Entry(&'a Path),
}

pub type IsKnown<'a> = &'a dyn Fn(&str, &blake3::Hash) -> bool;

/// The hash that a file had when it last had this stamp.
pub type Stamped<'a> = &'a dyn Fn(&str, Stamp) -> Option<blake3::Hash>;

/// Reads every file.
pub fn scan(root: &Path, limits: Limits, is_known: IsKnown<'_>) -> Scan {
    scan_changes(root, limits, is_known, &|_, _| None, &mut |_| ())
}

/// Reads the files that are not known by their stamps.
pub fn scan_changes(
    root: &Path,
    limits: Limits,
    is_known: IsKnown<'_>,
    stamped: Stamped<'_>,
    on_place: &mut dyn FnMut(Place<'_>),
) -> Scan {
    let memory = Memory::new(limits.memory_bytes);
    let mut scan = Scan::default();
    let mut too_large = String::new();
    let fitted = MemoryBudget::within(&memory, |budget| {
        let mut scanner = Scanner {
            limits,
            is_known,
            stamped,
            memory: budget,
            too_large: &mut too_large,
            began: SystemTime::now(),
            on_place,
            scan: Scan::default(),
            bytes: 0,
            seen: HashSet::default(),
            buffer: Vec::new(),
            ignored: Gitignore::empty(),
            ignored_routes: 0,
            entered: HashSet::default(),
            reentries: 0,
            skipped: Vec::new(),
            skipped_policies: 0,
        };
        scanner.root(root);
        // Even a scan that was cut short is kept, with an error, to tell whether the directory changes.
        scan = scanner.scan;
    });
    if fitted.is_err() {
        scan.errors.push(memory.error(&too_large));
    }
    scan
}

struct Scanner<'a> {
    limits: Limits,
    is_known: IsKnown<'a>,
    stamped: Stamped<'a>,
    memory: &'a MemoryBudget<'a>,
    /// The name of the file for which there was no memory.
    too_large: &'a mut String,
    began: SystemTime,
    on_place: &'a mut dyn FnMut(Place<'_>),
    scan: Scan,
    bytes: u64,
    /// Real paths, so that what two links lead to is loaded once. The flag is set for a test suite.
    seen: HashSet<(OsString, bool)>,
    buffer: Vec<u8>,
    ignored: Gitignore,
    /// How many folders have been met under a name below which everything is ignored.
    ignored_routes: usize,
    /// The folders that have been read, and how often one was read again under another name.
    entered: HashSet<PathBuf>,
    reentries: usize,
    /// Files whose names are not ones that load. They come last, since a link with a good name may lead to one.
    skipped: Vec<(PathBuf, String)>,
    skipped_policies: usize,
}

impl Scanner<'_> {
    fn root(&mut self, root: &Path) {
        self.report_route(root);
        match self
            .resolve(root)
            .and_then(|resolved| fs::read_dir(&resolved).map(|_| resolved))
        {
            Ok(resolved) => {
                self.folder(&resolved, "", &mut Vec::new());
                for (path, name) in std::mem::take(&mut self.skipped) {
                    self.skipped_file(&path, name);
                }
            }
            Err(error) => {
                let message = format!("cannot read the policy directory: {error}");
                self.error(
                    ".",
                    message,
                    "name another one, or write an example with `sayso init`",
                );
            }
        }
    }
    fn error(&mut self, name: &str, message: String, hint: &str) {
        if self.scan.errors.len() < MAX_DIAGNOSTICS {
            self.scan
                .errors
                .push(Diagnostic::unplaced(name, message, hint));
        }
    }

    /// Reports `path` and each link or gap on the way to it, since a change to any of them moves it.
    fn report_route(&mut self, path: &Path) {
        let Ok(path) = std::path::absolute(path) else {
            return;
        };
        for step in path
            .ancestors()
            .filter(|step| *step == path || step.is_symlink() || !step.exists())
        {
            if let Some((Ok(parent), name)) =
                step.parent().map(fs::canonicalize).zip(step.file_name())
            {
                (self.on_place)(Place::Entry(&parent.join(name)));
            }
        }
    }

    fn resolve(&mut self, link: &Path) -> io::Result<PathBuf> {
        let target = fs::canonicalize(link)?;
        self.scan.links.push((link.to_owned(), target.clone()));
        Ok(target)
    }

    /// A folder's visible entries. Those of a ConfigMap volume all come from one reading of its link.
    fn entries(&mut self, folder: &Path) -> io::Result<BTreeMap<OsString, DirEntry>> {
        let mut folders = vec![folder.to_owned()];
        (self.on_place)(Place::Folder(folder));
        let generation = folder.join(GENERATION_LINK);
        if generation.is_symlink() {
            folders.push(self.resolve(&generation)?);
            (self.on_place)(Place::Folder(&folders[1]));
        }
        let mut entries = Vec::new();
        for folder in &folders {
            for entry in fs::read_dir(folder)? {
                let (name, entry) = entry.map(|entry| (entry.file_name(), entry))?;
                let is_projected = || {
                    fs::read_link(entry.path())
                        .is_ok_and(|target| target.starts_with(GENERATION_LINK))
                };
                if !(read::is_hidden(&name.to_string_lossy()) && name != IGNORE_FILE
                    || folders.len() > 1 && is_projected())
                {
                    entries.push((name, entry));
                }
            }
        }
        // Of two with one name the later stays.
        Ok(entries.into_iter().collect())
    }

    fn folder(&mut self, folder: &Path, prefix: &str, ancestors: &mut Vec<PathBuf>) {
        let shown = if prefix.is_empty() {
            "."
        } else {
            prefix.trim_end_matches('/')
        };
        if ancestors
            .iter()
            .any(|ancestor| ancestor.starts_with(folder))
        {
            return self.error(
                shown,
                "a symbolic link makes a loop".to_owned(),
                "remove the link",
            );
        }
        if ancestors.len() > MAX_FOLDER_DEPTH {
            return self.error(
                shown,
                format!("folders nest deeper than the limit of {MAX_FOLDER_DEPTH}"),
                "flatten them",
            );
        }
        if !self.seen.insert((folder.into(), false)) {
            return;
        }
        if !self.entered.insert(folder.to_owned()) {
            self.reentries += 1;
            if self.reentries > MAX_REENTRIES {
                let message =
                    format!("links lead to the same folders more than {MAX_REENTRIES} times");
                return self.error(shown, message, "remove some of the links, or ignore them");
            }
        }
        let mut entries = match self.entries(folder) {
            Ok(entries) => entries,
            Err(error) => {
                return self.error(
                    shown,
                    format!("cannot read the folder: {error}"),
                    "it might hold a deny; fix its permissions",
                );
            }
        };
        if let Some(entry) = entries
            .remove(OsStr::new(IGNORE_FILE))
            .filter(|_| prefix.is_empty())
        {
            self.ignore_list(&entry.path());
        }
        ancestors.push(folder.to_owned());
        let ignored_before = self.ignored_routes;
        self.ignored_routes += usize::from(self.ignores_all_under(prefix));
        for (name, entry) in entries {
            self.entry(
                &entry,
                [prefix, &name.to_string_lossy()].concat(),
                ancestors,
            );
        }
        ancestors.pop();
        // `latest/**` ignores one way to a folder, as `latest/` does, so it must not use the folder up.
        if self.ignored_routes > ignored_before {
            self.seen.remove(&(folder.into(), false));
        }
    }

    /// Whether the list ignores a file of the folder whatever that is called.
    fn ignores_all_under(&self, prefix: &str) -> bool {
        let is_ignored = |ending: &str| {
            self.ignored
                .matched(format!("{prefix}\u{1}.{ending}"), false)
                .is_ignore()
        };
        let is_ignored_anywhere = |ending: &str| {
            self.ignored
                .matched(format!("\u{1}/\u{1}.{ending}"), false)
                .is_ignore()
        };
        !self.ignored.is_empty()
            && ["yaml", "yml", "json", "fga"]
                .iter()
                .any(|it| is_ignored(it) && !is_ignored_anywhere(it))
    }

    fn entry(&mut self, entry: &DirEntry, name: String, ancestors: &mut Vec<PathBuf>) {
        let path = &entry.path();
        if !self.ignored.is_empty() && self.ignored.matched(&name, path.is_dir()).is_ignore() {
            return;
        }
        let purpose = read::purpose(&name);
        let real = entry.metadata().and_then(|own| match own.is_symlink() {
            false => Ok((path.clone(), own)),
            true => {
                let target = if path.is_dir() {
                    self.resolve(path)
                } else {
                    fs::canonicalize(path)
                }?;
                fs::metadata(&target).map(|metadata| (target, metadata))
            }
        });
        match real {
            Ok((real, metadata)) if metadata.is_dir() => {
                self.folder(&real, &format!("{name}/"), ancestors)
            }
            Ok((real, metadata)) if purpose.is_some() => {
                if real.as_os_str() != path.as_os_str() {
                    (self.on_place)(Place::Entry(&real));
                }
                if self
                    .seen
                    .insert((real.clone().into(), purpose == Some(FileKind::Suite)))
                {
                    self.file(real, &metadata, name);
                }
            }
            Ok((real, _)) => self.skipped.push((real, name)),
            // A broken link without an extension may have been a folder of policies.
            Err(error) if purpose.is_some() || path.extension().is_none() && path.is_symlink() => {
                self.error(
                    &name,
                    format!("cannot read it: {error}"),
                    "mend or remove the link",
                );
            }
            _ => {}
        }
    }

    fn ignore_list(&mut self, path: &Path) {
        let listed = match read_bounded(path, MAX_SKIPPED_BYTES, &mut self.buffer) {
            Ok(identity) => skipping::ignore_list(&self.buffer).map(|ignored| (ignored, identity)),
            Err(error) => Err(Diagnostic::unplaced(
                IGNORE_FILE,
                format!("cannot read the file: {error}"),
                "mend or remove it",
            )
            .into()),
        };
        match listed {
            Ok((ignored, identity)) => {
                self.ignored = ignored;
                self.keep(path, IGNORE_FILE.to_owned(), identity);
            }
            Err(error) => self.scan.errors.push(*error),
        }
    }

    /// It is kept only if it holds a policy, so that a log or a note that keeps changing delays no reload.
    fn skipped_file(&mut self, path: &Path, name: String) {
        if self.skipped_policies < MAX_SKIPPED_POLICIES
            && !self.seen.contains(&(path.into(), false))
            && skipping::may_hold_policy(path)
            && let Ok(identity) = read_bounded(path, MAX_SKIPPED_BYTES, &mut self.buffer)
            && ((self.is_known)(&name, &blake3::hash(&self.buffer))
                || read::holds_policy(&self.buffer))
        {
            self.skipped_policies += 1;
            self.keep(path, name, identity);
        }
    }

    fn file(&mut self, path: PathBuf, metadata: &Metadata, name: String) {
        let limit = self.limits.directory_bytes;
        if self.bytes > limit {
            return;
        }
        let (stamp, mut length) = (Stamp::of(metadata), metadata.len());
        let is_readable = metadata.is_file() && length <= self.limits.file_bytes;
        // A large file that is known already need not be held in memory to be hashed.
        let streamed = || {
            (is_readable && length > LARGE_FILE_BYTES).then(|| hash_file(&path, length + 1).ok())?
        };
        let known = (self.stamped)(&name, stamp)
            .or_else(streamed)
            .filter(|hash| (self.is_known)(&name, hash));
        let mut identity = identity(metadata);
        if known.is_none() {
            if is_readable && !self.memory.claim(length as usize) {
                self.bytes = u64::MAX;
                *self.too_large = name;
                return;
            }
            match read_bounded(&path, self.limits.file_bytes, &mut self.buffer) {
                Ok(read) => (identity, length) = (read, self.buffer.len() as u64),
                Err(error) => {
                    let hint = "it might hold a deny, so it cannot be skipped";
                    return self.error(&name, format!("cannot read the file: {error}"), hint);
                }
            }
        }
        self.bytes += length;
        if self.bytes > limit {
            return self.error(
                &name,
                format!("with this file the directory passes its limit of {limit} bytes"),
                "raise --max-directory-size",
            );
        }
        let (hash, bytes) = known.map_or_else(|| self.content(&name), |hash| (hash, None));
        let stamp = Some(stamp).filter(|stamp| stamp.is_settled(self.began));
        self.add(
            name,
            ScannedFile {
                hash,
                stamp,
                bytes,
                path,
                identity,
            },
        );
    }

    /// The hash of what is in the buffer, and that itself unless it is known.
    fn content(&mut self, name: &str) -> (blake3::Hash, Option<Vec<u8>>) {
        let hash = blake3::hash(&self.buffer);
        (
            hash,
            (!(self.is_known)(name, &hash)).then(|| tight(std::mem::take(&mut self.buffer))),
        )
    }

    /// Adds the file whose content is in the buffer.
    fn keep(&mut self, path: &Path, name: String, identity: Identity) {
        let (hash, bytes) = self.content(&name);
        self.add(
            name,
            ScannedFile {
                hash,
                stamp: None,
                bytes,
                path: path.to_owned(),
                identity,
            },
        );
    }

    fn add(&mut self, name: String, file: ScannedFile) {
        match self.scan.files.entry(name) {
            Entry::Vacant(free) => _ = free.insert(file),
            Entry::Occupied(taken) => {
                let name = taken.key().clone();
                self.error(
                    &name,
                    "two files have names that are not UTF-8 and read alike".to_owned(),
                    "rename them",
                );
            }
        }
    }
}
