//! `sayso completions`: a script that teaches a shell sayso's commands and flags.

use std::io::Write;

use crate::cli::exit::{CommandResult, Exit};

#[derive(clap::Args)]
pub struct Flags {
    /// The shell
    shell: clap_complete::Shell,
}

/// `sayso` is clap's description of the whole command line.
pub fn run(flags: &Flags, mut sayso: clap::Command) -> CommandResult {
    // Through a buffer, since the generator panics if it cannot write.
    let mut script = Vec::new();
    clap_complete::generate(flags.shell, &mut sayso, "sayso", &mut script);
    std::io::stdout().write_all(&script)?;
    Ok(Exit::Yes)
}
