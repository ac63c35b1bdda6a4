//! The floor: a tonic server on one thread that decodes sayso's requests and answers a constant.

use tonic::{Request, Response, Status};

use self::v1::decision_service_server::{DecisionService, DecisionServiceServer};
use self::v1::{CheckRequest, CheckResponse};

#[allow(dead_code, clippy::enum_variant_names)]
mod v1 {
    tonic::include_proto!("sayso.v1");
}

struct Constant;

#[tonic::async_trait]
impl DecisionService for Constant {
    async fn check(&self, _: Request<CheckRequest>) -> Result<Response<CheckResponse>, Status> {
        Ok(Response::new(CheckResponse {
            allowed: true,
            ..CheckResponse::default()
        }))
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let address = std::env::args().nth(1).ok_or("give the address")?.parse()?;
    Ok(tonic::transport::Server::builder()
        .add_service(DecisionServiceServer::new(Constant))
        .serve(address)
        .await?)
}
