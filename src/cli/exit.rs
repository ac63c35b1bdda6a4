//! How a command ends, and the exit code that says so.

use std::process::ExitCode;

use super::failure::Failure;

/// What every command returns.
pub type CommandResult = Result<Exit, Failure>;

/// The answer of a command that could run.
#[derive(Clone, Copy)]
pub enum Exit {
    /// Yes, or fine: allowed, valid, all tests passed.
    Yes,
    /// No, or findings: denied, invalid, a test failed.
    No,
}

impl Exit {
    pub fn yes_if(condition: bool) -> Self {
        if condition { Self::Yes } else { Self::No }
    }
}

/// INVARIANT: scripts tell a denial from an error by these numbers.
pub fn exit_code(result: &CommandResult) -> ExitCode {
    ExitCode::from(match result {
        Ok(Exit::Yes) => 0,
        Ok(Exit::No) => 1,
        Err(_) => 2,
    })
}
