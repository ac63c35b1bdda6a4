//! The relationship graph, and the walk that answers "has this subject that relation to this
//! object?". This is the check of Google's Zanzibar, with models in OpenFGA's language.
//!
//! A relationship such as `doc:plan#viewer@user:ana` is an edge from an object to a subject. The
//! subject may be a *userset*, such as `group:eng#member`: everyone who has that relation to that
//! object. An optional *model* defines relations in terms of others.
//!
//! # One walk
//!
//! ```text
//! model           doc:     define viewer: [user] or viewer from parent
//!                 folder:  define viewer: [group#member]
//! relationships   doc:plan#parent@folder:work
//!                 folder:work#viewer@group:eng#member
//!                 group:eng#member@user:ana
//! ```
//!
//! At load, `schema` makes each relation of the model a *goal*: a list of *terms*, any of which
//! suffices. A doc's `viewer` has two: its own `viewer` edges, and the viewers of its `parent`.
//!
//! Is `user:ana` a `viewer` of `doc:plan`? [`Graph::check`] turns the names into numbers, and then:
//!
//! 1. Visits (`doc:plan`, `viewer`). It has no `viewer` edge, but its `parent` edge puts
//!    (`folder:work`, `viewer`) in the queue.
//! 2. Visits (`folder:work`, `viewer`). Its edge leads to a userset, which puts (`group:eng`,
//!    `member`) in the queue.
//! 3. Visits (`group:eng`, `member`), and finds an edge to Ana. That makes this visit true, and so
//!    the folder's, and so the document's.
//!
//! A question as plain as this one is answered by `fast_path`, without allocating. One that meets
//! an `and`, a `but not` or a condition takes the general `walk`, which computes a least fixed
//! point over the gates of a `circuit`.
//!
//! INVARIANT: a walk that a limit or an unknown condition keeps from an answer is unknown, and
//! never false. A deny may rest on it.
//!
//! # The files
//!
//! | job | modules |
//! |---|---|
//! | the graph, and what it knows of itself | `graph` |
//! | building it, from files or for one request | `build`, `insert`, `layer_builder` |
//! | storing relationships | `edge`, `layer`, `stack` |
//! | the model | `validate`, `empty`, `schema`, `allowed_subjects` |
//! | one question | `check`, `fast_path`, `walk`, `circuit` |
//! | which objects a subject may be related to | `reach`, `referrers` |

mod allowed_subjects;
mod build;
mod check;
mod circuit;
mod edge;
mod empty;
mod fast_path;
mod graph;
mod insert;
mod layer;
mod layer_builder;
mod reach;
mod referrers;
mod schema;
mod stack;
mod validate;
mod walk;

pub use self::check::{Found, Question};
pub use self::edge::Condition;
pub use self::graph::Graph;
pub use self::layer::Layer;
pub use self::stack::{NO_OVERLAYS, Overlays};
