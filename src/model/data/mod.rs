//! What files say besides policies.
//!
//! - `declarations.rs`: roles, groups, tenants, variables, defs and the catalogue of types.
//! - `records.rs`: stored subjects, members and resources.
//! - `relationship.rs`: relationships.
//! - `relation_model.rs`: the model that gives relationships their meaning.
//! - `question.rs`: what a remote relationship checker is asked, and what it answers.
//! - `gateway.rs`: token issuers and HTTP routes.
//! - `symbols.rs`: tables that are keyed by names.

mod declarations;
mod gateway;
mod question;
mod records;
mod relation_model;
mod relationship;
mod symbols;

pub use self::declarations::{Data, ResourceType, Tenant};
pub use self::gateway::{
    Issuer, KeySource, KeyUrl, Mapping, Route, RouteCheck, RoutePattern, Segment, key_url_is_local,
};
pub use self::question::{RelationAnswer, RelationQuestion};
pub use self::records::{Profile, Record, Records, RecordsBuilder, StoredMap, tight};
pub use self::relation_model::{
    ConditionDefinition, RelationModel, Restriction, Rewrite, TypeDefinition,
};
pub use self::relationship::{
    Relationship, RelationshipCondition, Relationships, WILDCARD, split_userset,
};
pub use self::symbols::{EntityKey, EntityMap, Symbol, Symbols};
