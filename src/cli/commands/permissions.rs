//! `sayso permissions`

use anstyle::Style;

use serde_json::json;

use crate::cli::backend::{Backend, BackendFlags};
use crate::cli::request_flags::RequestFlags;
use crate::cli::show::{self, GREEN, RED, YELLOW};
use crate::cli::{Failure, Outcome};
use crate::decider::Unobserved;
use crate::model::answer::{Access, Permission, Reason};
use crate::model::request::Request;
use crate::wire::permission_from_wire;

#[derive(clap::Args)]
#[command(
    after_help = "--type narrows the list to one type. With --resource, it is what `check` answers for each action."
)]
pub struct Flags {
    /// Print JSON, for programs
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    backend: BackendFlags,
    #[command(flatten)]
    request: RequestFlags,
}

pub fn run(flags: Flags) -> Outcome {
    let mut request = flags.request.request()?;
    let only = request
        .resource
        .take_if(|_| !flags.request.name_a_resource())
        .map(|resource| resource.kind.into())
        .unwrap_or_default();
    let backend = flags.backend.open()?;
    let request = backend.with_claims_as_token(request)?;
    let (mut permissions, revision) = ask(&backend, &request, only)?;
    permissions.retain(|permission| {
        request
            .action
            .as_ref()
            .is_none_or(|action| permission.action == *action)
    });
    match &permissions[..] {
        _ if flags.json => {
            show::print_json(&json!({ "permissions": permissions, "revision": revision }))
        }
        [] => show::print("Neither the catalogue nor a rule names an action to list.\n"),
        _ => show::print(&show::table(
            ["TYPE", "ACTION", "ACCESS", "POLICY", "VIA", "WHEN"],
            permissions.into_iter().map(row).collect(),
        )),
    }?;
    Ok(true)
}

fn ask(
    backend: &Backend,
    request: &Request,
    only: String,
) -> Result<(Vec<Permission>, String), Failure> {
    match backend {
        Backend::Local(local) => {
            let permissions = local.wait(local.decider.permissions(
                local.scope(),
                request.clone(),
                &only,
                &mut Unobserved,
            ))?;
            Ok((permissions, local.snapshot.revision.to_string()))
        }
        Backend::Remote(remote) => {
            let response =
                remote.call(remote.client().list_permissions(request.to_listing(only)))?;
            Ok((
                response
                    .permissions
                    .into_iter()
                    .map(permission_from_wire)
                    .collect(),
                response.revision,
            ))
        }
    }
}

fn row(permission: Permission) -> [(Style, String); 6] {
    let access = match permission.access {
        Access::Allowed => (GREEN, "allowed".to_owned()),
        Access::Denied => (RED, "denied".to_owned()),
        Access::Conditional => (YELLOW, "conditional".to_owned()),
    };
    let mut needs: Vec<&str> = permission
        .errors
        .iter()
        .map(|error| error.attribute.as_str())
        .collect();
    if !permission.challenge.is_empty() {
        needs = vec![&permission.challenge];
    }
    needs.retain(|need| !need.is_empty());
    needs.sort_unstable();
    needs.dedup();
    let when = match permission.errors.first() {
        Some(error) if permission.reason == Reason::InvalidToken => error.message.clone(),
        _ if needs.is_empty() => permission.condition,
        _ => format!("needs {}", needs.join(", ")),
    };
    let via = permission
        .via
        .map(|via| via.to_string())
        .unwrap_or_default();
    let cell = |text: String| (Style::new(), text);
    [
        cell(permission.resource_type.into()),
        cell(permission.action.into()),
        access,
        cell(permission.policy_id.into()),
        cell(via),
        cell(when),
    ]
}
