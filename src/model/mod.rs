//! Policies, data, requests and decisions as plain types. Nothing here knows of files, indexes or the wire.

mod choices;
mod constant;
mod data;
mod decision;
mod diagnostic;
mod expr;
mod file;
mod filter;
mod gateway;
mod glob;
mod http;
mod identity;
mod lookup;
mod map;
mod network;
mod obligation;
mod operator;
mod path;
mod plan;
mod policy;
mod records;
mod relation_model;
mod relationship;
mod request;
mod room;
mod slip;
mod source;
mod spelling;
mod status;
mod suite;
mod symbols;
mod text;
mod time;
mod trace;
mod truth;
mod value;
mod value_ref;
mod vocabulary;
pub use self::{
    choices::*, constant::*, data::*, decision::*, diagnostic::*, expr::*, file::*, filter::*,
    gateway::*, glob::*, http::*, identity::*, lookup::*, map::*, network::*, obligation::*,
    operator::*, path::*, plan::*, policy::*, records::*, relation_model::*, relationship::*,
    request::*, room::*, slip::*, source::*, spelling::*, status::*, suite::*, symbols::*, text::*,
    time::*, trace::*, truth::*, value::*, value_ref::*, vocabulary::*,
};

pub type HashMap<K, V> = std::collections::HashMap<K, V, foldhash::fast::RandomState>;
pub type HashSet<K> = std::collections::HashSet<K, foldhash::fast::RandomState>;
