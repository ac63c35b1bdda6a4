//! Adding what the proof's search finds to a report.

use super::{ConditionChange, Differ};
use crate::analysis::proof::{Changes, Effort, StepBudget, changes};
use crate::analysis::{RelationSource, permission};
use crate::engine::{Call, Snapshot};
use crate::model::answer::Access;
use crate::model::collections::HashSet;
use crate::model::expr::Expr;
use crate::model::policy::{Effect, Obligation};
use crate::model::request::{Request, Resource};

pub const SOURCE: &str = "the search";

/// Each deny that has obligations, with its tests and those obligations.
fn obliging_denies(snapshot: &Snapshot) -> HashSet<(Vec<&Expr>, Vec<&Obligation>)> {
    let rules = snapshot
        .program
        .rules
        .iter()
        .map(|rule| snapshot.program.written(rule));
    let denies = rules.filter(|rule| rule.effect == Effect::Deny && !rule.obligations.is_empty());
    denies
        .map(|rule| {
            (
                rule.exprs().collect(),
                rule.obligations.iter().map(|it| &it.obligation).collect(),
            )
        })
        .collect()
}

impl<'s> Differ<'s> {
    pub fn search(&mut self, effort: Effort<'_>) -> Changes<'s> {
        let mut changes = changes(self.snapshots, &StepBudget::new(effort));
        for (request, rule) in std::mem::take(&mut changes.examples) {
            self.compare(&request, None, || SOURCE.to_owned(), rule);
            self.note_conditions(request);
        }
        (self.report.proved_same, self.has_searched) = (changes.is_proved_same(), true);
        self.report.undecided = std::mem::take(&mut changes.undecided);
        let rest = "some changed rules, which have no example of their own";
        self.report
            .not_covered
            .extend(changes.is_cut_short.then(|| rest.to_owned()));
        let [old, new] = self.snapshots.map(obliging_denies);
        let denials = "the obligations that come with a denial; a deny that has some has changed";
        self.report
            .not_covered
            .extend((old != new).then(|| denials.to_owned()));
        changes
    }

    fn note_conditions(&mut self, example: Request) {
        let resource = example.resource.as_ref().map(|it| Resource {
            kind: it.kind.clone(),
            ..Resource::default()
        });
        let request = Request {
            resource,
            ..example
        };
        let [Some(old), Some(new)] = self.snapshots.map(|snapshot| {
            let call = Call::new(snapshot, self.now);
            call.query(&request)
                .and_then(|query| permission(&call, &query, RelationSource::Local))
                .ok()
        }) else {
            return;
        };
        let is_news = old.condition != new.condition
            && self
                .report
                .changed_conditions
                .iter()
                .all(|it| it.request != request);
        let [old, new] = [old, new].map(|permission| match permission.access {
            Access::Allowed => "always".to_owned(),
            Access::Denied => "never".to_owned(),
            Access::Conditional => permission.condition,
        });
        self.report
            .changed_conditions
            .extend(is_news.then_some(ConditionChange { request, old, new }));
    }
}
