//! Adding one relationship to a layer, if the model allows it.
//!
//! A subject can be ambiguous: `group:eng#member` is a userset, but `user:kim#1234` is one user
//! whose id has a `#`. A model tells which. Without one, a subject whose `#…` is no known relation
//! is added both ways.

use super::allowed_subjects::{AllowedSubjects, Rejection};
use super::edge::{Condition, ConditionId};
use super::graph::Graph;
use super::layer_builder::LayerBuilder;
use crate::model::data::{Relationship, RelationshipCondition};
use crate::model::text::{Text, did_you_mean, quoted, suggest};
use crate::model::value::Map;

/// The condition of a relationship that is about to be added.
#[derive(Clone, Copy)]
pub enum EdgeCondition<'a> {
    None,
    /// One that the relationship spells out, by its index in `Graph::conditions`.
    Own {
        test: u32,
    },
    /// One of the model's, with values for some of its parameters.
    Named {
        name: &'a str,
        context: &'a Map,
    },
}

impl Graph {
    /// Parses and adds `type:id#relation@type:id`. Only where the model has conditions does a `[…]`
    /// at the end name one. Elsewhere it is part of the id.
    pub(super) fn insert_text(
        &self,
        builder: &mut LayerBuilder<'_>,
        is_relation: impl Fn(&str) -> bool,
        text: &str,
    ) -> Result<(), Rejection> {
        let (text, written) = if !self.model_conditions.is_empty()
            && let Some(split) = RelationshipCondition::split(text)
        {
            let (text, condition) =
                split.map_err(|why| Rejection::new(why, "write [NAME:{\"KEY\": VALUE}]"))?;
            (text, Some(condition))
        } else {
            (text, None)
        };
        let relationship = Relationship::parse(text).map_err(|why| {
            Rejection::new(
                format!("{} is not type:id#relation@type:id", quoted(text)),
                why,
            )
        })?;
        let condition = match &written {
            Some(RelationshipCondition::Named { name, context }) => {
                EdgeCondition::Named { name, context }
            }
            // A text cannot spell out a condition of its own.
            Some(RelationshipCondition::Own(_)) | None => EdgeCondition::None,
        };
        self.insert(builder, is_relation, &relationship, condition)
    }

    /// `is_relation` says whether some relationship has this relation. It is asked only where there
    /// is no model.
    pub(super) fn insert(
        &self,
        builder: &mut LayerBuilder<'_>,
        is_relation: impl Fn(&str) -> bool,
        relationship: &Relationship<'_>,
        condition: EdgeCondition<'_>,
    ) -> Result<(), Rejection> {
        let (condition_name, condition) = match condition {
            EdgeCondition::None => ("", None),
            EdgeCondition::Own { test } => (
                "",
                Some(Condition {
                    test,
                    parameters: None,
                }),
            ),
            EdgeCondition::Named { name, context } => {
                (name, Some(self.model_condition(name, context)?))
            }
        };
        let condition = condition.map(|condition| builder.intern_condition(condition));
        if let Some(schema) = &self.schema {
            return insert_with_model(
                builder,
                &schema.allowed,
                relationship,
                condition_name,
                condition,
            );
        }

        // It is a userset in any case, since a request may yet bring that relation.
        builder.add(relationship, condition);
        let suffix = relationship.subject_relation;
        if !suffix.is_empty() && !is_relation(suffix) {
            as_plain_subject(relationship, |plain| {
                builder.add_second_reading(plain, condition)
            });
        }
        Ok(())
    }

    /// One of the model's conditions, with a relationship's values for its parameters.
    fn model_condition(&self, name: &str, context: &Map) -> Result<Condition, Rejection> {
        let Some(defined) = self.model_conditions.get(name) else {
            let message = format!("the model has no condition {}", quoted(name));
            let hint = did_you_mean(name, self.model_conditions.keys().map(Text::as_str));
            let hint = hint.unwrap_or_else(|| "define it in a .fga file".to_owned());
            return Err(Rejection::new(message, hint));
        };
        // A misspelt key would leave the parameter for the caller to choose.
        for (key, _) in context.iter() {
            if !defined.parameters.contains(key) {
                let message = format!(
                    "the condition {} has no parameter {}",
                    quoted(name),
                    quoted(key)
                );
                let known: Vec<&str> = defined.parameters.iter().map(Text::as_str).collect();
                return Err(Rejection::new(message, suggest(key, &known)));
            }
        }
        Ok(Condition {
            test: defined.test,
            parameters: Some(context.clone()),
        })
    }
}

/// `condition_name` is empty unless the condition is one of the model's.
#[inline]
fn insert_with_model(
    builder: &mut LayerBuilder<'_>,
    allowed: &AllowedSubjects,
    relationship: &Relationship<'_>,
    condition_name: &str,
    condition: Option<ConditionId>,
) -> Result<(), Rejection> {
    // A suffix that is nearly a relation is taken for a misspelt one, so that it is reported.
    let suffix = relationship.subject_relation;
    if suffix.is_empty() || allowed.nearly_defines(relationship.subject_type, suffix) {
        allowed.check(relationship, condition_name)?;
        builder.add(relationship, condition);
        return Ok(());
    }
    as_plain_subject(relationship, |plain| {
        // If it is not allowed this way, the error speaks of the relationship as it was written.
        if allowed.check(plain, condition_name).is_err() {
            allowed.check(relationship, condition_name)?;
        }
        builder.add(plain, condition);
        Ok(())
    })
}

/// Calls `body` with the reading of a relationship in which its subject's `#…` is part of the id.
fn as_plain_subject<R>(
    relationship: &Relationship<'_>,
    body: impl FnOnce(&Relationship<'_>) -> R,
) -> R {
    let id = format!(
        "{}#{}",
        relationship.subject_id, relationship.subject_relation
    );
    body(&Relationship {
        subject_id: &id,
        subject_relation: "",
        ..*relationship
    })
}
