//! Asks sayso whether a user may edit a document: cargo run --example check -- ADDRESS USER

use std::process::ExitCode;
use std::time::Duration;

use sayso::v1::decision_service_client::DecisionServiceClient;
use sayso::v1::{CheckRequest, Resource, Subject};
use tonic::transport::{Channel, Endpoint};

const DEADLINE: Duration = Duration::from_secs(1);

async fn may_edit(
    mut client: DecisionServiceClient<Channel>,
    user: String,
    document: &str,
) -> bool {
    let request = CheckRequest {
        subject: Some(Subject {
            id: user,
            ..Default::default()
        }),
        action: Some("edit".into()),
        resource: Some(Resource {
            r#type: "doc".into(),
            id: document.into(),
            ..Default::default()
        }),
        ..Default::default()
    };
    match client.check(request).await.map(tonic::Response::into_inner) {
        // This program carries out no obligations, so it must not act on an answer that has any.
        Ok(answer) => answer.allowed && answer.obligations.is_empty(),
        Err(status) => {
            eprintln!("no answer ({:?}), which counts as a denial", status.code());
            false
        }
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<ExitCode, Box<dyn std::error::Error>> {
    let (address, user) = std::env::args()
        .nth(1)
        .zip(std::env::args().nth(2))
        .ok_or("give ADDRESS and USER")?;
    let url = if address.starts_with("unix:") {
        address
    } else {
        format!("http://{address}")
    };
    let channel = Endpoint::from_shared(url)?
        .connect_timeout(DEADLINE)
        .timeout(DEADLINE)
        .connect_lazy();
    let allowed = may_edit(DecisionServiceClient::new(channel), user, "plan").await;
    println!("{}", if allowed { "allowed" } else { "denied" });
    Ok(if allowed {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}
