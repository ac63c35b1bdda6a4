//! A subject's effective permissions.

use std::collections::{BTreeMap, BTreeSet};

use super::plan::residual::{Planner, Relations};
use super::plan::text;
use crate::engine::{Call, Query, Snapshot};
use crate::model::{Access, Decision, Filter, Glob, InvalidRequest, Permission, Reason, Request, Resource, Text};

const MAX_PERMISSIONS: usize = 100_000;

impl Snapshot {
    /// Each type, or `only` that one, with its actions: from the catalogue, and else from the rules.
    /// A wildcard stands for the names that it covers and that no rule spells out.
    pub fn actions_by_type(&self, only: Option<&str>) -> Result<Vec<(Text, Vec<Text>)>, InvalidRequest> {
        let text = |glob: &Glob| Text::from(glob.to_string());
        let mut named: BTreeMap<Text, BTreeSet<Text>> = BTreeMap::new();
        for rule in self.program.rules.iter().map(|rule| self.program.written(rule)) {
            for kind in rule.types.iter().filter(|kind| only.is_none_or(|only| kind.matches(only))) {
                named.entry(text(kind)).or_default().extend(rule.actions.iter().map(|action| text(action)));
            }
        }
        let declared: BTreeMap<&Text, _> =
            self.files.iter().flat_map(|file| &file.data.types).map(|(name, kind)| (&name.item, kind)).collect();
        let wide: Vec<(Glob, &BTreeSet<Text>)> = named
            .iter()
            .filter(|(kind, _)| kind.ends_with('*'))
            .filter_map(|(kind, actions)| Some((Glob::parse(kind)?, actions)))
            .collect();
        let only = only.map(Text::from);
        let from_rules = named.keys().filter(|kind| declared.is_empty() || !kind.ends_with('*'));
        let kinds: BTreeSet<&Text> =
            only.as_ref().map_or_else(|| declared.keys().copied().chain(from_rules).collect(), |only| [only].into());

        let (mut listed, mut count) = (Vec::new(), 0);
        for kind in kinds {
            let actions: Vec<Text> = match declared.get(kind).and_then(|kind| kind.actions.as_ref()) {
                Some(actions) => actions.iter().map(|action| action.item.clone()).collect(),
                None => {
                    let inherited = wide.iter().filter(|(glob, _)| glob.matches(kind)).map(|(_, actions)| *actions);
                    named
                        .get(kind)
                        .into_iter()
                        .chain(inherited)
                        .flatten()
                        .collect::<BTreeSet<_>>()
                        .into_iter()
                        .cloned()
                        .collect()
                }
            };
            count += actions.len();
            if count > MAX_PERMISSIONS {
                return Err(InvalidRequest(format!(
                    "resource_type is required: the list passes the limit of {MAX_PERMISSIONS} permissions"
                )));
            }
            listed.push((kind.clone(), actions));
        }
        Ok(listed)
    }
}

impl Permission {
    /// What Check answered for one action on one resource.
    pub fn decided(resource_type: &str, action: &str, decision: Decision<'_>) -> Self {
        Self {
            resource_type: resource_type.into(),
            action: action.into(),
            access: if decision.allowed { Access::Allowed } else { Access::Denied },
            reason: decision.reason,
            policy_id: decision.policy_id.into(),
            rule_id: decision.rule_id.into(),
            via: decision.via,
            condition: String::new(),
            challenge: decision.challenge.into(),
        }
    }
}

impl Call<'_, '_> {
    /// One request for each permission to list. They take the subject, and any resource, from the call's defaults.
    pub fn permission_requests(&self, resource_type: &str) -> Result<Vec<Request>, InvalidRequest> {
        let given = self.defaults.resource.as_ref();
        let ask = |kind: &Text, action| Request {
            action: Some(action),
            resource: given.is_none().then(|| Resource { kind: kind.clone(), ..Resource::default() }),
            explain: Some(false),
            ..Request::default()
        };
        // A bad request is refused even where there is nothing to list.
        self.with_local_facts(&self.query(&ask(&"any".into(), "any".into()))?, |_| ())?;
        let only = given.map(|resource| resource.kind.as_str()).or(Some(resource_type).filter(|kind| !kind.is_empty()));
        let listed = self.snapshot.actions_by_type(only)?;
        Ok(listed
            .into_iter()
            .flat_map(|(kind, actions)| actions.into_iter().map(move |action| ask(&kind, action)))
            .collect())
    }

    /// What the subject may do to resources of the query's type, whichever they are.
    pub fn permission(&self, query: &Query<'_>, remote: bool) -> Result<Permission, InvalidRequest> {
        self.with_local_facts(query, |facts| {
            let mut planner = Planner::new(facts, if remote { Relations::Remote } else { Relations::Described });
            let (outlook, program) = (planner.directory(), &self.snapshot.program);
            let (reason, rule, challenge) = match (outlook.grant, outlook.bar, outlook.unmet) {
                (Some(rule), ..) if outlook.allowed != Filter::Never => (Reason::Matched, Some(rule), ""),
                (_, Some((reason, rule)), _) => (reason, Some(rule), ""),
                (Some(_), _, Some((rule, challenge))) => (Reason::ObligationFailed, Some(rule), challenge),
                _ => (Reason::NoMatch, None, ""),
            };
            let (rule, by_rule) = (rule.map(|rule| program.rule(rule)), reason != Reason::GuardNotPassed);
            let (access, condition) = match &outlook.allowed {
                Filter::Always => (Access::Allowed, String::new()),
                Filter::Never => (Access::Denied, String::new()),
                filter => (Access::Conditional, text::describe(filter)),
            };
            Permission {
                resource_type: query.resource.kind.clone(),
                action: query.action.into(),
                access,
                reason,
                policy_id: rule.map(|rule| program.policy(rule.top).id.clone()).unwrap_or_default(),
                rule_id: rule.filter(|_| by_rule).map(|rule| rule.id.clone()).unwrap_or_default(),
                via: rule.map(|rule| planner.evaluator.via(rule, by_rule)),
                condition,
                challenge: challenge.into(),
            }
        })
    }
}
