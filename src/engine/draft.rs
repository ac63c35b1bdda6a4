//! Compiling policies that are no part of the directory, or only one part of it, with its data.
//!
//! Each function here makes a small snapshot of its own, so the one that answers calls is never
//! touched.

use std::sync::Arc;

use super::compile;
use super::snapshot::{Snapshot, tidied};
use crate::model::file::File;
use crate::model::memory::{MemoryBudget, UNLIMITED};
use crate::model::policy::{Assignment, Policy};
use crate::model::source::{Diagnostic, Position};
use crate::model::text::{did_you_mean, quoted};

/// The policy to try.
#[derive(Clone, Copy)]
pub enum TriedPolicy<'a> {
    /// A policy of the directory, active or not, top-level or in a set.
    Id(&'a str),
    /// A file that holds one policy.
    Draft(&'a File),
}

/// One policy with a directory's data, ready for a [trial](super::trial).
pub struct Isolated {
    /// The policy is the only one here, so its number is 0.
    pub snapshot: Snapshot,
    /// The policy is assigned to nobody, and was compiled as if it were assigned to everyone. An
    /// author tries a policy before giving it to anyone, just as before making it active.
    pub(super) is_unassigned: bool,
}

impl Isolated {
    pub fn new(
        directory: &Snapshot,
        candidate: TriedPolicy<'_>,
        memory: &MemoryBudget<'_>,
    ) -> Result<Self, Vec<Diagnostic>> {
        let mut policy = match candidate {
            TriedPolicy::Id(id) => find(directory, id).map_err(|error| vec![*error])?,
            TriedPolicy::Draft(draft) => only_policy(directory, draft)?,
        };
        let is_unassigned = policy.assign.is_nobody();
        if is_unassigned {
            let assign = Assignment {
                to: None,
                except: policy.assign.except.clone(),
            };
            policy = Arc::new(Policy {
                assign,
                ..Policy::clone(&policy)
            });
        }
        Ok(Self {
            snapshot: directory.with_only(vec![policy], directory.files.clone(), memory),
            is_unassigned,
        })
    }
}

/// A snapshot with the policies and the warnings of `file`, and the data of `directory`.
pub fn compile_beside(directory: &Snapshot, file: &File) -> Result<Snapshot, Vec<Diagnostic>> {
    let warnings = tidied(compile::check_draft(
        &directory.files,
        &directory.graph,
        file,
    ));
    if warnings.iter().any(Diagnostic::is_error) {
        return Err(warnings);
    }
    let mut snapshot =
        directory.with_only(file.policies.clone(), directory.files.clone(), &UNLIMITED);
    snapshot.warnings = warnings;
    Ok(snapshot)
}

/// The policy with this id. The search is breadth first, so a top-level one comes before any in a
/// set.
fn find(directory: &Snapshot, id: &str) -> Result<Arc<Policy>, Box<Diagnostic>> {
    let mut all: Vec<&Arc<Policy>> = directory.policies().map(|(_, policy)| policy).collect();
    let mut next = 0;
    while let Some(&policy) = all.get(next) {
        if policy.id.item == id {
            return Ok(policy.clone());
        }
        all.extend(&policy.policies);
        next += 1;
    }
    let hint = did_you_mean(id, all.iter().map(|policy| policy.id.as_str()));
    let hint = hint.unwrap_or_else(|| {
        "a policy without an `id` goes by its file's path, less the extension".to_owned()
    });
    let message = format!("there is no policy {}", quoted(id));
    Err(Box::new(Diagnostic::unplaced(".", message, hint)))
}

/// The policy of a draft that has no mistakes, and holds nothing else.
fn only_policy(directory: &Snapshot, draft: &File) -> Result<Arc<Policy>, Vec<Diagnostic>> {
    let mut errors = draft.diagnostics.clone();
    errors.extend(compile::check_draft(
        &directory.files,
        &directory.graph,
        draft,
    ));
    errors.retain(Diagnostic::is_error);
    if !errors.is_empty() {
        return Err(tidied(errors));
    }
    // A role's permissions are a policy, and its declaration comes with them.
    let has_data = draft.data.has_more_than_roles() || draft.feeds_graph();
    match &draft.policies[..] {
        [policy] if !has_data => Ok(policy.clone()),
        _ => Err(vec![draft.error(
            Position::START,
            "a draft must be one policy and nothing else",
            "it is tried with the directory's data",
        )]),
    }
}
