//! What comes of leaving the resource open: plans, and effective permissions.

use serde::Serialize;

use super::decision::{EvaluationError, Reason, Via};
use super::filter::Atom;
use crate::model::request::InvalidRequest;
use crate::model::text::{Text, quoted};
use crate::model::value::Map;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum PlanKind {
    Always,
    Never,
    Conditional,
}

#[derive(Clone, Debug, Serialize)]
pub struct Plan {
    pub kind: PlanKind,
    /// In the policy language. `true` or `false` unless the plan is conditional.
    pub condition: serde_json::Value,
    /// The condition as CEL. For people; a long one is cut short.
    pub text: String,
    /// For a plan that is never, the attributes of the request that were absent or unfit.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub errors: Vec<EvaluationError>,
    /// The types of the obligations that Check may hand the caller for a resource that is selected.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub obligations: Vec<String>,
    #[serde(flatten)]
    pub sql: Option<Sql>,
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct Sql {
    pub sql: String,
    pub params: Vec<crate::model::value::Value>,
    /// The same by name, if the placeholders have names.
    #[serde(skip_serializing_if = "Map::is_empty")]
    pub named_params: Map,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Dialect {
    Postgres,
    Sqlite,
    Mysql,
}

#[derive(Clone, Debug, serde::Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SqlOptions {
    pub dialect: Dialect,
    /// Put before every column, unless it is empty.
    #[serde(default)]
    pub table: String,
    /// From a field, such as `id`, `attrs.owner` or `tags.env`, to its column.
    #[serde(default, deserialize_with = "pairs")]
    pub columns: Vec<(String, String)>,
    /// From a field to the database's name for the type of its column.
    #[serde(default, deserialize_with = "pairs")]
    pub column_types: Vec<(String, String)>,
    /// How the first placeholder is written, such as `$3` or `:p1`. Empty for the dialect's own.
    #[serde(default)]
    pub first_placeholder: String,
}

fn pairs<'de, D: serde::Deserializer<'de>>(map: D) -> Result<Vec<(String, String)>, D::Error> {
    serde::Deserialize::deserialize(map)
        .map(|map: std::collections::BTreeMap<_, _>| Vec::from_iter(map))
}

#[derive(Debug, thiserror::Error)]
pub enum PlanError {
    #[error(transparent)]
    Invalid(#[from] InvalidRequest),
    /// An inexact filter would show too much or too little.
    #[error("{0}")]
    Inexpressible(String),
}

impl PlanError {
    pub fn of(atom: &Atom, why: &str) -> Self {
        let [policy, rule] = &atom.origin;
        Self::Inexpressible(format!(
            "rule {} of policy {} cannot be made into a filter: {why}",
            quoted(rule),
            quoted(policy)
        ))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Access {
    Allowed,
    Denied,
    Conditional,
}

#[derive(Clone, Debug, Serialize)]
pub struct Permission {
    pub resource_type: Text,
    pub action: Text,
    pub access: Access,
    pub reason: Reason,
    #[serde(skip_serializing_if = "Text::is_empty")]
    pub policy_id: Text,
    #[serde(skip_serializing_if = "Text::is_empty")]
    pub rule_id: Text,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub via: Option<Via>,
    /// As CEL.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub condition: String,
    #[serde(skip_serializing_if = "Text::is_empty")]
    pub challenge: Text,
    /// If it is denied, the attributes of the request that were absent or unfit.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub errors: Vec<EvaluationError>,
}
