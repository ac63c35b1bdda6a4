//! Reading one file, and telling without reading it that it has not changed.

use std::fs::{self, Metadata};
use std::io::{self, Read};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

/// Two writes this close together may get the same time.
const CLOCK_TICK: Duration = Duration::from_millis(100);
/// Some file systems count in steps of two seconds. Their times have no nanoseconds.
const COARSE_CLOCK_TICK: Duration = Duration::from_millis(2100);
/// The slowest that a write is taken to be: 10 MB a second.
const BYTES_WRITTEN_PER_MICROSECOND: u64 = 10;

/// Which file this is, whatever it is called. It survives a rename or a write in place, and
/// changes when another file is renamed over this one.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct FileIdentity {
    pub inode: u64,
    /// The inode alone would not do, since inodes are reused at once.
    pub created: Option<SystemTime>,
}

impl FileIdentity {
    pub fn of(metadata: &Metadata) -> Self {
        Self {
            inode: metadata.ino(),
            created: metadata.created().ok(),
        }
    }
}

/// The metadata that a write changes. A file whose stamp is as before need not be read again.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Stamp {
    device: u64,
    inode: u64,
    length: u64,
    /// The `ctime`. Unlike the time of modification, it cannot be set back.
    changed: FileTime,
    modified: FileTime,
}

/// A time since the epoch, as `stat` gives it.
#[derive(Clone, Copy, PartialEq, Eq)]
struct FileTime {
    seconds: i64,
    nanoseconds: i64,
}

impl Stamp {
    pub fn of(metadata: &Metadata) -> Self {
        Self {
            device: metadata.dev(),
            inode: metadata.ino(),
            length: metadata.len(),
            changed: FileTime {
                seconds: metadata.ctime(),
                nanoseconds: metadata.ctime_nsec(),
            },
            modified: FileTime {
                seconds: metadata.mtime(),
                nanoseconds: metadata.mtime_nsec(),
            },
        }
    }

    /// Whether the file's last write is over, and its next will get another time. Only then does
    /// an equal stamp mean equal content. Git calls a file that fails this test "racily clean".
    pub fn is_reliable(self, now: SystemTime) -> bool {
        let FileTime {
            seconds,
            nanoseconds,
        } = self.changed;
        let tick = if nanoseconds == 0 {
            COARSE_CLOCK_TICK
        } else {
            CLOCK_TICK
        };
        // A write is timed when it begins.
        let writing = Duration::from_micros(self.length / BYTES_WRITTEN_PER_MICROSECOND);
        let changed = Duration::new(seconds.max(0) as u64, nanoseconds as u32);
        now.duration_since(UNIX_EPOCH)
            .is_ok_and(|now| now.saturating_sub(changed) > tick + writing)
    }
}

/// Reads a regular file of at most `limit` bytes into `buffer`, in place of what that held.
pub fn read_bounded(path: &Path, limit: u64, buffer: &mut Vec<u8>) -> io::Result<FileIdentity> {
    // Opening a pipe would wait for a writer for ever.
    let metadata = fs::metadata(path)?;
    if !metadata.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    if metadata.len() > limit {
        return Err(too_large(limit));
    }
    buffer.clear();
    buffer.try_reserve_exact(metadata.len() as usize)?;
    // The file may have grown since. One byte more than the limit shows that.
    let length = fs::File::open(path)?
        .take(limit.saturating_add(1))
        .read_to_end(buffer)?;
    if length as u64 > limit {
        return Err(too_large(limit));
    }
    Ok(FileIdentity::of(&metadata))
}

fn too_large(limit: u64) -> io::Error {
    io::Error::other(format!(
        "it is larger than the limit of {limit} bytes for a file"
    ))
}

/// The hash of a regular file's first `limit` bytes, which are never all in memory at once.
pub fn hash_file(path: &Path, limit: u64) -> io::Result<blake3::Hash> {
    let file = fs::File::open(path)?;
    let mut hasher = blake3::Hasher::new();
    hasher.update_reader(file.take(limit))?;
    Ok(hasher.finalize())
}
