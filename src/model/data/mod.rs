//! What files say besides policies: stored subjects and resources, relationships, issuers and routes.

mod declarations;
mod gateway;
mod records;
mod relation_model;
mod relationship;
mod symbols;

pub use self::declarations::{Data, Profile, ResourceType, Tenant};
pub use self::gateway::{
    Issuer, KeySource, KeyUrl, Mapping, Route, RouteCheck, RoutePattern, Segment, key_url_is_local,
};
pub use self::records::{Record, Records, RecordsBuilder, StoredMap, tight};
pub use self::relation_model::{
    ConditionDefinition, RelationModel, Restriction, Rewrite, TypeDefinition,
};
pub use self::relationship::{
    RelationAnswer, RelationQuestion, Relationship, RelationshipCondition, Relationships, WILDCARD,
    split_userset,
};
pub use self::symbols::{EntityKey, EntityMap, Symbol, Symbols};
