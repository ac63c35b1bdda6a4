//! Adding to a report what a search over all requests finds.
//!
//! The search is `analysis::proof::changes`. Its examples are decided like any other request, so
//! each flip in the report is one that the engine itself has shown.

use super::differ::Differ;
use super::report::{ConditionChange, RequestSource};
use crate::analysis::proof::{Changes, Effort, StepBudget, changes};
use crate::analysis::{RelationSource, permission};
use crate::engine::{Call, Snapshot};
use crate::model::answer::{Access, Permission};
use crate::model::collections::HashSet;
use crate::model::expr::Expr;
use crate::model::policy::{Effect, Obligation};
use crate::model::request::{Request, Resource};

impl<'s> Differ<'s> {
    /// Searches, and returns where nothing is proved, which is what [`Self::cross`] needs.
    pub fn search(&mut self, effort: Effort<'_>) -> Changes<'s> {
        let mut changes = changes(self.snapshots, &StepBudget::new(effort));
        for (request, rule) in std::mem::take(&mut changes.examples) {
            self.compare_for_rule(&request, None, || RequestSource::Search, rule);
            self.compare_conditions(request);
        }
        self.has_searched = true;
        self.report.proved_same = changes.is_proved_same();
        self.report.undecided = std::mem::take(&mut changes.undecided);

        if changes.is_cut_short {
            let gap = "some changed rules, which have no example of their own";
            self.report.not_covered.push(gap.to_owned());
        }
        let [old, new] = self.snapshots;
        if denies_with_obligations(old) != denies_with_obligations(new) {
            let gap = "the obligations that come with a denial; a deny that has some has changed";
            self.report.not_covered.push(gap.to_owned());
        }
        changes
    }

    /// Widens an example from its one resource to all of that type, and notes if the condition
    /// under which they are allowed has changed.
    fn compare_conditions(&mut self, mut request: Request) {
        if let Some(resource) = request.resource.take() {
            request.resource = Some(Resource {
                kind: resource.kind,
                ..Resource::default()
            });
        }
        let permissions = self.snapshots.map(|snapshot| {
            let call = Call::new(snapshot, self.now);
            let query = call.query(&request)?;
            permission(&call, &query, RelationSource::Local)
        });
        let [Ok(old), Ok(new)] = permissions else {
            return;
        };
        let noted = &mut self.report.changed_conditions;
        if old.condition != new.condition && noted.iter().all(|change| change.request != request) {
            noted.push(ConditionChange {
                request,
                old: condition_text(old),
                new: condition_text(new),
            });
        }
    }
}

fn condition_text(permission: Permission) -> String {
    match permission.access {
        Access::Allowed => "always".to_owned(),
        Access::Denied => "never".to_owned(),
        Access::Conditional => permission.condition,
    }
}

/// What is compared of a deny that has obligations. The search does not look at those.
#[derive(PartialEq, Eq, Hash)]
struct ObligingDeny<'s> {
    exprs: Vec<&'s Expr>,
    obligations: Vec<&'s Obligation>,
}

fn denies_with_obligations(snapshot: &Snapshot) -> HashSet<ObligingDeny<'_>> {
    let mut denies = HashSet::default();
    for compiled in &snapshot.program.rules {
        let rule = snapshot.program.written(compiled);
        if rule.effect == Effect::Deny && !rule.obligations.is_empty() {
            denies.insert(ObligingDeny {
                exprs: rule.exprs().collect(),
                obligations: rule
                    .obligations
                    .iter()
                    .map(|written| &written.obligation)
                    .collect(),
            });
        }
    }
    denies
}
