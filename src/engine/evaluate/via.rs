//! An answer's `via`: how the deciding rule reached the subject, such as by the role `editor`.

use super::facts::Evaluator;
use crate::engine::program::Rule;
use crate::engine::symbol_set::intersection;
use crate::expr::Tracer;
use crate::model::answer::Via;
use crate::model::data::{Symbol, Symbols};
use crate::model::text::Text;

impl<'a, T: Tracer> Evaluator<'a, T> {
    /// It comes from the top-level policy's assignment. Where that is to everyone, it comes from
    /// the rule's own roles and groups, but only if the answer is `by_rule`: that of a guard which
    /// was not passed is not.
    pub fn via(&self, rule: &Rule, by_rule: bool) -> Via {
        let resolved = self.facts.resolved;
        let snapshot = self.facts.snapshot;
        let role = |roles: &[Symbol]| {
            least_shared_name(roles, &resolved.roles, &snapshot.data.roles).map(Via::Role)
        };
        let group = |groups: &[Symbol]| {
            least_shared_name(groups, &resolved.groups, &snapshot.data.groups).map(Via::Group)
        };
        let via = match snapshot.program.policy(rule.top).audience() {
            Some(audience) if audience.names(resolved) => {
                Some(Via::Direct(self.facts.query.subject.id.clone()))
            }
            Some(audience) => role(&audience.roles).or_else(|| group(&audience.groups)),
            None if by_rule => role(&rule.roles).or_else(|| {
                let details = rule.details.as_ref()?;
                role(&details.subject_roles).or_else(|| group(&details.subject_groups))
            }),
            None => None,
        };
        via.unwrap_or(Via::Everyone)
    }
}

/// Of the names in both sets, the one that sorts first. The least number would not do, since
/// numbers depend on the order of files.
#[inline]
fn least_shared_name(wanted: &[Symbol], held: &[Symbol], symbols: &Symbols) -> Option<Text> {
    if let ([wanted], [held]) = (wanted, held) {
        return (wanted == held).then(|| symbols.name(*held).clone());
    }
    let names = intersection(wanted, held).map(|symbol| symbols.name(symbol));
    names.min().cloned()
}
