//! `sayso health`: whether a sidecar is serving, by gRPC's standard health check.

use serde_json::json;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;

use crate::cli::exit::{CommandResult, Exit};
use crate::cli::remote::ServerFlags;
use crate::cli::show::{self, GREEN, RED, paint};

#[derive(clap::Args)]
#[command(
    after_help = "Without --server it asks the first address of SAYSO_LISTEN, or else \
                  127.0.0.1:7470."
)]
pub struct Flags {
    /// Print JSON, for programs
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    server: ServerFlags,
}

pub fn run(flags: &Flags) -> CommandResult {
    let remote = flags.server.connect()?;
    let mut client = HealthClient::new(remote.channel.clone());
    let response = remote.call(client.check(HealthCheckRequest::default()))?;
    let is_serving = response.status() == ServingStatus::Serving;

    if flags.json {
        show::print_json(&json!({ "serving": is_serving }))?;
    } else if is_serving {
        show::print(&(paint(GREEN, "serving") + "\n"))?;
    } else {
        show::print(&(paint(RED, "not serving") + "\n"))?;
    }
    Ok(Exit::yes_if(is_serving))
}
