//! Plans and permissions as JSON, with the fields of their gRPC messages.

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::reply::{Reply, ok};
use crate::model::answer::{Plan, SqlOptions};
use crate::model::request::{Request, Resource, Subject, Token};
use crate::model::text::Text;
use crate::model::value::Map;
use crate::server::call::ServerCall;
use crate::server::error::CallError;
use crate::server::method::Method;

/// One of the two routes.
#[derive(Clone, Copy)]
pub enum Listing {
    Plan,
    Permissions,
}

/// The body of either route. Each refuses the fields that only the other takes.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Form {
    subject: Option<Subject>,
    token: Option<Token>,
    action: Option<Text>,
    resource: Option<Resource>,
    resource_type: Text,
    context: Map,
    tenant: Option<Text>,
    application: Option<Text>,
    relationships: Vec<Text>,
    sql: Option<SqlOptions>,
}

/// The answer of the plan's route.
#[derive(Serialize)]
struct Planned<'a> {
    #[serde(flatten)]
    plan: Plan,
    revision: &'a str,
}

impl Listing {
    pub fn at(path: &str) -> Option<Self> {
        match path {
            "/sayso/v1/plan" => Some(Self::Plan),
            "/sayso/v1/permissions" => Some(Self::Permissions),
            _ => None,
        }
    }

    pub fn method(self) -> Method {
        match self {
            Self::Plan => Method::PlanResources,
            Self::Permissions => Method::ListPermissions,
        }
    }

    pub async fn answer(
        self,
        call: &ServerCall,
        body: &[u8],
        request_id: Option<Text>,
    ) -> Result<Reply, CallError> {
        let Form {
            subject,
            token,
            action,
            resource,
            resource_type,
            context,
            tenant,
            application,
            relationships,
            sql,
        } = serde_json::from_slice(body)?;

        let request = Request {
            subject,
            token,
            action,
            resource,
            context,
            tenant,
            application,
            relationships,
            request_id,
            ..Request::default()
        };
        let mut request = request.checked()?;
        let snapshot = &call.snapshot;
        let refuse = |why: &str| Err(CallError::Invalid(why.to_owned()));
        match self {
            Self::Permissions if request.action.is_some() || sql.is_some() => {
                refuse("`action` and `sql` are for a plan")
            }
            Self::Permissions => {
                let permissions = call.permissions(request, &resource_type).await?;
                ok(&json!({ "permissions": permissions, "revision": snapshot.revision }))
            }
            Self::Plan if request.resource.is_some() => {
                refuse("a plan takes `resource_type`, and no `resource`")
            }
            Self::Plan => {
                request.resource = Some(Resource::to_plan(resource_type)?);
                ok(&Planned {
                    plan: call.plan(request, sql.as_ref()).await?,
                    revision: &snapshot.revision,
                })
            }
        }
    }
}
