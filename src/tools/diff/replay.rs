//! Replaying the lines of a decision log.

use serde::Deserialize;

use super::Differ;
use crate::model::expr::{Expr, Path, Root};
use crate::model::request::{Request, Resource, Subject};
use crate::model::text::Text;
use crate::model::value::{Map, parse_time};

#[derive(Deserialize)]
struct Line {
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
    #[serde(default)]
    omitted: Vec<String>,
    /// One of these marks a line that is no decision.
    #[serde(alias = "permissions")]
    plan: Option<serde::de::IgnoredAny>,
}

/// A line for which no policy was asked: its token failed, or it had no route or a public one.
#[derive(Deserialize)]
struct Unasked {
    http: Option<serde::de::IgnoredAny>,
    token_error: Option<serde::de::IgnoredAny>,
}

impl Differ<'_> {
    /// Replays a line at the time that it was logged, unless it lacks something that a rule might read.
    pub fn log_line(&mut self, text: &[u8], source: String) {
        let line: Line = match serde_json::from_slice(text) {
            Ok(Line { plan: Some(_), .. }) => return,
            Ok(line) => line,
            Err(_)
                if serde_json::from_slice(text)
                    .is_ok_and(|line: Unasked| line.http.or(line.token_error).is_some()) =>
            {
                return;
            }
            Err(_) => {
                return self.skip(source, "it is not the record of a valid request".to_owned());
            }
        };
        let lacking = self.lacking(&line);
        if !lacking.is_empty() {
            return self.skip(
                source,
                format!(
                    "it lacks {}; log that with --decision-log-attrs",
                    lacking.join(", ")
                ),
            );
        }
        let Line {
            time,
            subject,
            action,
            resource,
            tenant,
            application,
            context,
            claims,
            relationships,
            ..
        } = line;
        let (subject, action, resource) = (Some(subject), Some(action), Some(resource));
        match (Request {
            subject,
            action,
            resource,
            context,
            claims,
            tenant,
            application,
            relationships,
            ..Request::default()
        })
        .checked()
        {
            Ok(request) => self.request(&request, parse_time(&time, false), || source),
            Err(error) => self.skip(source, error.0),
        }
    }

    /// What the rules for this action and type read, and the log may have left out.
    fn lacking(&self, line: &Line) -> Vec<String> {
        if line.omitted.is_empty() {
            return Vec::new();
        }
        let is_omitted = |name: &str| line.omitted.iter().any(|omitted| omitted == name);
        let mut lacking: Vec<String> = [Root::SubjectRoles, Root::SubjectGroups]
            .map(Root::name)
            .into_iter()
            .filter(|name| is_omitted(name))
            .map(str::to_owned)
            .collect();
        let (mut paths, mut asks_relations) = (Vec::<Path>::new(), false);
        for snapshot in self.snapshots {
            for (top, rule) in snapshot.rules_covering(&line.resource.kind, &line.action) {
                let mut exprs: Vec<&Expr> = rule.exprs().collect();
                top.walk_active(&mut |policy| {
                    exprs.extend(policy.modifiers.iter().map(|modifier| &modifier.condition))
                });
                for expr in exprs {
                    snapshot.walk_with_defs(expr, &mut |part| {
                        asks_relations |= part.as_relation().is_some();
                        paths.extend(part.path_read().map(Path::head));
                    });
                }
            }
        }
        if asks_relations {
            lacking.extend(is_omitted("relationships").then(|| "relationships".to_owned()));
            for snapshot in self.snapshots {
                for condition in snapshot.relationship_conditions() {
                    snapshot.walk_with_defs(condition, &mut |part| match part
                        .path_read()
                        .map(Path::head)
                    {
                        // A parameter of one of the model's conditions may come from the context itself.
                        Some(path) if path.root == Root::Rel => {
                            paths.push(Path::context("_rebac"));
                            paths.extend(condition.is_typed.then_some(Path {
                                root: Root::Context,
                                ..path
                            }));
                        }
                        other => paths.extend(other),
                    });
                }
            }
        }
        for path in paths
            .iter()
            .filter(|path| path.root.takes_keys() && is_omitted(path.root.name()))
        {
            let logged = match path.root {
                Root::SubjectAttrs => &line.subject.attrs,
                Root::Membership => &line.subject.membership,
                Root::ResourceAttrs => &line.resource.attrs,
                Root::Tags => &line.resource.tags,
                Root::Claims => &line.claims,
                _ => &line.context,
            };
            lacking.extend(
                path.keys
                    .first()
                    .and_then(|key| logged.get(key))
                    .is_none()
                    .then(|| path.to_string()),
            );
        }
        lacking.sort_unstable();
        lacking.dedup();
        lacking
    }
}
