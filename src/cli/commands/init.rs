//! `sayso init`

use std::fs;
use std::io::Write;
use std::path::PathBuf;

use crate::cli::{Failure, Outcome, show};

macro_rules! embedded {
    ($($name:literal),+) => { [$(($name, include_str!(concat!("../../../policies/", $name)))),+] };
}

/// Denies come first, so that a sidecar that watches the directory never sees a grant without them.
const FILES: [(&str, &str); 6] = embedded!(
    "safety.yaml",
    "settings.yaml",
    "catalogue.yaml",
    "people.yaml",
    "documents.yaml",
    "documents_test.yaml"
);

#[derive(clap::Args)]
pub struct Flags {
    /// Where to write it
    #[arg(value_name = "DIR", default_value = "policies")]
    directory: PathBuf,
    /// Print JSON, for programs
    #[arg(long)]
    json: bool,
}

pub fn run(flags: &Flags) -> Outcome {
    let paths = FILES.map(|(name, _)| flags.directory.join(name));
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
        show::print_json(
            &serde_json::json!({ "written": paths.map(|path| path.to_string_lossy().into_owned()) }),
        )?;
        return Ok(true);
    }
    let directory = flags.directory.to_string_lossy();
    let directory = show::plain(&directory);
    show::print(&format!(
        "Wrote {} files to {directory}. Next:\n  sayso test {directory}\n  sayso check --policies {directory} --subject ana --action edit --resource doc:plan --explain\n  sayso serve --policies {directory}\n",
        FILES.len()
    ))?;
    Ok(true)
}
