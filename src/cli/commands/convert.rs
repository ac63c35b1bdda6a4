//! `sayso convert`: a file of any format as native YAML.
//!
//! Standard output has the YAML alone, so that it can go to a file. Errors and warnings about the
//! original go to standard error.

use std::io::Write;
use std::path::PathBuf;

use crate::cli::exit::{CommandResult, Exit};
use crate::cli::failure::Failure;
use crate::cli::show;
use crate::model::source::Diagnostic;
use crate::read::syntax::Syntax;
use crate::read::{self, FileKind};
use crate::server::FileLimits;
use crate::store::read_bounded;
use crate::tools;

#[derive(clap::Args)]
pub struct Flags {
    /// A policy file in any format
    file: PathBuf,
    #[command(flatten)]
    files: FileLimits,
}

pub fn run(flags: &Flags) -> CommandResult {
    let mut bytes = Vec::new();
    read_bounded(&flags.file, flags.files.limits().file_bytes, &mut bytes)
        .map_err(|error| Failure::of_file("read", &flags.file, &error))?;
    let name = flags.file.to_string_lossy();
    if read::purpose(&name) != Some(FileKind::Policies) || Syntax::of(&name) == Some(Syntax::Fga) {
        return Err(Failure::Message(format!(
            "{name} is not a policy file: \
             one ends in .json, .jsonc, .yaml or .yml, and is no test suite"
        )));
    }

    let diagnostics = show::diagnostics(&diagnostics_of(&name, bytes.clone()));
    anstream::stderr().write_all(diagnostics.as_bytes())?;
    // Whatever keeps it from being converted has just been printed.
    let Ok(yaml) = tools::convert(&name, bytes) else {
        return Ok(Exit::No);
    };
    std::io::stdout().write_all(yaml.as_bytes())?;
    Ok(Exit::Yes)
}

/// What reading the file on its own finds, with the slips that no comment allows.
fn diagnostics_of(name: &str, bytes: Vec<u8>) -> Vec<Diagnostic> {
    let file = read::read_file(name, bytes);
    let mut diagnostics = file.diagnostics.clone();
    for slip in file.slips.iter() {
        if !file.source.allows(slip.at.line, slip.code.name()) {
            diagnostics.push(file.warning(slip));
        }
    }
    diagnostics
}
