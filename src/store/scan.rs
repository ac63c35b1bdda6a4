//! One look at the whole directory.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::fs;
use std::io::{self, Read};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use ignore::gitignore::Gitignore;

use super::skipping::{self, MAX_SKIPPED_BYTES};
use crate::model::{Diagnostic, HashSet, MAX_DIAGNOSTICS};
use crate::read::{self, FileKind, IGNORE_FILE};

/// The link by which kubelet switches a ConfigMap volume from one generation to the next.
const GENERATION_LINK: &str = "..data";
const MAX_FOLDER_DEPTH: usize = 100;
/// Skipped files count toward no other limit.
const MAX_SKIPPED_POLICIES: usize = 100;

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub file_bytes: u64,
    pub directory_bytes: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self { file_bytes: 256 << 20, directory_bytes: 1 << 30 }
    }
}

pub type Identity = (u64, Option<std::time::SystemTime>);

pub struct ScannedFile {
    pub hash: blake3::Hash,
    /// `None` where the caller has this content already.
    pub bytes: Option<Vec<u8>>,
    /// Where it really is, which is the path that its events carry.
    pub path: PathBuf,
    /// It changes when the file is replaced whole. With the time of birth, since inodes are reused at once.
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

    /// Test suites decide nothing, so they are no part of it.
    pub fn revision(&self) -> String {
        let policies = self.files.iter().filter(|(name, _)| read::purpose(name) == Some(FileKind::Policies));
        hash_files(policies).finalize().to_hex()[..16].to_owned()
    }

    /// Whether every link still leads where it did, so that the scan saw one whole generation.
    pub fn is_of_one_generation(&self) -> bool {
        self.links.iter().all(|(link, target)| fs::canonicalize(link).is_ok_and(|now| now == *target))
    }
}

fn hash_files<'a>(files: impl Iterator<Item = (&'a String, &'a ScannedFile)>) -> blake3::Hasher {
    let mut hasher = blake3::Hasher::new();
    for (name, file) in files {
        hasher.update(name.as_bytes()).update(&[0]).update(file.hash.as_bytes());
    }
    hasher
}

/// Something whose changes matter. It is reported before it is read, so that no change can fall in between.
pub enum Place<'a> {
    Folder(&'a Path),
    /// One entry of a folder that is otherwise of no interest.
    Entry(&'a Path),
}

pub type IsKnown<'a> = &'a dyn Fn(&str, &blake3::Hash) -> bool;

pub fn scan(root: &Path, limits: Limits, is_known: IsKnown<'_>, on_place: &mut dyn FnMut(Place<'_>)) -> Scan {
    let mut scanner = Scanner {
        limits,
        is_known,
        on_place,
        scan: Scan::default(),
        bytes: 0,
        seen: HashSet::default(),
        buffer: Vec::new(),
        ignored: Gitignore::empty(),
        skipped: Vec::new(),
        skipped_policies: 0,
    };
    scanner.report_route(root);
    match scanner.resolve(root).and_then(|resolved| fs::read_dir(&resolved).map(|_| resolved)) {
        Ok(resolved) => {
            scanner.folder(&resolved, "", &mut Vec::new());
            std::mem::take(&mut scanner.skipped).into_iter().for_each(|(path, name)| scanner.skipped_file(&path, name));
        }
        Err(error) => {
            let message = format!("cannot read the policy directory: {error}");
            scanner.error(".", message, "name another one, or write an example with `sayso init`");
        }
    }
    scanner.scan
}

/// Reads a regular file of at most `limit` bytes into `buffer`.
pub fn read_bounded(path: &Path, limit: u64, buffer: &mut Vec<u8>) -> io::Result<Identity> {
    let too_large = || io::Error::other(format!("it is larger than the limit of {limit} bytes for a file"));
    // Opening a pipe would wait for a writer for ever.
    let metadata = fs::metadata(path)?;
    if !metadata.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    if metadata.len() > limit {
        return Err(too_large());
    }
    buffer.clear();
    buffer.reserve_exact(metadata.len() as usize);
    let length = fs::File::open(path)?.take(limit.saturating_add(1)).read_to_end(buffer)?;
    if length as u64 > limit { Err(too_large()) } else { Ok((metadata.ino(), metadata.created().ok())) }
}

struct Scanner<'a> {
    limits: Limits,
    is_known: IsKnown<'a>,
    on_place: &'a mut dyn FnMut(Place<'_>),
    scan: Scan,
    bytes: u64,
    /// Real paths, so that what two links lead to is loaded once. The flag is set for a test suite.
    seen: HashSet<(PathBuf, bool)>,
    buffer: Vec<u8>,
    ignored: Gitignore,
    /// Files whose names are not ones that load. They come last, since a link with a good name may lead to one.
    skipped: Vec<(PathBuf, String)>,
    skipped_policies: usize,
}

impl Scanner<'_> {
    fn error(&mut self, name: &str, message: String, hint: &str) {
        if self.scan.errors.len() < MAX_DIAGNOSTICS {
            self.scan.errors.push(Diagnostic::unplaced(name, message, hint));
        }
    }

    /// Reports `path` and each link or gap on the way to it, since a change to any of them moves it.
    fn report_route(&mut self, path: &Path) {
        let Ok(path) = std::path::absolute(path) else { return };
        for step in path.ancestors().filter(|step| *step == path || step.is_symlink() || !step.exists()) {
            if let Some((Ok(parent), name)) = step.parent().map(fs::canonicalize).zip(step.file_name()) {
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
    fn entries(&mut self, folder: &Path) -> io::Result<BTreeMap<OsString, PathBuf>> {
        let mut folders = vec![folder.to_owned()];
        (self.on_place)(Place::Folder(folder));
        let generation = folder.join(GENERATION_LINK);
        if generation.is_symlink() {
            folders.push(self.resolve(&generation)?);
            (self.on_place)(Place::Folder(&folders[1]));
        }
        let mut entries = BTreeMap::new();
        for folder in &folders {
            for entry in fs::read_dir(folder)? {
                let (name, path) = entry.map(|entry| (entry.file_name(), entry.path()))?;
                let is_projected = || fs::read_link(&path).is_ok_and(|target| target.starts_with(GENERATION_LINK));
                if !(read::is_hidden(&name.to_string_lossy()) && name != IGNORE_FILE
                    || folders.len() > 1 && is_projected())
                {
                    entries.insert(name, path);
                }
            }
        }
        Ok(entries)
    }

    fn folder(&mut self, folder: &Path, prefix: &str, ancestors: &mut Vec<PathBuf>) {
        let shown = if prefix.is_empty() { "." } else { prefix.trim_end_matches('/') };
        if ancestors.iter().any(|ancestor| ancestor.starts_with(folder)) {
            return self.error(shown, "a symbolic link makes a loop".to_owned(), "remove the link");
        }
        if ancestors.len() > MAX_FOLDER_DEPTH {
            return self.error(
                shown,
                format!("folders nest deeper than the limit of {MAX_FOLDER_DEPTH}"),
                "flatten them",
            );
        }
        if !self.seen.insert((folder.to_owned(), false)) {
            return;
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
        if let Some(path) = entries.remove(OsStr::new(IGNORE_FILE)).filter(|_| prefix.is_empty()) {
            self.ignore_list(&path);
        }
        ancestors.push(folder.to_owned());
        for (name, path) in entries {
            self.entry(&path, format!("{prefix}{}", name.to_string_lossy()), ancestors);
        }
        ancestors.pop();
    }

    fn entry(&mut self, path: &Path, name: String, ancestors: &mut Vec<PathBuf>) {
        if !self.ignored.is_empty() && self.ignored.matched(&name, path.is_dir()).is_ignore() {
            return;
        }
        let purpose = read::purpose(&name);
        let real = fs::symlink_metadata(path).and_then(|own| match own.is_symlink() {
            false => Ok((path.to_owned(), own.is_dir())),
            true if path.is_dir() => self.resolve(path).map(|target| (target, true)),
            true => fs::canonicalize(path).map(|target| (target, false)),
        });
        match real {
            Ok((real, true)) => self.folder(&real, &format!("{name}/"), ancestors),
            Ok((real, false)) if purpose.is_some() => {
                if real != path {
                    (self.on_place)(Place::Entry(&real));
                }
                if self.seen.insert((real.clone(), purpose == Some(FileKind::Suite))) {
                    self.file(&real, name);
                }
            }
            Ok((real, false)) => self.skipped.push((real, name)),
            // A broken link without an extension may have been a folder of policies.
            Err(error) if purpose.is_some() || path.extension().is_none() && path.is_symlink() => {
                self.error(&name, format!("cannot read it: {error}"), "mend or remove the link");
            }
            _ => {}
        }
    }

    fn ignore_list(&mut self, path: &Path) {
        let listed = match read_bounded(path, MAX_SKIPPED_BYTES, &mut self.buffer) {
            Ok(identity) => skipping::ignore_list(&self.buffer).map(|ignored| (ignored, identity)),
            Err(error) => {
                Err(Diagnostic::unplaced(IGNORE_FILE, format!("cannot read the file: {error}"), "mend or remove it")
                    .into())
            }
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
            && !self.seen.contains(&(path.to_owned(), false))
            && skipping::may_hold_policy(path)
            && let Ok(identity) = read_bounded(path, MAX_SKIPPED_BYTES, &mut self.buffer)
            && ((self.is_known)(&name, &blake3::hash(&self.buffer)) || read::holds_policy(&self.buffer))
        {
            self.skipped_policies += 1;
            self.keep(path, name, identity);
        }
    }

    fn file(&mut self, path: &Path, name: String) {
        let limit = self.limits.directory_bytes;
        if self.bytes > limit {
            return;
        }
        let identity = match read_bounded(path, self.limits.file_bytes, &mut self.buffer) {
            Ok(identity) => identity,
            Err(error) => {
                return self.error(
                    &name,
                    format!("cannot read the file: {error}"),
                    "it might hold a deny, so it cannot be skipped",
                );
            }
        };
        self.bytes += self.buffer.len() as u64;
        if self.bytes > limit {
            return self.error(
                &name,
                format!("with this file the directory passes its limit of {limit} bytes"),
                "raise --max-directory-size",
            );
        }
        self.keep(path, name, identity);
    }

    /// Adds the file whose content is in the buffer.
    fn keep(&mut self, path: &Path, name: String, identity: Identity) {
        let hash = blake3::hash(&self.buffer);
        let bytes = (!(self.is_known)(&name, &hash)).then(|| {
            self.buffer.shrink_to_fit();
            std::mem::take(&mut self.buffer)
        });
        if self.scan.files.insert(name.clone(), ScannedFile { hash, bytes, path: path.to_owned(), identity }).is_some()
        {
            self.error(&name, "two files have names that are not UTF-8 and read alike".to_owned(), "rename them");
        }
    }
}
