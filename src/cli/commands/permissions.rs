//! `sayso permissions`: what a subject may do, for each type and action.

use serde_json::json;

use crate::cli::backend::{Backend, BackendFlags};
use crate::cli::exit::{CommandResult, Exit};
use crate::cli::failure::Failure;
use crate::cli::request_flags::RequestFlags;
use crate::cli::show::{self, Cell, GREEN, RED, YELLOW};
use crate::decider::Unobserved;
use crate::model::answer::{Access, Permission, Reason};
use crate::model::request::Request;
use crate::wire::permission_from_wire;

#[derive(clap::Args)]
#[command(
    after_help = "--type narrows the list to one type. With --resource, it is what `check` \
                  answers for each action."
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

/// The permissions, and the revision of the policies that gave them.
struct Listing {
    permissions: Vec<Permission>,
    revision: String,
}

pub fn run(flags: &Flags) -> CommandResult {
    let mut request = flags.request.request()?;
    // `--type` alone narrows the list, and names no resource to ask about.
    let mut only_type = String::new();
    if flags.request.name_only_a_type()
        && let Some(resource) = request.resource.take()
    {
        only_type = resource.kind.into();
    }
    let backend = flags.backend.open()?;
    let request = backend.with_claims_as_token(request)?;
    let Listing {
        mut permissions,
        revision,
    } = ask(&backend, &request, only_type)?;
    if let Some(action) = &request.action {
        permissions.retain(|permission| permission.action == *action);
    }

    if flags.json {
        show::print_json(&json!({ "permissions": permissions, "revision": revision }))?;
    } else if permissions.is_empty() {
        show::print("Neither the catalogue nor a rule names an action to list.\n")?;
    } else {
        let headings = ["TYPE", "ACTION", "ACCESS", "POLICY", "VIA", "WHEN"];
        show::print(&show::table(headings, permissions.iter().map(row)))?;
    }
    Ok(Exit::Yes)
}

/// `only_type` is empty for all types.
fn ask(backend: &Backend, request: &Request, only_type: String) -> Result<Listing, Failure> {
    match backend {
        Backend::Local(local) => {
            let permissions = local.wait(local.decider.permissions(
                local.scope(),
                request.clone(),
                &only_type,
                &mut Unobserved,
            ))?;
            Ok(Listing {
                permissions,
                revision: local.snapshot.revision.to_string(),
            })
        }
        Backend::Remote(remote) => {
            let request = request.to_listing(only_type);
            let response = remote.call(remote.client().list_permissions(request))?;
            let permissions = response
                .permissions
                .into_iter()
                .map(permission_from_wire)
                .collect();
            Ok(Listing {
                permissions,
                revision: response.revision,
            })
        }
    }
}

fn row(permission: &Permission) -> [Cell; 6] {
    let access = match permission.access {
        Access::Allowed => Cell::styled(GREEN, "allowed"),
        Access::Denied => Cell::styled(RED, "denied"),
        Access::Conditional => Cell::styled(YELLOW, "conditional"),
    };
    let via = permission.via.as_ref().map(ToString::to_string);
    [
        Cell::new(permission.resource_type.as_str()),
        Cell::new(permission.action.as_str()),
        access,
        Cell::new(permission.policy_id.as_str()),
        Cell::new(via.unwrap_or_default()),
        Cell::new(when(permission)),
    ]
}

/// What access depends on: a valid token, a challenge, missing attributes, or else the condition.
fn when(permission: &Permission) -> String {
    if permission.reason == Reason::InvalidToken
        && let Some(error) = permission.errors.first()
    {
        return error.message.clone();
    }
    if !permission.challenge.is_empty() {
        return format!("needs {}", permission.challenge);
    }
    let mut missing: Vec<&str> = permission
        .errors
        .iter()
        .map(|error| error.attribute.as_str())
        .filter(|attribute| !attribute.is_empty())
        .collect();
    if missing.is_empty() {
        return permission.condition.clone();
    }
    missing.sort_unstable();
    missing.dedup();
    format!("needs {}", missing.join(", "))
}
