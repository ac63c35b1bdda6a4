//! Holding `rel` to the model, or without one to the relationships. A misspelt name would be false, and so switch off a deny.

use super::findings::Findings;
use crate::model::collections::HashSet;
use crate::model::expr::{Expr, RelationCall};
use crate::model::file::File;
use crate::model::policy::{Glob, Rule};
use crate::model::slips::{Slip, SlipCode};
use crate::model::text::{did_you_mean, quoted};
use crate::relations::Graph;

pub struct RelationNames<'a> {
    graph: &'a Graph,
    /// `None` without a model.
    types: Option<HashSet<&'a str>>,
    relations: HashSet<&'a str>,
}

/// The type that a side of `rel` spells out.
fn named_type<'a>((kind, id): (Option<&'a str>, &'a Expr)) -> Option<&'a str> {
    kind.or_else(|| Some(id.as_value()?.as_str()?.split_once(':')?.0))
}

impl<'a> RelationNames<'a> {
    pub fn of(graph: &'a Graph) -> Self {
        Self {
            graph,
            types: graph.type_names().map(Iterator::collect),
            relations: graph.relation_names().collect(),
        }
    }

    pub fn check(&self, condition: &Expr, rule: &Rule, file: &File, findings: &mut Findings) {
        condition.walk(&mut |part| {
            if let Some(related) = part.as_relation() {
                self.check_related(related, rule, file, findings);
            }
        });
    }

    fn check_related(
        &self,
        related: RelationCall<'_>,
        rule: &Rule,
        file: &File,
        findings: &mut Findings,
    ) {
        let (relation, cure) = (related.name, "define it in the .fga file");
        let Some(types) = &self.types else {
            if !self.relations.contains(relation.as_str()) {
                let message = format!(
                    "no model or relationship has the relation {}",
                    quoted(relation)
                );
                let hint = did_you_mean(relation, self.relations.iter().copied());
                let hint = hint.unwrap_or_else(|| {
                    "if requests or SpiceDB bring it, define it in a .fga file".to_owned()
                });
                findings.slip(
                    file,
                    &Slip::new(SlipCode::UnknownRelation, relation.at, message, hint)
                        .about(relation),
                );
            }
            return;
        };
        if !self.relations.contains(relation.as_str()) {
            return findings.undefined(
                file,
                relation.at,
                "the model has no relation",
                relation,
                self.relations.iter().copied(),
                cure,
            );
        }
        if let Some(kind) = related
            .subject
            .into_iter()
            .chain(related.resource)
            .filter_map(named_type)
            .find(|kind| !types.contains(kind))
        {
            return findings.undefined(
                file,
                relation.at,
                "the model has no type",
                kind,
                types.iter().copied(),
                cure,
            );
        }
        let lacks = |kind: &str| self.graph.lacks(kind, relation);
        let is_always_false = match related
            .resource
            .map(|side| (named_type(side), side.1.as_value()))
        {
            Some((Some(kind), _)) => lacks(kind),
            None | Some((None, Some(_))) => {
                !rule.types.is_empty()
                    && rule
                        .types
                        .iter()
                        .all(|glob| matches!(&glob.item, Glob::Exact(kind) if lacks(kind)))
            }
            Some(_) => false,
        };
        if is_always_false {
            let message = format!(
                "the resource's type has no relation {}, so this test is always false",
                quoted(relation)
            );
            let hint = "define it for the type, or name another `resource` in `rel`";
            findings.slip(
                file,
                &Slip::new(SlipCode::LoadWarning, relation.at, message, hint),
            );
        }
    }
}
