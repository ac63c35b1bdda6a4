//! Requests made up from the files: every known subject, role and group, with every action on every type.

use std::collections::{BTreeMap, BTreeSet};

use super::Differ;
use crate::analysis::proof::Changes;
use crate::engine::Snapshot;
use crate::model::policy::Entity;
use crate::model::request::{Request, Resource, Subject};
use crate::model::text::Text;

const MAX_CROSSED: usize = 2_000_000;
/// The id of a subject or resource that no file names.
const STRANGER: &str = "(any)";

impl Differ<'_> {
    /// It leaves out the types on which the search has proved that nothing changes.
    pub fn cross(&mut self, changes: &Changes<'_>) {
        if changes.is_proved_same() {
            return;
        }
        let snapshots = self.snapshots;
        let mut actions: BTreeMap<Text, BTreeSet<Text>> = BTreeMap::new();
        for snapshot in snapshots {
            match crate::analysis::actions_by_type(snapshot, None) {
                Ok(listed) => listed
                    .into_iter()
                    .for_each(|(kind, listed)| actions.entry(kind).or_default().extend(listed)),
                Err(_) => self
                    .report
                    .not_covered
                    .push("the types and actions, of which there are too many to cross".to_owned()),
            }
        }
        let (subjects, tenants, mut crossed) = (subjects(snapshots), tenants(snapshots), 0);
        for (kind, actions) in actions
            .iter()
            .filter(|(kind, _)| !changes.is_proved_same_on(kind))
        {
            let ids: BTreeSet<&str> = snapshots
                .iter()
                .flat_map(|snapshot| snapshot.resource_ids(kind))
                .collect();
            for (tenant, subject) in tenants
                .iter()
                .flat_map(|tenant| subjects.iter().map(move |subject| (tenant, subject)))
            {
                crossed += actions.len() * (ids.len() + 1);
                if crossed > MAX_CROSSED {
                    return self.report.not_covered.push(format!(
                        "type `{kind}` and those after it: crossing stops at {MAX_CROSSED} requests"
                    ));
                }
                let mut request = Request {
                    subject: Some(subject.clone()),
                    tenant: tenant.clone(),
                    ..Request::default()
                };
                for action in actions {
                    request.action = Some(action.clone());
                    for id in ids.iter().copied().chain([STRANGER]) {
                        request.resource = Some(Resource {
                            kind: kind.clone(),
                            id: id.into(),
                            ..Resource::default()
                        });
                        self.request(&request, None, || "the files".to_owned());
                    }
                }
            }
        }
    }
}

/// Each subject that a file names, one stranger, and one stranger with each role and each group.
fn subjects(snapshots: [&Snapshot; 2]) -> Vec<Subject> {
    let named: BTreeSet<Entity> = snapshots
        .iter()
        .flat_map(|snapshot| snapshot.known_subjects())
        .collect();
    let roles: BTreeSet<&Text> = snapshots
        .iter()
        .flat_map(|snapshot| snapshot.role_names())
        .collect();
    let groups: BTreeSet<&Text> = snapshots
        .iter()
        .flat_map(|snapshot| snapshot.group_names())
        .collect();
    let stranger = || Subject {
        id: STRANGER.into(),
        ..Subject::default()
    };
    let strangers = roles.into_iter().map(|role| Subject {
        roles: vec![role.clone()].into(),
        ..stranger()
    });
    let strangers = strangers.chain(groups.into_iter().map(|group| Subject {
        groups: vec![group.clone()],
        ..stranger()
    }));
    [stranger()]
        .into_iter()
        .chain(strangers)
        .chain(named.into_iter().map(|Entity { kind, id }| Subject {
            kind,
            id,
            ..Subject::default()
        }))
        .collect()
}

fn tenants(snapshots: [&Snapshot; 2]) -> BTreeSet<Option<Text>> {
    [None]
        .into_iter()
        .chain(
            snapshots
                .iter()
                .flat_map(|snapshot| snapshot.tenant_names())
                .cloned()
                .map(Some),
        )
        .collect()
}
