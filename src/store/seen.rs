//! Each file as it was last seen, without its content.
//!
//! The stamps let a scan pass over files that have not changed. The paths and identities tell what
//! became of a loaded file that scans no longer find.

use std::path::PathBuf;

use super::files::{FileIdentity, Stamp};
use super::parsing::ParsedFiles;
use super::scan::{Scan, ScannedFile};
use crate::model::collections::HashMap;

/// The files of the latest scan, and the loaded files that it did not find, by name.
#[derive(Default)]
pub struct SeenFiles(HashMap<String, SeenFile>);

/// A [`ScannedFile`] without its content.
pub struct SeenFile {
    hash: blake3::Hash,
    stamp: Option<Stamp>,
    pub path: PathBuf,
    pub identity: FileIdentity,
}

impl SeenFile {
    fn of(file: &ScannedFile) -> Self {
        Self {
            hash: file.hash,
            stamp: file.stamp,
            path: file.path.clone(),
            identity: file.identity,
        }
    }

    fn is_like(&self, file: &ScannedFile) -> bool {
        self.hash == file.hash
            && self.stamp == file.stamp
            && self.identity == file.identity
            && self.path.as_os_str() == file.path.as_os_str()
    }
}

impl SeenFiles {
    pub fn get(&self, name: &str) -> Option<&SeenFile> {
        self.0.get(name)
    }

    /// The hash of the named file, if it was last seen with this stamp.
    pub fn hash_by_stamp(&self, name: &str, stamp: Stamp) -> Option<blake3::Hash> {
        let seen = self.0.get(name)?;
        (seen.stamp == Some(stamp)).then_some(seen.hash)
    }

    /// Makes the next scan read every file.
    pub fn forget_stamps(&mut self) {
        for seen in self.0.values_mut() {
            seen.stamp = None;
        }
    }

    /// Takes in a new scan. Of the files that it lacks, only the `loaded` ones are remembered.
    pub fn record(&mut self, scan: &Scan, loaded: &ParsedFiles) {
        for (name, file) in &scan.files {
            // Most files are as they were, and so cost no allocation.
            if !self.0.get(name).is_some_and(|seen| seen.is_like(file)) {
                self.0.insert(name.clone(), SeenFile::of(file));
            }
        }
        if self.has_more_than(scan) {
            self.0
                .retain(|name, _| scan.files.contains_key(name) || loaded.has_name(name));
        }
    }

    /// Whether it has a file that `latest`, the scan that was recorded last, lacks.
    pub fn has_more_than(&self, latest: &Scan) -> bool {
        self.0.len() > latest.files.len()
    }
}
