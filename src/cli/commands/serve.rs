//! `sayso serve`: the sidecar. Its flags are the server's own [`Config`].

use crate::cli::directory::located;
use crate::cli::exit::{CommandResult, Exit};
use crate::cli::failure::Failure;
use crate::server::{self, Config, StartError};

/// Returns when the sidecar has stopped.
pub fn run(config: &Config) -> CommandResult {
    match server::run(config) {
        Ok(()) => Ok(Exit::Yes),
        Err(StartError::Policies(errors)) => Err(Failure::Files(located(&config.policies, errors))),
        Err(StartError::Other(message)) => Err(Failure::Message(message)),
    }
}
