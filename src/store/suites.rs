//! Finding the test suites of a directory. A snapshot does not hold them, so they have a scan of
//! their own.

use std::path::Path;

use super::limits::Limits;
use super::scan::Scan;
use super::scanner;
use crate::model::source::Diagnostic;
use crate::read::{self, FileKind};

/// A file's path below the directory, and its content.
pub type NamedBytes = (String, Vec<u8>);

/// The name and the hash of each suite, in the order of the names.
#[derive(PartialEq, Eq)]
pub struct SuiteHashes(Vec<(String, blake3::Hash)>);

impl SuiteHashes {
    pub fn of(scan: &Scan) -> Self {
        let suites = scan.files.iter().filter(|(name, _)| is_suite(name));
        let hashes = suites.map(|(name, file)| (name.clone(), file.hash));
        Self(hashes.collect())
    }
}

/// The test suites of a directory.
pub fn suites(root: &Path, limits: Limits) -> Result<Vec<NamedBytes>, Vec<Diagnostic>> {
    suites_of(scan_for_suites(root, limits))
}

/// A scan that hashes every file, and keeps the content of the suites alone.
pub fn scan_for_suites(root: &Path, limits: Limits) -> Scan {
    scanner::scan(root, limits, &|name, _| !is_suite(name))
}

/// The suites that [`scan_for_suites`] read, unless it met an error.
pub fn suites_of(scan: Scan) -> Result<Vec<NamedBytes>, Vec<Diagnostic>> {
    if !scan.errors.is_empty() {
        return Err(scan.errors);
    }
    let suites = scan
        .files
        .into_iter()
        .filter_map(|(name, file)| Some((name, file.bytes?)));
    Ok(suites.collect())
}

fn is_suite(name: &str) -> bool {
    read::purpose(name) == Some(FileKind::Suite)
}
