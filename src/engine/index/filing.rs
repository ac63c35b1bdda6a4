//! Choosing the buckets and the keys under which a rule is filed.
//!
//! A rule may have several *requirements*, each of which is a list of keys of which a request must
//! have one: its `roles`, its subject's groups, the ids that a pattern names, or the `assign` of a
//! policy around it. All must be met, so any one of them is enough to file it by. The one that the
//! fewest requests are likely to meet is chosen, and the evaluator checks the rest.
//!
//! INVARIANT: a requirement is used whole or not at all. Filed under only some of its roles, a rule
//! would be lost to those who have another.

use smallvec::SmallVec;

use super::builder::{Entry, IndexBuilder};
use super::key::{Facet, Key};
use super::probe::choices_of;
use crate::engine::program::{Applicability, Program, Rule};
use crate::engine::symbol_set::SymbolSet;
use crate::model;
use crate::model::data::Symbol;
use crate::model::expr::{Expr, Function, Op, Root};
use crate::model::policy::Glob;
use crate::model::source::Placed;
use crate::model::value::Choices;

// Types × actions × keys could be far larger than the rule's text. So a rule may take only so many
// entries, which grow with what it names. Past that, a wider entry will do.
const BASE_ENTRIES: usize = 256;
const ENTRIES_PER_GLOB: usize = 16;
const ENTRIES_PER_KEY: usize = 64;

/// A request must have one of these keys. If it is empty, nothing is required.
type Requirement = SmallVec<[Key; 2]>;

/// What the policies around a rule require of a request.
#[derive(Clone, Copy, Default)]
pub struct PolicyScope<'a> {
    pub tenant: Option<Symbol>,
    /// The [`policy_keys`] of the innermost policy that has any. Empty if none has.
    pub keys: &'a [Key],
    /// How many rules that policy has. Its keys were written once, so those rules share the entries
    /// that a long list allows.
    pub rule_count: usize,
}

/// The keys of which a request needs one for the policy to apply. Empty if it requires none.
pub fn policy_keys(
    policy: &model::policy::Policy,
    applicability: &Applicability,
    builder: &mut IndexBuilder<'_>,
) -> Vec<Key> {
    if policy.assign.is_nobody() {
        return vec![Key::NOBODY];
    }
    if let Some(audience) = &applicability.to {
        return keys_of(Facet::Assignee, &audience.subjects)
            .chain(keys_of(Facet::Role, &audience.roles))
            .chain(keys_of(Facet::Group, &audience.groups))
            .collect();
    }
    if applicability.target_roles.is_empty()
        && let Some(application) = &policy.application
    {
        return vec![builder.key_for_name(Facet::Application, application)];
    }
    keys_of(Facet::Role, &applicability.target_roles).collect()
}

/// Adds the rule to the index. If it names too many types and actions, it is filed under the action
/// `*` instead, and [`Rule::is_overindexed`] is set so that the evaluator checks them itself.
pub fn file_rule(
    program: &Program,
    rule: &mut Rule,
    scope: PolicyScope<'_>,
    builder: &mut IndexBuilder<'_>,
) {
    let written = program.written(rule);
    let max_entries =
        BASE_ENTRIES + ENTRIES_PER_GLOB * (written.types.len() + written.actions.len());
    rule.is_overindexed = written.types.len() * written.actions.len() > max_entries;
    let types = globs(&written.types);
    let actions = if rule.is_overindexed {
        SmallVec::from_slice(&[&Glob::Any])
    } else {
        globs(&written.actions)
    };

    // INVARIANT: a guard's permit must be found by the very subjects whom it does not match.
    let own = if program.is_guards_permit(rule) {
        Vec::new()
    } else {
        rule_requirements(written, rule, builder)
    };

    let bucket_count = types.len() * actions.len();
    let is_usable = |keys: &[Key], shared_by: usize| {
        let allowed = max_entries + ENTRIES_PER_KEY * keys.len() / shared_by.max(1);
        !keys.is_empty() && bucket_count * keys.len() <= allowed
    };
    let of_rule = own
        .iter()
        .map(Requirement::as_slice)
        .filter(|keys| is_usable(keys, 1));
    let of_policy = is_usable(scope.keys, scope.rule_count).then_some(scope.keys);
    let narrowest = of_rule
        .chain(of_policy)
        .min_by_key(|keys| Selectivity::of(keys));

    builder.add(&Entry {
        types: &types,
        actions: &actions,
        tenant: scope.tenant,
        keys: narrowest.unwrap_or(&[Key::ANYONE]),
    });
}

/// A guess at how many requests meet a requirement, from the fewest to the most.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Selectivity {
    Subjects,
    Resources,
    RolesOrGroups,
    Wide,
}

impl Selectivity {
    fn of(keys: &[Key]) -> Self {
        // A list runs from its narrowest facet to its widest, and is as wide as the last.
        match keys.last().map(|key| key.facet) {
            Some(Facet::Assignee | Facet::SubjectId) => Self::Subjects,
            Some(Facet::ResourceId) => Self::Resources,
            Some(Facet::Role | Facet::Group) => Self::RolesOrGroups,
            Some(Facet::Application | Facet::Anyone) | None => Self::Wide,
        }
    }
}

/// What the rule itself requires. Each requirement is one way to file it.
fn rule_requirements(
    written: &model::policy::Rule,
    rule: &Rule,
    builder: &mut IndexBuilder<'_>,
) -> Vec<Requirement> {
    let mut requirements = vec![keys_of(Facet::Role, &rule.roles).collect()];
    if let Some(details) = &rule.details {
        requirements.push(keys_of(Facet::Role, &details.subject_roles).collect());
        requirements.push(keys_of(Facet::Group, &details.subject_groups).collect());
    }
    for (facet, choices) in written.patterns.iter().filter_map(required_ids) {
        let ids = choices.texts_that_matter();
        requirements.push(ids.map(|id| builder.key_for_name(facet, id)).collect());
    }
    requirements
}

/// If the pattern accepts only certain ids: whose id it looks at, and those ids.
///
/// INVARIANT: such a pattern is false, and not unknown, without an id. A valid request always has a
/// subject's id, and a pattern on the resource's id begins with a test that there is one.
fn required_ids(pattern: &Expr) -> Option<(Facet, &Choices)> {
    let test = if pattern.op == Op::All {
        pattern.args.last()?
    } else {
        pattern
    };
    let (Function::OneOf, [attr, choices]) = test.as_call()? else {
        return None;
    };
    let facet = match attr.as_path()?.root {
        Root::SubjectId => Facet::SubjectId,
        Root::ResourceId => Facet::ResourceId,
        _ => return None,
    };
    Some((facet, choices_of(choices)?))
}

fn keys_of(facet: Facet, symbols: &SymbolSet) -> impl Iterator<Item = Key> {
    symbols.iter().map(move |symbol| Key::new(facet, *symbol))
}

fn globs(placed: &[Placed<Glob>]) -> SmallVec<[&Glob; 4]> {
    placed.iter().map(|glob| &glob.item).collect()
}
