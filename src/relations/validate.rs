//! Joining the `.fga` files into one model, and checking that it is sound.
//!
//! Its names must resolve, and its negation must be **stratified**: no relation may depend on its
//! own absence, as `define a: [user] but not a` would. That is checked on the graph of which
//! relation uses which: no use on the right of a `but not` may be part of a cycle.

use std::collections::BTreeMap;
use std::sync::Arc;

use petgraph::graph::{DiGraph, NodeIndex};

use crate::model::data::{ConditionDefinition, Restriction, Rewrite, TypeDefinition};
use crate::model::file::File;
use crate::model::source::{Diagnostic, MAX_DIAGNOSTICS, Name, Position};
use crate::model::text::{did_you_mean, quoted, suggest};

/// How many conditions are searched for one that is spelt like an unknown one.
const MAX_CONDITIONS_SEARCHED: usize = 100;

/// Definitions by type, and then by relation.
pub type Types<'a> = BTreeMap<&'a str, BTreeMap<&'a str, Definition<'a>>>;

/// One `define`.
pub struct Definition<'a> {
    pub rewrite: &'a Rewrite,
    pub name: &'a Name,
    pub file: &'a Arc<File>,
    /// Its node in [`Validator::uses`].
    node: NodeIndex,
}

/// The model that all the `.fga` files make together.
pub struct ValidModel<'a> {
    pub types: Types<'a>,
    pub conditions: BTreeMap<&'a str, &'a ConditionDefinition>,
}

/// Every definition after its type and its relation, in alphabetical order.
pub fn definitions<'t, 'a>(
    types: &'t Types<'a>,
) -> impl Iterator<Item = (&'a str, &'a str, &'t Definition<'a>)> {
    types.iter().flat_map(|(&kind, relations)| {
        relations
            .iter()
            .map(move |(&relation, definition)| (kind, relation, definition))
    })
}

/// The files' model, or `None` if they define no type.
pub fn validate(files: &[Arc<File>]) -> Result<Option<ValidModel<'_>>, Vec<Diagnostic>> {
    let mut validator = Validator::default();
    validator.gather_conditions(files);
    let types = validator.gather_types(files);
    for (kind, _, definition) in definitions(&types) {
        validator.check_definition(&types, kind, definition);
    }
    validator.check_stratified();

    if !validator.errors.is_empty() {
        return Err(validator.errors);
    }
    if types.is_empty() {
        return Ok(None);
    }
    Ok(Some(ValidModel {
        types,
        conditions: validator.conditions,
    }))
}

#[derive(Default)]
struct Validator<'a> {
    errors: Vec<Diagnostic>,
    conditions: BTreeMap<&'a str, &'a ConditionDefinition>,
    /// An edge from each relation to each one whose answer it needs.
    uses: DiGraph<(), ()>,
    negated_uses: Vec<NegatedUse<'a>>,
}

/// An edge of [`Validator::uses`] that stands on the right of a `but not`.
struct NegatedUse<'a> {
    user: NodeIndex,
    used: NodeIndex,
    /// The file and the name of `user`.
    file: &'a File,
    name: &'a Name,
}

impl<'a> Validator<'a> {
    /// A hint may take a search, so it is made only while errors are still being kept.
    fn error<H: Into<String>>(
        &mut self,
        file: &File,
        at: Position,
        message: String,
        hint: impl FnOnce() -> H,
    ) {
        if self.errors.len() < MAX_DIAGNOSTICS {
            let hint: String = hint().into();
            self.errors.push(file.error(at, message, hint));
        }
    }

    fn gather_conditions(&mut self, files: &'a [Arc<File>]) {
        for file in files {
            for condition in file.model.iter().flat_map(|model| &model.conditions) {
                let name = &condition.name;
                if self.conditions.insert(name, condition).is_some() {
                    let message = format!("repeated condition {}", quoted(name));
                    self.error(file, name.at, message, || "define it once");
                }
            }
        }
    }

    fn gather_types(&mut self, files: &'a [Arc<File>]) -> Types<'a> {
        let mut written = Vec::new();
        for file in files {
            for definition in file.model.iter().flat_map(|model| &model.types) {
                written.push((file, definition));
            }
        }
        // Extensions come last, so that the order of the files does not matter.
        written.sort_by_key(|(_, definition)| definition.is_extension);
        let mut types = Types::new();
        for (file, definition) in written {
            self.add_type(&mut types, file, definition);
        }
        types
    }

    fn add_type(
        &mut self,
        types: &mut Types<'a>,
        file: &'a Arc<File>,
        written: &'a TypeDefinition,
    ) {
        let name = &written.name;
        let exists = types.contains_key(name.as_str());
        if written.is_extension && !exists {
            let message = format!(
                "there is nothing to extend: no file has the type {}",
                quoted(name)
            );
            self.error(
                file,
                name.at,
                message,
                || "define it with `type` in one module",
            );
            return;
        }
        if !written.is_extension && exists {
            let message = format!("repeated type {}", quoted(name));
            let hint = "define it in one place, and add to it with `extend type`";
            self.error(file, name.at, message, || hint);
            return;
        }
        let relations = types.entry(name).or_default();
        for (name, rewrite) in &written.relations {
            let node = self.uses.add_node(());
            let definition = Definition {
                rewrite,
                name,
                file,
                node,
            };
            if relations.insert(name.as_str(), definition).is_some() {
                let message = format!("repeated relation {}", quoted(name));
                self.error(file, name.at, message, || "define it once");
            }
        }
    }

    /// Resolves the names in a definition, and notes which relations it uses.
    fn check_definition(&mut self, types: &Types<'a>, kind: &str, definition: &Definition<'a>) {
        let Definition {
            rewrite,
            name,
            file,
            node,
        } = *definition;
        let mut subject_lists = 0;
        rewrite.each_leaf(false, &mut |leaf, is_negated| {
            if matches!(leaf, Rewrite::Direct(_)) {
                subject_lists += 1;
            }
            for used in self.used_by_leaf(types, kind, leaf, file) {
                self.uses.add_edge(node, used, ());
                if is_negated {
                    self.negated_uses.push(NegatedUse {
                        user: node,
                        used,
                        file,
                        name,
                    });
                }
            }
        });
        if subject_lists > 1 {
            let message = format!("{} has more than one [list] of subjects", quoted(name));
            self.error(file, name.at, message, || "join them into one");
        }
    }

    /// The relations whose answers a leaf of a definition of the type `kind` needs.
    fn used_by_leaf(
        &mut self,
        types: &Types<'a>,
        kind: &str,
        leaf: &Rewrite,
        file: &File,
    ) -> Vec<NodeIndex> {
        match leaf {
            Rewrite::Direct(restrictions) => {
                let mut used = Vec::new();
                for restriction in restrictions {
                    used.extend(self.used_by_restriction(types, restriction, file));
                }
                used
            }
            Rewrite::Computed(name) => match self.resolve(types, kind, name, file, name.at) {
                Some(definition) => vec![definition.node],
                None => Vec::new(),
            },
            Rewrite::From { relation, through } => {
                self.used_by_from(types, kind, relation, through, file)
            }
            Rewrite::Union(_) | Rewrite::Intersection(_) | Rewrite::Exclusion(_) => Vec::new(),
        }
    }

    /// Checks one item of a list of subjects. A userset, such as `group#member`, uses a relation.
    fn used_by_restriction(
        &mut self,
        types: &Types<'a>,
        restriction: &Restriction,
        file: &File,
    ) -> Option<NodeIndex> {
        if let Some(name) = &restriction.condition
            && !self.conditions.contains_key(name.as_str())
        {
            let known = self
                .conditions
                .keys()
                .take(MAX_CONDITIONS_SEARCHED)
                .copied();
            let near = did_you_mean(name, known);
            let hint = || near.unwrap_or_else(|| "define it in a `condition` block".to_owned());
            self.error(
                file,
                name.at,
                format!("unknown condition {}", quoted(name)),
                hint,
            );
        }
        let kind = &restriction.kind;
        if !types.contains_key(kind.as_str()) {
            let hint = || suggest(kind, &types.keys().copied().collect::<Vec<_>>());
            self.error(
                file,
                kind.at,
                format!("unknown type {}", quoted(kind)),
                hint,
            );
        }
        let relation = restriction.relation.as_ref()?;
        Some(self.resolve(types, kind, relation, file, kind.at)?.node)
    }

    /// `relation from through` uses `relation` of each type that `through` can lead to. At least
    /// one of them must have it.
    fn used_by_from(
        &mut self,
        types: &Types<'a>,
        kind: &str,
        relation: &Name,
        through: &Name,
        file: &File,
    ) -> Vec<NodeIndex> {
        let Some(link) = self.resolve(types, kind, through, file, through.at) else {
            return Vec::new();
        };
        let is_plain = |parent: &Restriction| !parent.wildcard && parent.relation.is_none();
        let parents = match link.rewrite {
            Rewrite::Direct(parents) if parents.iter().all(is_plain) => parents,
            _ => {
                let message = format!("{} cannot follow `from`", quoted(through));
                let hint = "it must be only a list of plain types, such as [folder]";
                self.error(file, through.at, message, || hint);
                return Vec::new();
            }
        };
        let used: Vec<NodeIndex> = parents
            .iter()
            .filter_map(|parent| types.get(parent.kind.as_str())?.get(relation.as_str()))
            .map(|definition| definition.node)
            .collect();
        if used.is_empty() {
            // This reports that the first of them lacks it.
            self.resolve(types, &parents[0].kind, relation, file, relation.at);
        }
        used
    }

    /// Looks up a relation, and reports it if its type lacks it. An unknown type is reported where
    /// it is named, and not here.
    fn resolve<'t>(
        &mut self,
        types: &'t Types<'a>,
        kind: &str,
        relation: &str,
        file: &File,
        at: Position,
    ) -> Option<&'t Definition<'a>> {
        let relations = types.get(kind)?;
        let definition = relations.get(relation);
        if definition.is_none() {
            let message = format!("type {} has no relation {}", quoted(kind), quoted(relation));
            let hint = || suggest(relation, &relations.keys().copied().collect::<Vec<_>>());
            self.error(file, at, message, hint);
        }
        definition
    }

    /// Reports each relation with a negated use that is within one strongly connected component.
    ///
    /// INVARIANT: the walk relies on this, to settle the right of a `but not` by a search of its
    /// own.
    fn check_stratified(&mut self) {
        let mut component_of = vec![0; self.uses.node_count()];
        for (number, nodes) in petgraph::algo::kosaraju_scc(&self.uses).iter().enumerate() {
            for node in nodes {
                component_of[node.index()] = number;
            }
        }
        let mut cyclic = std::mem::take(&mut self.negated_uses);
        cyclic.retain(|edge| component_of[edge.user.index()] == component_of[edge.used.index()]);
        cyclic.dedup_by_key(|edge| edge.user);
        for NegatedUse { file, name, .. } in cyclic {
            let message = format!("{} recurses through its own `but not`", quoted(name));
            let hint = "exclude a relation that does not depend on this one";
            self.error(file, name.at, message, || hint);
        }
    }
}
