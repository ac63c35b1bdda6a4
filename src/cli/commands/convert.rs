//! `sayso convert`

use std::io::Write;
use std::path::PathBuf;

use crate::cli::{Failure, Outcome, show};
use crate::read::syntax::Syntax;
use crate::read::{self, FileKind};
use crate::server::FileLimits;
use crate::store::read_bounded;

#[derive(clap::Args)]
pub struct Flags {
    /// A policy file in any format
    file: PathBuf,
    #[command(flatten)]
    files: FileLimits,
}

pub fn run(flags: &Flags) -> Outcome {
    let (name, mut bytes) = (flags.file.to_string_lossy(), Vec::new());
    read_bounded(&flags.file, flags.files.limits().file_bytes, &mut bytes)
        .map_err(|error| Failure::of_file("read", &flags.file, &error))?;
    if read::purpose(&name) != Some(FileKind::Policies) || Syntax::of(&name) == Some(Syntax::Fga) {
        return Err(Failure::Message(format!(
            "{name} is not a policy file: one ends in .json, .jsonc, .yaml or .yml, and is no test suite"
        )));
    }
    let file = read::read_file(&name, bytes.clone());
    let slips = file
        .slips
        .iter()
        .filter(|slip| !file.source.allows(slip.at.line, slip.code.name()));
    let slips = slips.map(|slip| file.warning(slip));
    anstream::stderr().write_all(
        show::diagnostics(&[file.diagnostics.clone(), slips.collect()].concat()).as_bytes(),
    )?;
    let Ok(yaml) = crate::tools::convert(&name, bytes) else {
        return Ok(false);
    };
    std::io::stdout().write_all(yaml.as_bytes())?;
    Ok(true)
}
