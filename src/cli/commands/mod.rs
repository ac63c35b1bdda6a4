//! One file for each command.

pub mod check;
mod check_http;
pub mod completions;
pub mod convert;
pub mod diff;
pub mod eval;
pub mod health;
pub mod init;
pub mod lint;
pub mod permissions;
pub mod plan;
pub mod schema;
pub mod serve;
pub mod status;
pub mod test;
pub mod try_policy;
pub mod validate;
pub mod who;

use std::path::{Path, PathBuf};

use super::Failure;
use super::backend::load;
use crate::engine::Snapshot;
use crate::model::source::Diagnostic;
use crate::server::FileLimits;

/// The flags of a command that judges one directory.
#[derive(clap::Args)]
pub struct DirectoryFlags {
    /// The policy directory
    #[arg(value_name = "DIR", default_value = "policies")]
    directory: PathBuf,
    /// The same as DIR, as the other commands take it
    #[arg(long, value_name = "DIR", conflicts_with = "directory")]
    policies: Option<PathBuf>,
    /// Print JSON, for programs
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    files: FileLimits,
}

impl DirectoryFlags {
    fn directory(&self) -> &Path {
        self.policies.as_ref().unwrap_or(&self.directory)
    }

    /// Mistakes in the files are this command's findings. Without a directory it cannot run.
    fn load(&self) -> Result<Result<Snapshot, Vec<Diagnostic>>, Failure> {
        match load(self.directory(), &self.files) {
            Err(errors) if !self.directory().is_dir() => Err(errors.into()),
            loaded => Ok(loaded),
        }
    }
}
