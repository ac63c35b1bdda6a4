//! `sayso serve`

use crate::cli::backend::located;
use crate::cli::{Failure, Outcome};
use crate::server::{self, Config, StartError};

pub fn run(config: &Config) -> Outcome {
    server::run(config)
        .map(|()| true)
        .map_err(|error| match error {
            StartError::Policies(diagnostics) => {
                Failure::Files(located(&config.policies, diagnostics))
            }
            StartError::Other(message) => Failure::Message(message),
        })
}
