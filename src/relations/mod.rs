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

pub use self::layer::Layer;
use self::layer::{LayerBuilder, Stack};
use self::schema::Schema;
pub use self::walk::Question;
use crate::model::{
    Diagnostic, Expr, File, HashMap, HashSet, MAX_DIAGNOSTICS, Relationship, Slip, Symbols, Text, quoted,
};

/// The relationships and the model of a directory. It outlives a reload that changes neither.
#[derive(Default)]
pub struct Graph {
    files: Vec<Arc<File>>,
    schema: Option<Schema>,
    relations: HashSet<Text>,
    /// Relations of the model that can never hold.
    pub slips: Vec<(Arc<File>, Slip)>,
    base: Layer,
    /// The distinct conditions of relationships. The engine evaluates them, by index.
    pub conditions: Vec<Expr>,
    /// Built on first use, since only listing needs it.
    referrers: OnceLock<reach::Referrers>,
}

impl Graph {
    /// Returns `previous` if it was built from the very same files.
    pub fn build(files: &[Arc<File>], previous: Option<&Arc<Self>>) -> Result<Arc<Self>, Vec<Diagnostic>> {
        let files: Vec<Arc<File>> = files.iter().filter(|file| file.feeds_graph()).cloned().collect();
        if let Some(previous) =
            previous.filter(|graph| graph.files.iter().map(Arc::as_ptr).eq(files.iter().map(Arc::as_ptr)))
        {
            return Ok(previous.clone());
        }
        let mut names = Symbols::default();
        let types = validate::model(&files)?;
        let slips = types.as_ref().map(empty::relations).unwrap_or_default();
        let schema = types.map(|types| Schema::compile(&types, &mut names));
        let relations = relation_names(schema.as_ref(), &files);
        let mut builder = LayerBuilder::base(names, files.iter().map(|file| file.relationships.len()).sum());
        let (mut conditions, mut numbers, mut errors) = (Vec::new(), HashMap::default(), Vec::new());
        for file in &files {
            for (relationship, condition, at) in file.relationships.iter() {
                let condition = condition.map(|condition| {
                    *numbers.entry(condition).or_insert_with(|| {
                        conditions.push(condition.clone());
                        conditions.len() as u32 - 1
                    })
                });
                let is_relation = |name: &str| relations.contains(name);
                if let Err((message, hint)) = add(&mut builder, schema.as_ref(), is_relation, &relationship, condition)
                {
                    errors.push(file.error(at, message, hint));
                    if errors.len() == MAX_DIAGNOSTICS {
                        return Err(errors);
                    }
                }
            }
        }
        if !errors.is_empty() {
            return Err(errors);
        }
        let base = builder.finish();
        Ok(Arc::new(Self { files, schema, relations, slips, base, conditions, referrers: OnceLock::new() }))
    }

    /// A request's own relationships, laid over the graph and `below`. An error names the one at fault.
    pub fn overlay(&self, below: Option<&Layer>, relationships: &[Text]) -> Result<Layer, String> {
        let mut builder = LayerBuilder::over(self.stack([below, None]));
        let given = OnceCell::<HashSet<&str>>::new();
        let is_relation = |name: &str| {
            let given = given.get_or_init(|| {
                relationships.iter().flat_map(|text| Relationship::parse(text)).map(|it| it.relation).collect()
            });
            self.relations.contains(name)
                || given.contains(name)
                || self.stack([below, None]).has_relation_above_base(name)
        };
        for (index, text) in relationships.iter().enumerate() {
            let refuse = |why| format!("relationships[{index}]: {why}");
            let relationship = Relationship::parse(text)
                .map_err(|why| refuse(format!("{} is not type:id#relation@type:id: {why}", quoted(text))))?;
            add(&mut builder, self.schema.as_ref(), is_relation, &relationship, None)
                .map_err(|(message, hint)| refuse(format!("{message}; {hint}")))?;
        }
        Ok(builder.finish())
    }

    fn stack<'a>(&'a self, overlays: [Option<&'a Layer>; 2]) -> Stack<'a> {
        Stack { base: &self.base, overlays }
    }

    pub fn relationship_count(&self) -> usize {
        self.base.relationship_count()
    }

    /// Whether there is a model, and in it `kind` has no such relation.
    pub fn lacks(&self, kind: &str, relation: &str) -> bool {
        self.schema.as_ref().is_some_and(|schema| !schema.defines(kind, relation))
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
        None => files.iter().flat_map(|file| file.relationships.iter()).map(|(it, ..)| it.relation).collect(),
    };
    names.into_iter().map(Text::from).collect()
}

/// Adds a relationship that the model admits. The subject `user:kim#1234` is one user where `1234` is no relation.
fn add(
    builder: &mut LayerBuilder<'_>,
    schema: Option<&Schema>,
    is_relation: impl Fn(&str) -> bool,
    relationship: &Relationship<'_>,
    condition: Option<u32>,
) -> Result<(), (String, String)> {
    let Relationship { subject_type, subject_id, subject_relation: name, .. } = *relationship;
    match schema {
        Some(schema) if !name.is_empty() && !schema.nearly_defines(subject_type, name) => {
            let id = format!("{subject_id}#{name}");
            let plain = Relationship { subject_id: &id, subject_relation: "", ..*relationship };
            schema.admits(&plain).or_else(|_| schema.admits(relationship))?;
            builder.add(&plain, condition);
        }
        Some(schema) => schema.admits(relationship).map(|()| builder.add(relationship, condition))?,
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
