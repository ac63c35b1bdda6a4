//! The relationship graph, and the walk that answers "does this subject have that relation to this object?".

mod empty;
mod fast_path;
mod fixpoint;
mod layer;
mod reach;
mod schema;
mod validate;
mod walk;

use std::cell::OnceCell;
use std::sync::{Arc, OnceLock};

pub use self::layer::{Condition, Layer};
use self::layer::{LayerBuilder, Stack};
use self::schema::Schema;
pub use self::walk::Question;
use crate::model::collections::{HashMap, HashSet};
use crate::model::data::{Relationship, RelationshipCondition, Rewrite, Symbols};
use crate::model::expr::Expr;
use crate::model::file::File;
use crate::model::memory::MemoryBudget;
use crate::model::slips::Slip;
use crate::model::source::{Diagnostic, MAX_DIAGNOSTICS};
use crate::model::text::{Text, did_you_mean, quoted, suggest};
use crate::model::value::Map;

/// About what one relationship takes at the peak of building the graph.
const BYTES_TO_BUILD: usize = 120;

/// The error is a message and a hint.
type Added = Result<(), (String, String)>;

/// The relationships and the model of a directory. It outlives a reload that changes neither.
#[derive(Default)]
pub struct Graph {
    files: Vec<Arc<File>>,
    schema: Option<Schema>,
    relations: HashSet<Text>,
    /// Relations of the model that can never hold.
    pub slips: Vec<(Arc<File>, Slip)>,
    base: Layer,
    /// The model's conditions, and then those that relationships spell out. The engine evaluates them.
    pub conditions: Vec<Expr>,
    /// Each of the model's conditions: its place among those, and its parameters.
    named: HashMap<Text, (u32, Vec<Text>)>,
    /// Built on first use, since only listing needs it.
    referrers: OnceLock<reach::Referrers>,
}

impl Graph {
    /// Returns `previous` if it was built from the very same files.
    pub fn build(
        files: &[Arc<File>],
        previous: Option<&Arc<Self>>,
        room: &MemoryBudget<'_>,
    ) -> Result<Arc<Self>, Vec<Diagnostic>> {
        let files: Vec<Arc<File>> = files
            .iter()
            .filter(|file| file.feeds_graph())
            .cloned()
            .collect();
        if let Some(previous) = previous.filter(|graph| {
            graph
                .files
                .iter()
                .map(Arc::as_ptr)
                .eq(files.iter().map(Arc::as_ptr))
        }) {
            return Ok(previous.clone());
        }
        if !room.claim(
            BYTES_TO_BUILD
                * files
                    .iter()
                    .map(|file| file.relationships.len())
                    .sum::<usize>(),
        ) {
            return Err(Vec::new());
        }
        let mut names = Symbols::default();
        let (types, definitions) = validate::model(&files)?.unzip();
        let slips = types.as_ref().map(empty::relations).unwrap_or_default();
        let schema = types.map(|types| Schema::compile(&types, &mut names));
        let relations = relation_names(schema.as_ref(), &files);
        let mut builder = LayerBuilder::base(
            names,
            files.iter().map(|file| file.relationships.len()).sum(),
        );
        let (mut graph, mut places, mut errors) = (
            Self {
                schema,
                relations,
                slips,
                ..Self::default()
            },
            HashMap::default(),
            Vec::new(),
        );
        for it in definitions.iter().flat_map(|all| all.values()) {
            graph.named.insert(
                it.name.item.clone(),
                (graph.conditions.len() as u32, it.parameters.clone()),
            );
            graph.conditions.push(it.body.clone());
        }
        for file in &files {
            for (relationship, condition, at) in file.relationships.iter() {
                let own = if let Some(RelationshipCondition::Own(test)) = condition {
                    Some(test)
                } else {
                    None
                };
                let test = own.map(|test| {
                    *places.entry(test).or_insert_with(|| {
                        graph.conditions.push(test.clone());
                        graph.conditions.len() as u32 - 1
                    })
                });
                let is_relation = |name: &str| graph.relations.contains(name);
                let added = match condition {
                    // The reader cannot know that the model has conditions, and so took one for a part of the subject.
                    None if [relationship.subject_id, relationship.subject_relation]
                        .iter()
                        .any(|it| it.ends_with(']'))
                        && !graph.named.is_empty() =>
                    {
                        graph.add_text(&mut builder, is_relation, &relationship.to_string())
                    }
                    _ => graph.add(&mut builder, is_relation, &relationship, condition, test),
                };
                errors.extend(
                    added
                        .err()
                        .map(|(message, hint)| file.error(at, message, hint)),
                );
                if errors.len() == MAX_DIAGNOSTICS {
                    return Err(errors);
                }
            }
        }
        if errors.is_empty() {
            Ok(Arc::new(Self {
                base: builder.finish(),
                files: files.clone(),
                ..graph
            }))
        } else {
            Err(errors)
        }
    }

    /// A request's own relationships, laid over the graph and `below`. An error names the one at fault.
    pub fn overlay(&self, below: Option<&Layer>, relationships: &[Text]) -> Result<Layer, String> {
        let mut builder = LayerBuilder::over(self.stack([below, None]));
        let given = OnceCell::<HashSet<&str>>::new();
        let is_relation = |name: &str| {
            let given = given.get_or_init(|| {
                relationships
                    .iter()
                    .flat_map(|text| Relationship::parse(text))
                    .map(|it| it.relation)
                    .collect()
            });
            self.relations.contains(name)
                || given.contains(name)
                || self.stack([below, None]).has_relation_above_base(name)
        };
        for (index, text) in relationships.iter().enumerate() {
            self.add_text(&mut builder, is_relation, text)
                .map_err(|(message, hint)| format!("relationships[{index}]: {message}; {hint}"))?;
        }
        Ok(builder.finish())
    }

    /// Only where the model has conditions does `[…]` at the end name one. Elsewhere it is part of the id.
    fn add_text(
        &self,
        builder: &mut LayerBuilder<'_>,
        is_relation: impl Fn(&str) -> bool,
        text: &str,
    ) -> Added {
        let split = RelationshipCondition::split(text)
            .filter(|_| !self.named.is_empty())
            .transpose();
        let (text, condition) = split
            .map_err(|why| (why, "write [NAME:{\"KEY\": VALUE}]".to_owned()))?
            .map_or((text, None), |(text, it)| (text, Some(it)));
        let relationship = Relationship::parse(text).map_err(|why| {
            (
                format!("{} is not type:id#relation@type:id", quoted(text)),
                why.to_owned(),
            )
        })?;
        self.add(
            builder,
            is_relation,
            &relationship,
            condition.as_ref(),
            None,
        )
    }

    /// Adds a relationship that the model admits. `own_test` is the place of a condition that it spells out.
    fn add(
        &self,
        builder: &mut LayerBuilder<'_>,
        is_relation: impl Fn(&str) -> bool,
        relationship: &Relationship<'_>,
        condition: Option<&RelationshipCondition>,
        own_test: Option<u32>,
    ) -> Added {
        let (named, condition) = match condition {
            Some(RelationshipCondition::Named { name, context }) => {
                (name.as_str(), Some(self.named_condition(name, context)?))
            }
            _ => (
                "",
                own_test.map(|test| Condition {
                    test,
                    parameters: None,
                }),
            ),
        };
        let condition = condition.map(|condition| builder.condition(condition));
        let Relationship {
            subject_type,
            subject_id,
            subject_relation: name,
            ..
        } = *relationship;
        match &self.schema {
            // The subject `user:kim#1234` is one user where `1234` is no relation.
            Some(schema) if !name.is_empty() && !schema.nearly_defines(subject_type, name) => {
                let id = format!("{subject_id}#{name}");
                let plain = Relationship {
                    subject_id: &id,
                    subject_relation: "",
                    ..*relationship
                };
                schema
                    .admits(&plain, named)
                    .or_else(|_| schema.admits(relationship, named))?;
                builder.add(&plain, condition);
            }
            Some(schema) => schema
                .admits(relationship, named)
                .map(|()| builder.add(relationship, condition))?,
            None => {
                // It stays a userset too, since a request may yet bring that relation.
                builder.add(relationship, condition);
                if !name.is_empty() && !is_relation(name) {
                    builder.add_as_written(relationship, condition);
                }
            }
        }
        Ok(())
    }

    fn named_condition(&self, name: &str, context: &Map) -> Result<Condition, (String, String)> {
        let Some((test, parameters)) = self.named.get(name) else {
            let hint = did_you_mean(name, self.named.keys().map(Text::as_str));
            return Err((
                format!("the model has no condition {}", quoted(name)),
                hint.unwrap_or_else(|| "define it in a .fga file".to_owned()),
            ));
        };
        // A misspelt key would leave the parameter for the caller to choose.
        match context.iter().find(|(key, _)| !parameters.contains(key)) {
            Some((key, _)) => {
                let known: Vec<&str> = parameters.iter().map(Text::as_str).collect();
                Err((
                    format!(
                        "the condition {} has no parameter {}",
                        quoted(name),
                        quoted(key)
                    ),
                    suggest(key, &known),
                ))
            }
            None => Ok(Condition {
                test: *test,
                parameters: Some(context.clone()),
            }),
        }
    }

    fn stack<'a>(&'a self, overlays: [Option<&'a Layer>; 2]) -> Stack<'a> {
        Stack {
            base: &self.base,
            overlays,
        }
    }

    /// Whether both have the same model and the same relationships, in whichever files and order.
    pub fn is_like(&self, other: &Self) -> bool {
        let [own, others] = [self, other].map(|graph| {
            let models = || graph.files.iter().flat_map(|file| &file.model);
            let relationships = graph
                .files
                .iter()
                .flat_map(|file| file.relationships.iter());
            (
                models()
                    .flat_map(|model| &model.types)
                    .collect::<HashSet<_>>(),
                models()
                    .flat_map(|model| &model.conditions)
                    .collect::<HashSet<_>>(),
                relationships
                    .map(|(relationship, condition, _)| (relationship, condition))
                    .collect::<HashSet<_>>(),
            )
        });
        own == others
    }

    /// How the model defines a relation.
    pub fn definition(&self, kind: &str, relation: &str) -> Option<&Rewrite> {
        let types = self
            .files
            .iter()
            .flat_map(|file| &file.model)
            .flat_map(|model| &model.types);
        let mut relations = types
            .filter(|it| it.name.item == kind)
            .flat_map(|it| &it.relations);
        relations
            .find(|(name, _)| name.item == relation)
            .map(|(_, rewrite)| rewrite)
    }

    pub fn relationship_count(&self) -> usize {
        self.base.relationship_count()
    }

    /// Whether there is a model, and in it `kind` has no such relation.
    pub fn lacks(&self, kind: &str, relation: &str) -> bool {
        self.schema
            .as_ref()
            .is_some_and(|schema| !schema.defines(kind, relation))
    }

    pub fn type_names(&self) -> Option<impl Iterator<Item = &str>> {
        self.schema.as_ref().map(Schema::type_names)
    }

    /// Every relation that the model defines for some type, or without a model, that some relationship has.
    pub fn relation_names(&self) -> impl Iterator<Item = &str> {
        self.relations.iter().map(Text::as_str)
    }
}

fn relation_names(schema: Option<&Schema>, files: &[Arc<File>]) -> HashSet<Text> {
    let names: HashSet<&str> = match schema {
        Some(schema) => schema.relation_names().collect(),
        None => files
            .iter()
            .flat_map(|file| file.relationships.iter())
            .map(|(it, ..)| it.relation)
            .collect(),
    };
    names.into_iter().map(Text::from).collect()
}
