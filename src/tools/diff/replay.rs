//! Replaying the lines of a decision log.
//!
//! A log may leave attributes out. Replaying such a line would compare the answers to a request
//! that nobody made, so it is skipped if a rule of either directory might read what is missing.

use serde::Deserialize;
use serde::de::IgnoredAny;

use super::differ::Differ;
use super::report::RequestSource;
use crate::engine::Snapshot;
use crate::model::expr::{Expr, Path, Root};
use crate::model::request::{Request, Resource, Subject};
use crate::model::text::Text;
use crate::model::value::{Map, parse_time};

/// The parts of a log's record that say what was asked.
#[derive(Deserialize)]
struct LoggedRequest {
    time: String,
    subject: Subject,
    action: Text,
    resource: Resource,
    tenant: Option<Text>,
    application: Option<Text>,
    #[serde(default)]
    context: Map,
    #[serde(default)]
    claims: Map,
    #[serde(default)]
    relationships: Vec<Text>,
    /// The parts of the request, such as `context`, from which the log left something out.
    #[serde(default)]
    omitted: Vec<String>,
    /// Marks the record of a plan or of a list of permissions, which is no decision.
    #[serde(alias = "permissions")]
    plan: Option<IgnoredAny>,
}

/// The marks of a record for which no policy may have been asked.
#[derive(Deserialize)]
struct GatewayMarks {
    http: Option<IgnoredAny>,
    token_error: Option<IgnoredAny>,
}

impl Differ<'_> {
    /// Compares the request of a log's line, at the time at which it was logged.
    pub fn replay(&mut self, line: &[u8], source: RequestSource) {
        let Ok(logged) = serde_json::from_slice::<LoggedRequest>(line) else {
            if !asked_no_policy(line) {
                self.skip(source, "it is not the record of a valid request".to_owned());
            }
            return;
        };
        if logged.plan.is_some() {
            return;
        }
        let lacking = logged.lacking(self.snapshots);
        if !lacking.is_empty() {
            let lacking = lacking.join(", ");
            let why = format!("it lacks {lacking}; log that with --decision-log-attrs");
            self.skip(source, why);
            return;
        }
        let time = parse_time(&logged.time, false);
        match logged.into_request().checked() {
            Ok(request) => self.compare(&request, time, || source),
            Err(error) => self.skip(source, error.0),
        }
    }
}

/// Whether a line has no request because its token failed, or it had no route or a public one.
fn asked_no_policy(line: &[u8]) -> bool {
    serde_json::from_slice::<GatewayMarks>(line)
        .is_ok_and(|marks| marks.http.is_some() || marks.token_error.is_some())
}

impl LoggedRequest {
    fn into_request(self) -> Request {
        Request {
            subject: Some(self.subject),
            action: Some(self.action),
            resource: Some(self.resource),
            context: self.context,
            claims: self.claims,
            tenant: self.tenant,
            application: self.application,
            relationships: self.relationships,
            ..Request::default()
        }
    }

    /// What the log may have left out, and the rules for this action and type may read.
    fn lacking(&self, snapshots: [&Snapshot; 2]) -> Vec<String> {
        if self.omitted.is_empty() {
            return Vec::new();
        }
        let reads = Reads::of(snapshots, &self.resource.kind, &self.action);
        let mut lacking = Vec::new();
        // Roles and groups matter without being read by an expression.
        for root in [Root::SubjectRoles, Root::SubjectGroups] {
            if self.omits(root.name()) {
                lacking.push(root.name().to_owned());
            }
        }
        if reads.relationships && self.omits("relationships") {
            lacking.push("relationships".to_owned());
        }
        for path in &reads.paths {
            if path.root.takes_keys() && self.omits(path.root.name()) && !self.has(path) {
                lacking.push(path.to_string());
            }
        }
        lacking.sort_unstable();
        lacking.dedup();
        lacking
    }

    fn omits(&self, part: &str) -> bool {
        self.omitted.iter().any(|omitted| omitted == part)
    }

    /// Whether the path's first key was logged.
    fn has(&self, path: &Path) -> bool {
        let logged = match path.root {
            Root::SubjectAttrs => &self.subject.attrs,
            Root::Membership => &self.subject.membership,
            Root::ResourceAttrs => &self.resource.attrs,
            Root::Tags => &self.resource.tags,
            Root::Claims => &self.claims,
            _ => &self.context,
        };
        path.keys
            .first()
            .is_some_and(|key| logged.get(key).is_some())
    }
}

/// What deciding one action on one type may read, in either snapshot.
#[derive(Default)]
struct Reads {
    /// Each as far as its first key.
    paths: Vec<Path>,
    /// Whether some rule asks about a relationship.
    relationships: bool,
}

impl Reads {
    fn of(snapshots: [&Snapshot; 2], kind: &str, action: &str) -> Self {
        let mut reads = Self::default();
        for snapshot in snapshots {
            reads.add_rules(snapshot, kind, action);
        }
        if reads.relationships {
            for snapshot in snapshots {
                for condition in snapshot.relationship_conditions() {
                    reads.add_relationship_condition(snapshot, condition);
                }
            }
        }
        reads
    }

    /// Adds the covering rules, and every modifier in their top-level policies.
    fn add_rules(&mut self, snapshot: &Snapshot, kind: &str, action: &str) {
        for (top, rule) in snapshot.rules_covering(kind, action) {
            for expr in rule.exprs() {
                self.add_expr(snapshot, expr);
            }
            top.walk_active(&mut |policy| {
                for modifier in &policy.modifiers {
                    self.add_expr(snapshot, &modifier.condition);
                }
            });
        }
    }

    fn add_expr(&mut self, snapshot: &Snapshot, expr: &Expr) {
        snapshot.walk_with_defs(expr, &mut |part| {
            self.relationships |= part.as_relation().is_some();
            if let Some(path) = part.path_read() {
                self.paths.push(path.head());
            }
        });
    }

    fn add_relationship_condition(&mut self, snapshot: &Snapshot, condition: &Expr) {
        snapshot.walk_with_defs(condition, &mut |part| {
            let Some(path) = part.path_read().map(Path::head) else {
                return;
            };
            if path.root != Root::Rel {
                self.paths.push(path);
                return;
            }
            self.paths.push(Path::context("_rebac"));
            // A parameter of one of the model's conditions may come from the context itself.
            if condition.is_cel {
                self.paths.push(Path {
                    root: Root::Context,
                    ..path
                });
            }
        });
    }
}
