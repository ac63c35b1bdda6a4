//! Reading one file, and telling without reading it that it has not changed.

use std::fs::{self, Metadata};
use std::io::{self, Read};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

/// It changes when the file is replaced whole. With the time of birth, since inodes are reused at once.
pub type Identity = (u64, Option<SystemTime>);

pub fn identity(metadata: &Metadata) -> Identity {
    (metadata.ino(), metadata.created().ok())
}

/// What a write changes. Unlike the time of modification, the time of change cannot be set back.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Stamp {
    inode: (u64, u64),
    length: u64,
    changed: (i64, i64),
    modified: (i64, i64),
}

impl Stamp {
    pub fn of(metadata: &Metadata) -> Self {
        Self {
            inode: (metadata.dev(), metadata.ino()),
            length: metadata.len(),
            changed: (metadata.ctime(), metadata.ctime_nsec()),
            modified: (metadata.mtime(), metadata.mtime_nsec()),
        }
    }

    /// Whether its last write is over, and the next will get another time. A write is timed when it begins, and some
    /// file systems count in steps of two seconds.
    pub fn is_settled(self, now: SystemTime) -> bool {
        let tick = Duration::from_millis(if self.changed.1 == 0 { 2100 } else { 100 });
        let writing = Duration::from_micros(self.length / 10);
        let changed = Duration::new(self.changed.0.max(0) as u64, self.changed.1 as u32);
        now.duration_since(UNIX_EPOCH)
            .is_ok_and(|now| now.saturating_sub(changed) > tick + writing)
    }
}

/// Reads a regular file of at most `limit` bytes into `buffer`.
pub fn read_bounded(path: &Path, limit: u64, buffer: &mut Vec<u8>) -> io::Result<Identity> {
    let too_large = || {
        io::Error::other(format!(
            "it is larger than the limit of {limit} bytes for a file"
        ))
    };
    // Opening a pipe would wait for a writer for ever.
    let metadata = fs::metadata(path)?;
    if !metadata.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    if metadata.len() > limit {
        return Err(too_large());
    }
    buffer.clear();
    buffer.try_reserve_exact(metadata.len() as usize)?;
    let length = fs::File::open(path)?
        .take(limit.saturating_add(1))
        .read_to_end(buffer)?;
    if length as u64 > limit {
        Err(too_large())
    } else {
        Ok(identity(&metadata))
    }
}

/// The hash of a regular file's first `limit` bytes.
pub fn hash_file(path: &Path, limit: u64) -> io::Result<blake3::Hash> {
    Ok(blake3::Hasher::new()
        .update_reader(fs::File::open(path)?.take(limit))?
        .finalize())
}
