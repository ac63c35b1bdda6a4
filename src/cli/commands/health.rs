//! `sayso health`

use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;

use crate::cli::Outcome;
use crate::cli::backend::ServerFlags;
use crate::cli::show::{self, GREEN, RED, paint};

#[derive(clap::Args)]
#[command(
    after_help = "Without --server it asks the first address of SAYSO_LISTEN, or else 127.0.0.1:7470."
)]
pub struct Flags {
    /// Print JSON, for programs
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    server: ServerFlags,
}

pub fn run(flags: &Flags) -> Outcome {
    let remote = flags.server.connect()?;
    let response = remote
        .call(HealthClient::new(remote.channel.clone()).check(HealthCheckRequest::default()))?;
    let is_serving = response.status() == ServingStatus::Serving;
    match is_serving {
        _ if flags.json => show::print_json(&serde_json::json!({ "serving": is_serving })),
        true => show::print(&(paint(GREEN, "serving") + "\n")),
        false => show::print(&(paint(RED, "not serving") + "\n")),
    }?;
    Ok(is_serving)
}
