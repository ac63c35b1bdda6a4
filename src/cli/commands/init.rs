//! `sayso init`: a small working directory to start from.
//!
//! It is the repository's own `policies/`, built into the binary. Nothing is ever overwritten.

use std::fs;
use std::io::Write;
use std::path::PathBuf;

use serde_json::json;

use crate::cli::directory::DEFAULT_DIRECTORY;
use crate::cli::exit::{CommandResult, Exit};
use crate::cli::failure::Failure;
use crate::cli::show;

/// The name and the text of a file of the repository's `policies/`.
macro_rules! starter {
    ($name:literal) => {
        ($name, include_str!(concat!("../../../policies/", $name)))
    };
}

/// INVARIANT: denies come first, so that a sidecar that watches the directory never sees a grant
/// without them.
const FILES: [(&str, &str); 6] = [
    starter!("safety.yaml"),
    starter!("settings.yaml"),
    starter!("catalogue.yaml"),
    starter!("people.yaml"),
    starter!("documents.yaml"),
    starter!("documents_test.yaml"),
];

#[derive(clap::Args)]
pub struct Flags {
    /// Where to write it
    #[arg(value_name = "DIR", default_value = DEFAULT_DIRECTORY)]
    directory: PathBuf,
    /// Print JSON, for programs
    #[arg(long)]
    json: bool,
}

pub fn run(flags: &Flags) -> CommandResult {
    let paths = FILES.map(|(name, _)| flags.directory.join(name));
    // Unlike `exists`, this also finds a link that leads nowhere.
    if let Some(taken) = paths.iter().find(|path| path.symlink_metadata().is_ok()) {
        return Err(Failure::Message(format!(
            "{} already exists, so nothing was written; name a new directory",
            taken.display()
        )));
    }
    fs::create_dir_all(&flags.directory)
        .map_err(|error| Failure::of_file("create", &flags.directory, &error))?;
    for (path, (_, text)) in paths.iter().zip(FILES) {
        fs::File::create_new(path)
            .and_then(|mut file| file.write_all(text.as_bytes()))
            .map_err(|error| Failure::of_file("write", path, &error))?;
    }

    if flags.json {
        let written = paths.map(|path| path.to_string_lossy().into_owned());
        show::print_json(&json!({ "written": written }))?;
    } else {
        show::print(&next_steps(&flags.directory.to_string_lossy()))?;
    }
    Ok(Exit::Yes)
}

fn next_steps(directory: &str) -> String {
    let directory = show::plain(directory);
    let request = "--subject ana --action edit --resource doc:plan";
    let mut text = format!("Wrote {} files to {directory}. Next:\n", FILES.len());
    text += &format!("  sayso test {directory}\n");
    text += &format!("  sayso check --policies {directory} {request} --explain\n");
    text += &format!("  sayso serve --policies {directory}\n");
    text
}
