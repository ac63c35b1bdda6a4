//! `sayso schema`

use crate::cli::{Outcome, show};

#[derive(clap::Args)]
pub struct Flags {
    /// Changes nothing, since the schema is JSON
    #[arg(long)]
    json: bool,
}

pub fn run() -> Outcome {
    show::print(&format!("{:#}\n", crate::tools::schema()))?;
    Ok(true)
}
