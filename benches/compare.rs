//! `cargo bench [-- SECTION…]`: builds the peers, which live in a package of their own, and runs the comparison.

use std::path::Path;
use std::process::{Command, ExitCode};

fn main() -> std::io::Result<ExitCode> {
    // `cargo test --all-targets` runs benchmarks too, without this flag.
    if !std::env::args().any(|argument| argument == "--bench") {
        return Ok(ExitCode::SUCCESS);
    }
    let peers = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/peers");
    let cargo = |arguments: &str| {
        let mut command = Command::new(env!("CARGO"));
        command
            .current_dir(&peers)
            .env("CARGO_TARGET_DIR", peers.join("target"))
            .args(arguments.split(' '));
        command
    };
    let sections = std::env::args()
        .skip(1)
        .filter(|argument| argument != "--bench");
    let is_done = cargo("build --profile server --package bare-tonic --example bare-tonic")
        .status()?
        .success()
        && cargo("run --release --example peers --")
            .arg(env!("CARGO_BIN_EXE_sayso"))
            .args(sections)
            .status()?
            .success();
    Ok(if is_done {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}
