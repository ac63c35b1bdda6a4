//! `sayso completions`

use std::io::Write;

use clap::CommandFactory;

use crate::cli::{Cli, Outcome};

#[derive(clap::Args)]
pub struct Flags {
    /// The shell
    shell: clap_complete::Shell,
}

pub fn run(flags: &Flags) -> Outcome {
    // Through a buffer, since the generator panics if it cannot write.
    let mut script = Vec::new();
    clap_complete::generate(flags.shell, &mut Cli::command(), "sayso", &mut script);
    std::io::stdout().write_all(&script)?;
    Ok(true)
}
