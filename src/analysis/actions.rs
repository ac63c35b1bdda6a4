//! The resource types and actions that a directory knows of: the rows of a list of permissions.
//!
//! They come from the catalogue, and from the rules where the catalogue does not list them. A rule
//! may name them by a wildcard, which then stands for the names that it covers and that no rule
//! spells out.

use std::collections::{BTreeMap, BTreeSet};

use crate::engine::Snapshot;
use crate::model::policy::{Glob, any_matches};
use crate::model::request::InvalidRequest;
use crate::model::source::Placed;
use crate::model::text::Text;

/// The most pairs of a type and an action in one list.
const MAX_PERMISSIONS: usize = 100_000;

/// The actions that rules name for each type. Either may be a wildcard.
type ActionsInRules = BTreeMap<Text, BTreeSet<Text>>;

/// Each type, or `only` that one, with its actions.
pub fn actions_by_type(
    snapshot: &Snapshot,
    only: Option<&str>,
) -> Result<Vec<(Text, Vec<Text>)>, InvalidRequest> {
    let in_rules = actions_in_rules(snapshot, only);
    let wildcard_types: Vec<(Glob, &BTreeSet<Text>)> = in_rules
        .iter()
        .filter(|(kind, _)| kind.ends_with('*'))
        .filter_map(|(kind, actions)| Some((Glob::parse(kind)?, actions)))
        .collect();
    let catalogue: BTreeMap<&Text, _> = snapshot
        .files
        .iter()
        .flat_map(|file| &file.data.types)
        .map(|(name, declared)| (&name.item, declared))
        .collect();

    let only = only.map(Text::from);
    let kinds: BTreeSet<&Text> = match &only {
        Some(only) => BTreeSet::from([only]),
        None => {
            // Where there is a catalogue, its types take the place of the wildcards.
            let from_rules = in_rules
                .keys()
                .filter(|kind| catalogue.is_empty() || !kind.ends_with('*'));
            catalogue.keys().copied().chain(from_rules).collect()
        }
    };

    let mut listed = Vec::new();
    let mut count = 0;
    for kind in kinds {
        let declared = catalogue
            .get(kind)
            .and_then(|declared| declared.actions.as_ref());
        let actions: Vec<Text> = match declared {
            Some(actions) => actions.iter().map(|action| action.item.clone()).collect(),
            None => undeclared_actions(kind, &in_rules, &wildcard_types),
        };
        count += actions.len();
        if count > MAX_PERMISSIONS {
            return Err(InvalidRequest(format!(
                "resource_type is required: the list passes the limit of {MAX_PERMISSIONS} \
                 permissions"
            )));
        }
        listed.push((kind.clone(), actions));
    }
    Ok(listed)
}

fn actions_in_rules(snapshot: &Snapshot, only: Option<&str>) -> ActionsInRules {
    let program = &snapshot.program;
    let mut in_rules = ActionsInRules::new();
    for compiled in &program.rules {
        let rule = program.written(compiled);
        let policies = program.policies_around(compiled);
        let targets = || policies.iter().map(|policy| &policy.written.targets);
        let actions = with_targets(&rule.actions, targets().flat_map(|each| &each.actions));
        let kinds = with_targets(&rule.types, targets().flat_map(|each| &each.resources));
        for kind in kinds {
            if only.is_none_or(|only| kind.matches(only)) {
                let known = in_rules.entry(name_of(kind)).or_default();
                known.extend(actions.iter().copied().map(name_of));
            }
        }
    }
    in_rules
}

/// A rule's own names, and those of its policies' `targets` that fall under its wildcards. The
/// policy treats those apart from the rest, so they need rows of their own.
fn with_targets<'a>(
    own: &'a [Placed<Glob>],
    targets: impl Iterator<Item = &'a Placed<Glob>>,
) -> Vec<&'a Glob> {
    let mut globs: Vec<&Glob> = own.iter().map(|glob| &glob.item).collect();
    if globs.iter().any(|glob| !matches!(glob, Glob::Exact(_))) {
        let targets = targets.map(|target| &target.item);
        globs.extend(targets.filter(|target| any_matches(own, &name_of(target))));
    }
    globs
}

/// The actions of the rules for `kind`, and of those for a wildcard that covers it, in order.
fn undeclared_actions(
    kind: &Text,
    in_rules: &ActionsInRules,
    wildcard_types: &[(Glob, &BTreeSet<Text>)],
) -> Vec<Text> {
    let mut actions: BTreeSet<&Text> = in_rules.get(kind).into_iter().flatten().collect();
    for (glob, inherited) in wildcard_types {
        if glob.matches(kind) {
            actions.extend(*inherited);
        }
    }
    actions.into_iter().cloned().collect()
}

fn name_of(glob: &Glob) -> Text {
    Text::from(glob.to_string())
}
