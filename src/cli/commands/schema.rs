//! `sayso schema`: the JSON Schema of policies, data and test suites.

use crate::cli::exit::{CommandResult, Exit};
use crate::cli::show;
use crate::tools;

#[derive(clap::Args)]
pub struct Flags {
    /// Changes nothing, since the schema is JSON
    #[arg(long)]
    json: bool,
}

pub fn run() -> CommandResult {
    show::print(&format!("{:#}\n", tools::schema()))?;
    Ok(Exit::Yes)
}
