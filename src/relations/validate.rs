//! What makes a model sound: its names resolve, and no relation depends on its own absence.

use std::collections::BTreeMap;
use std::sync::Arc;

use petgraph::graph::{DiGraph, NodeIndex};

use crate::model::data::{ConditionDefinition, Rewrite, TypeDefinition};
use crate::model::file::File;
use crate::model::source::{Diagnostic, MAX_DIAGNOSTICS, Name, Position};
use crate::model::text::{did_you_mean, quoted, suggest};

/// Type, then relation.
pub type Types<'a> = BTreeMap<&'a str, BTreeMap<&'a str, Definition<'a>>>;

pub struct Definition<'a> {
    pub rewrite: &'a Rewrite,
    pub name: &'a Name,
    pub file: &'a Arc<File>,
    node: NodeIndex,
}

pub type Conditions<'a> = BTreeMap<&'a str, &'a ConditionDefinition>;

/// The model that all the `.fga` files make together, if there is one.
pub fn model(files: &[Arc<File>]) -> Result<Option<(Types<'_>, Conditions<'_>)>, Vec<Diagnostic>> {
    let (mut check, mut types) = (Check::default(), Types::new());
    let models = || {
        files
            .iter()
            .filter_map(|file| Some((file, file.model.as_ref()?)))
    };
    for (file, it) in
        models().flat_map(|(file, model)| model.conditions.iter().map(move |it| (file, it)))
    {
        if check.conditions.insert(&it.name, it).is_some() {
            check.error(
                file,
                it.name.at,
                format!("repeated condition {}", quoted(&it.name)),
                || "define it once".into(),
            );
        }
    }
    let mut definitions: Vec<_> = models()
        .flat_map(|(file, model)| model.types.iter().map(move |it| (file, it)))
        .collect();
    definitions.sort_by_key(|(_, definition)| definition.is_extension);
    for (
        file,
        TypeDefinition {
            name,
            relations,
            is_extension,
        },
    ) in definitions
    {
        if types.contains_key(name.as_str()) != *is_extension {
            let (message, hint) = match is_extension {
                true => (
                    "there is nothing to extend: no file has the type",
                    "define it with `type` in one module",
                ),
                false => (
                    "repeated type",
                    "define it in one place, and add to it with `extend type`",
                ),
            };
            check.error(file, name.at, format!("{message} {}", quoted(name)), || {
                hint.into()
            });
            continue;
        }
        let known = types.entry(name).or_default();
        for (name, rewrite) in relations {
            let node = check.uses.add_node(());
            if known
                .insert(
                    name.as_str(),
                    Definition {
                        rewrite,
                        name,
                        file,
                        node,
                    },
                )
                .is_some()
            {
                check.error(
                    file,
                    name.at,
                    format!("repeated relation {}", quoted(name)),
                    || "define it once".into(),
                );
            }
        }
    }
    for (kind, relations) in &types {
        relations
            .values()
            .for_each(|definition| check.definition(&types, kind, definition));
    }
    check.strata();
    if check.errors.is_empty() {
        Ok((!types.is_empty()).then_some((types, check.conditions)))
    } else {
        Err(check.errors)
    }
}

#[derive(Default)]
struct Check<'a> {
    errors: Vec<Diagnostic>,
    conditions: Conditions<'a>,
    /// Which relation's answer is needed for which.
    uses: DiGraph<(), ()>,
    /// The uses that stand on the right of a `but not`.
    exclusions: Vec<(NodeIndex, NodeIndex, &'a File, &'a Name)>,
}

impl<'a> Check<'a> {
    fn error(&mut self, file: &File, at: Position, message: String, hint: impl FnOnce() -> String) {
        if self.errors.len() < MAX_DIAGNOSTICS {
            self.errors.push(file.error(at, message, hint()));
        }
    }

    fn resolve<'t>(
        &mut self,
        types: &'t Types<'a>,
        kind: &str,
        relation: &str,
        file: &File,
        at: Position,
    ) -> Option<&'t Definition<'a>> {
        let relations = types.get(kind)?;
        if !relations.contains_key(relation) {
            let hint = || suggest(relation, &relations.keys().copied().collect::<Vec<_>>());
            self.error(
                file,
                at,
                format!("type {} has no relation {}", quoted(kind), quoted(relation)),
                hint,
            );
        }
        relations.get(relation)
    }

    fn definition(&mut self, types: &Types<'a>, kind: &str, definition: &Definition<'a>) {
        let mut direct_lists = 0;
        definition.rewrite.each_leaf(false, &mut |leaf, excluded| {
            direct_lists += usize::from(matches!(leaf, Rewrite::Direct(_)));
            for used in self.used_by(types, kind, leaf, definition.file) {
                self.uses.add_edge(definition.node, used, ());
                self.exclusions.extend(excluded.then_some((
                    definition.node,
                    used,
                    &**definition.file,
                    definition.name,
                )));
            }
        });
        if direct_lists > 1 {
            let message = format!(
                "{} has more than one [list] of subjects",
                quoted(definition.name)
            );
            self.error(definition.file, definition.name.at, message, || {
                "join them into one".into()
            });
        }
    }

    fn used_by(
        &mut self,
        types: &Types<'a>,
        kind: &str,
        leaf: &Rewrite,
        file: &File,
    ) -> Vec<NodeIndex> {
        let mut used = Vec::new();
        match leaf {
            Rewrite::Direct(restrictions) => {
                for restriction in restrictions {
                    if let Some(name) = restriction
                        .condition
                        .as_ref()
                        .filter(|name| !self.conditions.contains_key(name.as_str()))
                    {
                        let hint = did_you_mean(name, self.conditions.keys().take(100).copied());
                        let hint = || {
                            hint.unwrap_or_else(|| "define it in a `condition` block".to_owned())
                        };
                        self.error(
                            file,
                            name.at,
                            format!("unknown condition {}", quoted(name)),
                            hint,
                        );
                    }
                    let name = &restriction.kind;
                    if !types.contains_key(name.as_str()) {
                        let hint = || suggest(name, &types.keys().copied().collect::<Vec<_>>());
                        self.error(
                            file,
                            name.at,
                            format!("unknown type {}", quoted(name)),
                            hint,
                        );
                    }
                    used.extend(
                        restriction.relation.as_ref().and_then(|relation| {
                            self.resolve(types, name, relation, file, name.at)
                        }),
                    );
                }
            }
            Rewrite::Computed(name) => used.extend(self.resolve(types, kind, name, file, name.at)),
            Rewrite::From { relation, through } => {
                match self
                    .resolve(types, kind, through, file, through.at)
                    .map(|link| link.rewrite)
                {
                    Some(Rewrite::Direct(parents))
                        if parents
                            .iter()
                            .all(|parent| !parent.wildcard && parent.relation.is_none()) =>
                    {
                        used.extend(parents.iter().filter_map(|parent| {
                            types.get(parent.kind.as_str())?.get(relation.as_str())
                        }));
                        if used.is_empty() {
                            self.resolve(types, &parents[0].kind, relation, file, relation.at);
                        }
                    }
                    Some(_) => {
                        let message = format!("{} cannot follow `from`", quoted(through));
                        self.error(file, through.at, message, || {
                            "it must be only a list of plain types, such as [folder]".into()
                        });
                    }
                    None => {}
                }
            }
            _ => {}
        }
        used.into_iter().map(|definition| definition.node).collect()
    }

    fn strata(&mut self) {
        let mut component = vec![0; self.uses.node_count()];
        for (number, nodes) in petgraph::algo::kosaraju_scc(&self.uses)
            .into_iter()
            .enumerate()
        {
            nodes
                .into_iter()
                .for_each(|node| component[node.index()] = number);
        }
        let mut looping = std::mem::take(&mut self.exclusions);
        looping.retain(|(from, to, ..)| component[from.index()] == component[to.index()]);
        looping.dedup_by_key(|(from, ..)| *from);
        for (.., file, name) in looping {
            let message = format!("{} recurses through its own `but not`", quoted(name));
            self.error(file, name.at, message, || {
                "exclude a relation that does not depend on this one".into()
            });
        }
    }
}
