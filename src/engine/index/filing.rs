//! Choosing under which keys the index files a rule.

use smallvec::SmallVec;

use crate::engine::data_index::SymbolSet;
use crate::engine::index::{Entry, Facet, IndexBuilder, Key};
use crate::engine::program::{Applicability, Program, Rule};
use crate::model;
use crate::model::data::Symbol;
use crate::model::expr::{Expr, Function, Op, Prepared, Root};
use crate::model::policy::Glob;
use crate::model::source::Placed;
use crate::model::value::Choices;

/// What the policies around a rule already demand of a request.
#[derive(Clone, Copy, Default)]
pub struct Demands<'a> {
    pub tenant: Option<Symbol>,

    /// Empty for none. The rules below the policy that has them share the cost of a long list.
    pub keys: &'a [Key],
    pub sharers: usize,
}

fn keys_of(facet: Facet, symbols: &SymbolSet) -> impl Iterator<Item = Key> {
    symbols.iter().map(move |symbol| (facet, *symbol))
}

/// One of these keys is needed for the policy to apply. Empty if it has no such keys.
pub fn policy_keys(
    policy: &model::policy::Policy,
    applicability: &Applicability,
    builder: &mut IndexBuilder<'_>,
) -> Vec<Key> {
    match (&applicability.to, &policy.application) {
        // No subject has this number, so such a policy is offered only as a near miss.
        _ if policy.assign.is_nobody() => vec![(Facet::Assignee, Symbol::MAX)],
        (Some(to), _) => keys_of(Facet::Assignee, &to.subjects)
            .chain(keys_of(Facet::Role, &to.roles))
            .chain(keys_of(Facet::Group, &to.groups))
            .collect(),
        (None, Some(application)) if applicability.target_roles.is_empty() => {
            vec![(Facet::Application, builder.index.names.intern(application))]
        }
        (None, _) => keys_of(Facet::Role, &applicability.target_roles).collect(),
    }
}

/// Files the rule, and says whether it was filed under more actions than it names.
pub fn file_rule(
    program: &Program,
    rule: &Rule,
    demands: Demands<'_>,
    builder: &mut IndexBuilder<'_>,
) -> bool {
    let written = program.written(rule);
    // Types × actions × keys could be far larger than the rule's text; past a multiple of that, a wider entry will do.
    let room = 256 + 16 * (written.types.len() + written.actions.len());
    let is_overindexed = written.types.len() * written.actions.len() > room;
    let types = globs(&written.types);
    let actions = if is_overindexed {
        [&Glob::Any].into_iter().collect()
    } else {
        globs(&written.actions)
    };
    let fits = |keys: &[Key], sharers: usize| {
        !keys.is_empty()
            && types.len() * actions.len() * keys.len() <= room + 64 * keys.len() / sharers.max(1)
    };

    let own = if program.is_guards_permit(rule) {
        Vec::new()
    } else {
        rule_keys(written, rule, builder)
    };
    let options = own
        .iter()
        .map(|keys| (&keys[..], 1))
        .chain([(demands.keys, demands.sharers)]);
    let best = options
        .filter(|(keys, sharers)| fits(keys, *sharers))
        .map(|(keys, _)| keys)
        .min_by_key(|keys| breadth(keys));
    builder.add(&Entry {
        types: &types,
        actions: &actions,
        tenant: demands.tenant,
        keys: best.unwrap_or(&[(Facet::Anyone, 0)]),
    });
    is_overindexed
}

fn globs(placed: &[Placed<Glob>]) -> SmallVec<[&Glob; 4]> {
    placed.iter().map(|glob| &glob.item).collect()
}

/// Each list is one way to file the rule.
fn rule_keys(
    written: &model::policy::Rule,
    rule: &Rule,
    builder: &mut IndexBuilder<'_>,
) -> Vec<SmallVec<[Key; 2]>> {
    let mut ways = vec![keys_of(Facet::Role, &rule.roles).collect()];
    if let Some(details) = &rule.details {
        ways.extend([
            keys_of(Facet::Role, &details.subject_roles).collect(),
            keys_of(Facet::Group, &details.subject_groups).collect(),
        ]);
    }
    for (root, choices) in written.patterns.iter().filter_map(needed_literals) {
        let facet = match root {
            Root::SubjectId => Facet::SubjectId,
            Root::ResourceId => Facet::ResourceId,
            _ => continue,
        };
        ways.push(
            choices
                .texts_that_matter()
                .map(|id| (facet, builder.index.names.intern(id)))
                .collect(),
        );
    }
    ways
}

/// The literals of a pattern that accepts nothing else, and what it looks at.
fn needed_literals(pattern: &Expr) -> Option<(Root, &Choices)> {
    let test = if pattern.op == Op::All {
        pattern.args.last()?
    } else {
        pattern
    };
    let (
        Function::OneOf,
        [
            attr,
            Expr {
                op: Op::Constant(constant),
                ..
            },
        ],
    ) = test.as_call()?
    else {
        return None;
    };
    if let Prepared::Choices(choices) = &constant.prepared {
        Some((attr.as_path()?.root, choices))
    } else {
        None
    }
}

/// A guess at how many requests bring one of these keys.
fn breadth(keys: &[Key]) -> u8 {
    // A list's keys run from its narrowest facet to its widest.
    match keys.last().map(|key| key.0) {
        Some(Facet::Assignee | Facet::SubjectId) => 0,
        Some(Facet::ResourceId) => 1,
        Some(Facet::Role | Facet::Group) => 2,
        _ => 3,
    }
}
