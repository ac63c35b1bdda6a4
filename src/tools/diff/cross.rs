//! Requests made up from the files: every known subject, role and group, with every action on every type.

use std::collections::{BTreeMap, BTreeSet};

use super::{ConditionChange, Differ, MAX_KEPT};
use crate::engine::Snapshot;
use crate::model::{Access, Entity, Request, Resource, Subject, Text};

const MAX_CROSSED: usize = 2_000_000;
/// The id of a subject or resource that no file names.
const STRANGER: &str = "(any)";

impl Differ<'_> {
    pub fn cross(&mut self) {
        let snapshots = self.snapshots;
        let mut actions: BTreeMap<Text, BTreeSet<Text>> = BTreeMap::new();
        for snapshot in snapshots {
            match snapshot.actions_by_type(None) {
                Ok(listed) => {
                    listed.into_iter().for_each(|(kind, listed)| actions.entry(kind).or_default().extend(listed))
                }
                Err(_) => self
                    .report
                    .not_covered
                    .push("the types and actions, of which there are too many to cross".to_owned()),
            }
        }
        let (subjects, tenants, mut crossed) = (subjects(snapshots), tenants(snapshots), 0);
        for (kind, actions) in &actions {
            let ids: BTreeSet<&str> = snapshots.iter().flat_map(|snapshot| snapshot.resource_ids(kind)).collect();
            for (tenant, subject) in
                tenants.iter().flat_map(|tenant| subjects.iter().map(move |subject| (tenant, subject)))
            {
                crossed += actions.len() * (ids.len() + 2);
                if crossed > MAX_CROSSED {
                    return self
                        .report
                        .not_covered
                        .push(format!("type `{kind}` and those after it: crossing stops at {MAX_CROSSED} requests"));
                }
                let mut request =
                    Request { subject: Some(subject.clone()), tenant: tenant.clone(), ..Request::default() };
                for action in actions {
                    request.action = Some(action.clone());
                    self.cross_resources(&mut request, kind, &ids);
                }
            }
        }
    }

    fn cross_resources(&mut self, request: &mut Request, kind: &Text, ids: &BTreeSet<&str>) {
        let mut stranger_flips = false;
        for id in ids.iter().copied().chain([STRANGER]) {
            request.resource = Some(Resource { kind: kind.clone(), id: id.into(), ..Resource::default() });
            stranger_flips = self.request(request, None, || "the files".to_owned());
        }
        // Resources that no file holds may flip too, which shows in the condition that selects them.
        request.resource = Some(Resource { kind: kind.clone(), ..Resource::default() });
        let [old, new] = self.snapshots.map(|snapshot| {
            let call = snapshot.call(self.now, "");
            call.query(request).and_then(|query| call.permission(&query, false)).ok().map(|permission| match permission
                .access
            {
                Access::Allowed => "always".to_owned(),
                Access::Denied => "never".to_owned(),
                Access::Conditional => permission.condition,
            })
        });
        if let Some((old, new)) = old.zip(new).filter(|(old, new)| !stranger_flips && words(old) != words(new)) {
            self.report.differences += 1;
            let changes = &mut self.report.changed_conditions;
            changes.extend((changes.len() < MAX_KEPT).then(|| ConditionChange { request: request.clone(), old, new }));
        }
    }
}

/// A condition's tests and joints in no order, so that moving a rule is no change.
fn words(condition: &str) -> Vec<String> {
    let marked = condition.replace(['(', ')'], "").replace(" && ", "\nand\n").replace(" || ", "\nor\n");
    let mut parts: Vec<String> = marked.lines().map(str::to_owned).collect();
    parts.sort_unstable();
    parts
}

/// Each subject that a file names, one stranger, and one stranger with each role and each group.
fn subjects(snapshots: [&Snapshot; 2]) -> Vec<Subject> {
    let mut named: BTreeSet<Entity> =
        snapshots.iter().flat_map(|snapshot| snapshot.named_subjects()).cloned().collect();
    let users = snapshots.iter().flat_map(|snapshot| snapshot.subject_ids(crate::model::DEFAULT_SUBJECT_TYPE));
    named.extend(users.map(|id| Entity::new(crate::model::DEFAULT_SUBJECT_TYPE, id)));
    let roles: BTreeSet<&Text> = snapshots.iter().flat_map(|snapshot| snapshot.role_names()).collect();
    let groups: BTreeSet<&Text> = snapshots.iter().flat_map(|snapshot| snapshot.group_names()).collect();
    let stranger = || Subject { id: STRANGER.into(), ..Subject::default() };
    let strangers = roles.into_iter().map(|role| Subject { roles: vec![role.clone()], ..stranger() });
    let strangers =
        strangers.chain(groups.into_iter().map(|group| Subject { groups: vec![group.clone()], ..stranger() }));
    [stranger()]
        .into_iter()
        .chain(strangers)
        .chain(named.into_iter().map(|Entity { kind, id }| Subject { kind, id, ..Subject::default() }))
        .collect()
}

fn tenants(snapshots: [&Snapshot; 2]) -> BTreeSet<Option<Text>> {
    [None].into_iter().chain(snapshots.iter().flat_map(|snapshot| snapshot.tenant_names()).cloned().map(Some)).collect()
}
