//! Asks a real sidecar for plans.

use sayso::v1::{self, PlanResourcesRequest, PlanResourcesResponse};
use serde_json::Value;

use crate::support::*;

/// The request for a plan that has the subject, action, type and context of a JSON request.
pub fn planning(request: &Value, sql: Option<v1::SqlOptions>) -> PlanResourcesRequest {
    let wire = to_wire(request);
    PlanResourcesRequest {
        subject: wire.subject,
        action: wire.action.unwrap(),
        token: wire.token,
        resource_type: wire.resource.unwrap().r#type,
        context: wire.context,
        tenant: wire.tenant.unwrap_or_default(),
        application: wire.application.unwrap_or_default(),
        relationships: wire.relationships,
        sql,
    }
}

/// A plan for each request, or `None` where a rule cannot be expressed. Any other error fails the
/// test.
pub fn plans(
    dir: &Dir,
    requests: &[Value],
    sql: Option<&v1::SqlOptions>,
) -> Vec<Option<PlanResourcesResponse>> {
    block_on(async {
        let sidecar = Sidecar::start(dir.path(), "").await;
        let mut plans = Vec::new();
        for request in requests {
            let request = planning(request, sql.cloned());
            match sidecar.client().plan_resources(request).await {
                Ok(plan) => plans.push(Some(plan.into_inner())),
                Err(status) if is_refusal(&status) => plans.push(None),
                Err(status) => panic!("{status:?}"),
            }
        }
        plans
    })
}

fn is_refusal(status: &tonic::Status) -> bool {
    status.code() == tonic::Code::FailedPrecondition && status.message().starts_with("rule `")
}
