//! Checking the names in a `rel`. A misspelt one would be false, and so switch off a deny.
//!
//! With a model, an unknown name is an error. Without one it is only a slip, since a request or
//! SpiceDB may bring relations that no file has.

use super::findings::Findings;
use crate::model::collections::HashSet;
use crate::model::expr::{Expr, RelationCall};
use crate::model::file::File;
use crate::model::policy::{Glob, Rule};
use crate::model::slips::{Slip, SlipCode};
use crate::model::source::Name;
use crate::model::text::{did_you_mean, quoted};
use crate::relations::Graph;

/// The names that a `rel` may use.
pub struct RelationNames<'a> {
    graph: &'a Graph,
    /// `None` without a model.
    types: Option<HashSet<&'a str>>,
    relations: HashSet<&'a str>,
}

impl<'a> RelationNames<'a> {
    pub fn of(graph: &'a Graph) -> Self {
        Self {
            graph,
            types: graph.type_names().map(Iterator::collect),
            relations: graph.relation_names().collect(),
        }
    }

    /// Checks every `rel` of an expression that `rule` uses.
    pub fn check(&self, expr: &Expr, rule: &Rule, file: &File, findings: &mut Findings) {
        expr.walk(&mut |part| {
            let Some(call) = part.as_relation() else {
                return;
            };
            match &self.types {
                Some(types) => self.check_with_model(call, types, rule, file, findings),
                None => self.check_without_model(call.name, file, findings),
            }
        });
    }

    fn check_without_model(&self, relation: &Name, file: &File, findings: &mut Findings) {
        if self.relations.contains(relation.as_str()) {
            return;
        }
        let message = format!(
            "no model or relationship has the relation {}",
            quoted(relation)
        );
        let hint = did_you_mean(relation, self.relations.iter().copied()).unwrap_or_else(|| {
            "if requests or SpiceDB bring it, define it in a .fga file".to_owned()
        });
        let slip = Slip::new(SlipCode::UnknownRelation, relation.at, message, hint);
        findings.slip(file, &slip.about(relation));
    }

    fn check_with_model(
        &self,
        call: RelationCall<'_>,
        types: &HashSet<&str>,
        rule: &Rule,
        file: &File,
        findings: &mut Findings,
    ) {
        let relation = call.name;
        let at = relation.at;
        let hint = "define it in the .fga file";
        if !self.relations.contains(relation.as_str()) {
            let known = self.relations.iter().copied();
            findings.undefined(file, at, "the model has no relation", relation, known, hint);
            return;
        }
        for (kind, id) in call.subject.into_iter().chain(call.resource) {
            if let Some(kind) = named_type(kind, id)
                && !types.contains(kind)
            {
                let known = types.iter().copied();
                findings.undefined(file, at, "the model has no type", kind, known, hint);
                return;
            }
        }
        if self.is_always_false(call, rule) {
            let message = format!(
                "the resource's type has no relation {}, so this test is always false",
                quoted(relation)
            );
            let hint = "define it for the type, or name another `resource` in `rel`";
            findings.slip(file, &Slip::new(SlipCode::LoadWarning, at, message, hint));
        }
    }

    /// Whether every type that the `rel`'s resource can have lacks the relation.
    fn is_always_false(&self, call: RelationCall<'_>, rule: &Rule) -> bool {
        let lacks = |kind: &str| self.graph.lacks(kind, call.name);
        if let Some((kind, id)) = call.resource {
            if let Some(kind) = named_type(kind, id) {
                return lacks(kind);
            }
            // A value that is computed may bring any type.
            if id.as_value().is_none() {
                return false;
            }
        }
        // The resource has the type of the request's, which is one of the rule's.
        !rule.types.is_empty()
            && rule
                .types
                .iter()
                .all(|glob| matches!(&glob.item, Glob::Exact(kind) if lacks(kind)))
    }
}

/// The type that a side of `rel` spells out: apart from its id, or in a constant `type:id`.
fn named_type<'a>(kind: Option<&'a str>, id: &'a Expr) -> Option<&'a str> {
    if kind.is_some() {
        return kind;
    }
    let (kind, _) = id.as_value()?.as_str()?.split_once(':')?;
    Some(kind)
}
