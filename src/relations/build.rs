//! Building the graph from a directory's files, and an overlay from what a request sends.

use std::cell::OnceCell;
use std::sync::Arc;

use super::allowed_subjects::Rejection;
use super::empty::empty_relations;
use super::graph::{Graph, ModelCondition};
use super::insert::EdgeCondition;
use super::layer::Layer;
use super::layer_builder::LayerBuilder;
use super::schema::Schema;
use super::validate::{ValidModel, validate};
use crate::model::collections::{HashMap, HashSet};
use crate::model::data::{Relationship, RelationshipCondition, Symbols};
use crate::model::expr::Expr;
use crate::model::file::File;
use crate::model::memory::MemoryBudget;
use crate::model::source::{Diagnostic, MAX_DIAGNOSTICS};
use crate::model::text::Text;

/// About what one relationship takes at the peak of building the graph.
const BYTES_TO_BUILD: usize = 120;

impl Graph {
    /// Returns `previous` if it was built from the very same files. If memory runs out, it fails
    /// with no diagnostics.
    pub fn build(
        files: &[Arc<File>],
        previous: Option<&Arc<Self>>,
        memory: &MemoryBudget<'_>,
    ) -> Result<Arc<Self>, Vec<Diagnostic>> {
        let files: Vec<Arc<File>> = files
            .iter()
            .filter(|file| file.feeds_graph())
            .cloned()
            .collect();
        if let Some(previous) = previous
            && previous.is_built_from(&files)
        {
            return Ok(previous.clone());
        }
        let relationship_count: usize = files.iter().map(|file| file.relationships.len()).sum();
        if !memory.claim(BYTES_TO_BUILD * relationship_count) {
            return Err(Vec::new());
        }

        let mut graph = Self::default();
        let mut names = Symbols::default();
        if let Some(model) = validate(&files)? {
            graph.set_model(&model, &mut names);
        }
        graph.relations = relation_names(graph.schema.as_ref(), &files);
        let mut builder = LayerBuilder::base(names, relationship_count);
        graph.insert_files(&mut builder, &files)?;
        graph.base = builder.finish();
        graph.files = files;
        Ok(Arc::new(graph))
    }

    /// A reload keeps the `Arc` of a file that has not changed, so comparing addresses is enough.
    fn is_built_from(&self, files: &[Arc<File>]) -> bool {
        let own = self.files.iter().map(Arc::as_ptr);
        own.eq(files.iter().map(Arc::as_ptr))
    }

    /// Takes in the model, and gives the names of its types and relations their symbols.
    fn set_model(&mut self, model: &ValidModel<'_>, names: &mut Symbols) {
        self.slips = empty_relations(&model.types);
        self.schema = Some(Schema::compile(&model.types, names));
        for definition in model.conditions.values() {
            let condition = ModelCondition {
                test: self.add_test(&definition.body),
                parameters: definition.parameters.clone(),
            };
            self.model_conditions
                .insert(definition.name.item.clone(), condition);
        }
    }

    /// Appends to [`Self::conditions`], and returns the index.
    fn add_test(&mut self, test: &Expr) -> u32 {
        self.conditions.push(test.clone());
        self.conditions.len() as u32 - 1
    }

    /// Adds the relationships of all files, or reports those that the model does not allow.
    fn insert_files(
        &mut self,
        builder: &mut LayerBuilder<'_>,
        files: &[Arc<File>],
    ) -> Result<(), Vec<Diagnostic>> {
        // Relationships that spell out the same condition share it.
        let mut own_tests: HashMap<&Expr, u32> = HashMap::default();
        let mut errors = Vec::new();
        for file in files {
            for (relationship, condition, at) in file.relationships.iter() {
                let condition = match condition {
                    None => EdgeCondition::None,
                    Some(RelationshipCondition::Named { name, context }) => {
                        EdgeCondition::Named { name, context }
                    }
                    Some(RelationshipCondition::Own(test)) => {
                        let test = *own_tests.entry(test).or_insert_with(|| self.add_test(test));
                        EdgeCondition::Own { test }
                    }
                };
                if let Err(rejection) = self.insert_from_file(builder, &relationship, condition) {
                    errors.push(file.error(at, rejection.message, rejection.hint));
                    if errors.len() == MAX_DIAGNOSTICS {
                        return Err(errors);
                    }
                }
            }
        }
        if errors.is_empty() {
            Ok(())
        } else {
            Err(errors)
        }
    }

    #[inline]
    fn insert_from_file(
        &self,
        builder: &mut LayerBuilder<'_>,
        relationship: &Relationship<'_>,
        condition: EdgeCondition<'_>,
    ) -> Result<(), Rejection> {
        let is_relation = |name: &str| self.relations.contains(name);
        // The reader cannot know that the model has conditions, and so took a `[…]` at the end for
        // a part of the subject. Such a relationship is read again.
        if matches!(condition, EdgeCondition::None)
            && !self.model_conditions.is_empty()
            && (relationship.subject_id.ends_with(']')
                || relationship.subject_relation.ends_with(']'))
        {
            return self.insert_text(builder, is_relation, &relationship.to_string());
        }
        self.insert(builder, is_relation, relationship, condition)
    }

    /// A layer of the relationships that a batch or a request sends, to lie over the graph and
    /// `below`. An error names the one at fault.
    pub fn overlay(&self, below: Option<&Layer>, relationships: &[Text]) -> Result<Layer, String> {
        let stack = self.stack([below, None]);
        let mut builder = LayerBuilder::over(stack);
        // This takes a second pass over the relationships, and is seldom needed.
        let sent_relations = OnceCell::<HashSet<&str>>::new();
        let is_relation = |name: &str| {
            let sent = sent_relations.get_or_init(|| {
                let parsed = relationships
                    .iter()
                    .flat_map(|text| Relationship::parse(text));
                parsed.map(|relationship| relationship.relation).collect()
            });
            self.relations.contains(name)
                || sent.contains(name)
                || stack.has_relation_in_overlay(name)
        };
        for (index, text) in relationships.iter().enumerate() {
            if let Err(Rejection { message, hint }) =
                self.insert_text(&mut builder, is_relation, text)
            {
                return Err(format!("relationships[{index}]: {message}; {hint}"));
            }
        }
        Ok(builder.finish())
    }
}

/// The relations of the model, or without one, those of the relationships.
fn relation_names(schema: Option<&Schema>, files: &[Arc<File>]) -> HashSet<Text> {
    let names: HashSet<&str> = match schema {
        Some(schema) => schema.allowed.relation_names().collect(),
        None => files
            .iter()
            .flat_map(|file| file.relationships.iter())
            .map(|(relationship, ..)| relationship.relation)
            .collect(),
    };
    names.into_iter().map(Text::from).collect()
}
