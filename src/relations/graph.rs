//! The graph of a directory, and what it can tell of its model without a walk.

use std::sync::{Arc, OnceLock};

use super::layer::Layer;
use super::referrers::Referrers;
use super::schema::Schema;
use super::stack::{Overlays, Stack};
use crate::model::collections::{HashMap, HashSet};
use crate::model::data::{
    ConditionDefinition, Relationship, RelationshipCondition, Rewrite, TypeDefinition,
};
use crate::model::expr::Expr;
use crate::model::file::File;
use crate::model::slips::Slip;
use crate::model::text::Text;

/// The relationships and the model of a directory. It outlives a reload that changes neither.
#[derive(Default)]
pub struct Graph {
    /// The files that hold them.
    pub(super) files: Vec<Arc<File>>,
    /// `None` if there is no model.
    pub(super) schema: Option<Schema>,
    /// See [`Self::relation_names`].
    pub(super) relations: HashSet<Text>,
    /// A slip for each relation of the model that can never hold.
    pub slips: Vec<(Arc<File>, Slip)>,
    pub(super) base: Layer,
    /// The model's conditions, and then those that relationships spell out. The engine evaluates
    /// them.
    pub conditions: Vec<Expr>,
    pub(super) model_conditions: HashMap<Text, ModelCondition>,
    /// Built on first use, since only listing needs it.
    pub(super) referrers: OnceLock<Referrers>,
}

/// A condition that the model defines, and that relationships refer to by its name.
pub(super) struct ModelCondition {
    /// An index into [`Graph::conditions`].
    pub test: u32,
    pub parameters: Vec<Text>,
}

impl Graph {
    pub(super) fn stack<'a>(&'a self, overlays: Overlays<'a>) -> Stack<'a> {
        Stack {
            base: &self.base,
            overlays,
        }
    }

    /// Whether both have the same model and the same relationships, in whichever files and order.
    pub fn is_like(&self, other: &Self) -> bool {
        self.type_definitions().collect::<HashSet<_>>() == other.type_definitions().collect()
            && self.condition_definitions() == other.condition_definitions()
            && self.written_relationships() == other.written_relationships()
    }

    fn type_definitions(&self) -> impl Iterator<Item = &TypeDefinition> {
        let models = self.files.iter().flat_map(|file| &file.model);
        models.flat_map(|model| &model.types)
    }

    fn condition_definitions(&self) -> HashSet<&ConditionDefinition> {
        let models = self.files.iter().flat_map(|file| &file.model);
        models.flat_map(|model| &model.conditions).collect()
    }

    fn written_relationships(&self) -> HashSet<(Relationship<'_>, Option<&RelationshipCondition>)> {
        let written = self.files.iter().flat_map(|file| file.relationships.iter());
        written
            .map(|(relationship, condition, _)| (relationship, condition))
            .collect()
    }

    /// How the model defines a relation.
    pub fn definition(&self, kind: &str, relation: &str) -> Option<&Rewrite> {
        // With `extend type`, one type has several definitions.
        self.type_definitions()
            .filter(|definition| definition.name.item == kind)
            .flat_map(|definition| &definition.relations)
            .find(|(name, _)| name.item == relation)
            .map(|(_, rewrite)| rewrite)
    }

    /// How many relationships the files have, without repeats.
    pub fn relationship_count(&self) -> usize {
        self.base.relationship_count()
    }

    /// Whether there is a model, and in it `kind` has no such relation.
    pub fn lacks(&self, kind: &str, relation: &str) -> bool {
        self.schema
            .as_ref()
            .is_some_and(|schema| !schema.allowed.defines(kind, relation))
    }

    /// The model's types, or `None` without a model.
    pub fn type_names(&self) -> Option<impl Iterator<Item = &str>> {
        Some(self.schema.as_ref()?.allowed.type_names())
    }

    /// Every relation that the model defines for some type, or without a model, that some
    /// relationship has.
    pub fn relation_names(&self) -> impl Iterator<Item = &str> {
        self.relations.iter().map(Text::as_str)
    }
}
