//! What comes of leaving the resource open: plans, and effective permissions.

use std::collections::BTreeMap;

use serde::{Deserialize, Deserializer, Serialize};

use super::decision::{EvaluationError, Reason, Via};
use super::filter::Atom;
use crate::model::request::InvalidRequest;
use crate::model::text::{Text, quoted};
use crate::model::value::{Map, Value};

/// Which resources a plan selects.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum PlanKind {
    /// All of them.
    Always,
    /// None of them.
    Never,
    /// Those that meet its condition.
    Conditional,
}

/// Says which resources of a type a subject may do an action to, as a filter for a query.
#[derive(Clone, Debug, Serialize)]
pub struct Plan {
    pub kind: PlanKind,
    /// The condition in the policy language. It is `true` or `false` unless the plan is
    /// conditional.
    pub condition: serde_json::Value,
    /// The condition as CEL. For people; a long one is cut short.
    pub text: String,
    /// For a plan that selects nothing, the attributes of the request that were absent or unfit.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub errors: Vec<EvaluationError>,
    /// The types of the obligations that Check may hand the caller for a resource that is selected.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub obligations: Vec<String>,
    /// Set if SQL was asked for.
    #[serde(flatten)]
    pub sql: Option<Sql>,
}

/// A plan's condition as SQL, for a `WHERE` clause.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Sql {
    pub sql: String,
    /// The values of its placeholders, in order.
    pub params: Vec<Value>,
    /// The values of its placeholders by name, if they have names.
    #[serde(skip_serializing_if = "Map::is_empty")]
    pub named_params: Map,
}

/// The database that SQL is written for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Dialect {
    /// PostgreSQL.
    Postgres,
    /// SQLite.
    Sqlite,
    /// MySQL.
    Mysql,
}

/// How a resource's fields lie in the caller's database.
#[derive(Clone, Debug, Deserialize)]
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

/// Reads a map as its entries, sorted by key.
fn pairs<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<(String, String)>, D::Error> {
    let map = BTreeMap::<String, String>::deserialize(deserializer)?;
    Ok(map.into_iter().collect())
}

/// Why there is no plan.
#[derive(Debug, thiserror::Error)]
pub enum PlanError {
    /// The request is at fault.
    #[error(transparent)]
    Invalid(#[from] InvalidRequest),
    /// Some rule cannot be made into an exact filter, and an inexact one would show too much or too
    /// little.
    #[error("{0}")]
    Inexpressible(String),
}

impl PlanError {
    /// Says that `atom` cannot be expressed, and names the rule that it comes from.
    pub fn of(atom: &Atom, why: &str) -> Self {
        let [policy, rule] = &atom.origin;
        Self::Inexpressible(format!(
            "rule {} of policy {} cannot be made into a filter: {why}",
            quoted(rule),
            quoted(policy)
        ))
    }
}

/// Whether a subject may do an action to the resources of a type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Access {
    /// To all of them.
    Allowed,
    /// To none of them.
    Denied,
    /// To those that meet a condition.
    Conditional,
}

/// One row of a subject's effective permissions.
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
    /// The condition as CEL, if the access is conditional.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub condition: String,
    #[serde(skip_serializing_if = "Text::is_empty")]
    pub challenge: Text,
    /// If it is denied, the attributes of the request that were absent or unfit.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub errors: Vec<EvaluationError>,
}
