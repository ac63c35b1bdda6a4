//! Requests made up from the names in the files: the cross product of the known tenants, subjects,
//! roles and groups with every action on every type and stored resource.
//!
//! The search gives a few examples. This lists the known subjects that a change touches.

use std::collections::{BTreeMap, BTreeSet};

use super::differ::Differ;
use super::report::RequestSource;
use crate::analysis::actions_by_type;
use crate::analysis::proof::Changes;
use crate::engine::Snapshot;
use crate::model::policy::Entity;
use crate::model::request::{Request, Resource, Subject};
use crate::model::text::Text;

/// Crossing stops before it passes this many requests, and the report says so.
const MAX_CROSSED: usize = 2_000_000;
/// The id of a subject or resource that no file names.
const STRANGER: &str = "(any)";

impl Differ<'_> {
    /// Compares the crossed requests, but for the types that are proved to be unchanged.
    pub fn cross(&mut self, changes: &Changes<'_>) {
        if changes.is_proved_same() {
            return;
        }
        let actions_by_type = self.actions_of_both();
        let subjects = subjects(self.snapshots);
        let tenants = tenants(self.snapshots);

        let mut crossed = 0;
        for (kind, actions) in &actions_by_type {
            if changes.is_proved_same_on(kind) {
                continue;
            }
            let ids = resource_ids(self.snapshots, kind);
            for tenant in &tenants {
                for subject in &subjects {
                    crossed += actions.len() * ids.len();
                    if crossed > MAX_CROSSED {
                        self.report.not_covered.push(format!(
                            "type `{kind}` and those after it: \
                             crossing stops at {MAX_CROSSED} requests"
                        ));
                        return;
                    }
                    let request = Request {
                        subject: Some(subject.clone()),
                        tenant: tenant.clone(),
                        ..Request::default()
                    };
                    self.cross_subject(request, kind, actions, &ids);
                }
            }
        }
    }

    /// Compares `request`, which has a subject and a tenant, with each action on each resource.
    fn cross_subject(
        &mut self,
        mut request: Request,
        kind: &Text,
        actions: &BTreeSet<Text>,
        ids: &[&str],
    ) {
        for action in actions {
            request.action = Some(action.clone());
            for &id in ids {
                request.resource = Some(Resource {
                    kind: kind.clone(),
                    id: id.into(),
                    ..Resource::default()
                });
                self.compare(&request, None, || RequestSource::Files);
            }
        }
    }

    /// The types of either snapshot, with their actions.
    fn actions_of_both(&mut self) -> BTreeMap<Text, BTreeSet<Text>> {
        let mut merged: BTreeMap<Text, BTreeSet<Text>> = BTreeMap::new();
        for snapshot in self.snapshots {
            let Ok(listed) = actions_by_type(snapshot, None) else {
                let gap = "the types and actions, of which there are too many to cross";
                self.report.not_covered.push(gap.to_owned());
                continue;
            };
            for (kind, actions) in listed {
                merged.entry(kind).or_default().extend(actions);
            }
        }
        merged
    }
}

/// A stranger, a stranger with each role and with each group, and each subject that a file names.
fn subjects(snapshots: [&Snapshot; 2]) -> Vec<Subject> {
    let mut roles: BTreeSet<&Text> = BTreeSet::new();
    let mut groups: BTreeSet<&Text> = BTreeSet::new();
    let mut named: BTreeSet<Entity> = BTreeSet::new();
    for snapshot in snapshots {
        roles.extend(snapshot.role_names());
        groups.extend(snapshot.group_names());
        named.extend(snapshot.known_subjects());
    }

    let stranger = || Subject {
        id: STRANGER.into(),
        ..Subject::default()
    };
    let mut subjects = vec![stranger()];
    for role in roles {
        subjects.push(Subject {
            roles: vec![role.clone()].into(),
            ..stranger()
        });
    }
    for group in groups {
        subjects.push(Subject {
            groups: vec![group.clone()],
            ..stranger()
        });
    }
    for Entity { kind, id } in named {
        subjects.push(Subject {
            kind,
            id,
            ..Subject::default()
        });
    }
    subjects
}

/// No tenant, and each that a file names.
fn tenants(snapshots: [&Snapshot; 2]) -> BTreeSet<Option<Text>> {
    let mut tenants = BTreeSet::from([None]);
    for snapshot in snapshots {
        for name in snapshot.tenant_names() {
            tenants.insert(Some(name.clone()));
        }
    }
    tenants
}

/// The ids of this type that either snapshot knows, and then one that neither does.
fn resource_ids<'s>(snapshots: [&'s Snapshot; 2], kind: &'s str) -> Vec<&'s str> {
    let known: BTreeSet<&str> = snapshots
        .iter()
        .flat_map(|snapshot| snapshot.resource_ids(kind))
        .collect();
    known.into_iter().chain([STRANGER]).collect()
}
