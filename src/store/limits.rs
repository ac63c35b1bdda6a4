//! How much a directory may take to load.

/// The stack of every thread that parses files. It is enough for the deepest file that the reader
/// accepts, in an unoptimised build.
pub const READER_STACK_BYTES: usize = 16 << 20;

/// The limits that an operator can set. A directory that passes one is rejected.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// The size of one file.
    pub file_bytes: u64,
    /// The size of all the policy files and suites together.
    pub directory_bytes: u64,
    /// The resident size of the process. Any limit that the system sets holds as well.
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
