//! Whom a policy is for (`assign`), and which requests it is about (`targets`).

use crate::model::expr::Root;
use crate::model::policy::{Assignment, Audience, Targets};
use crate::model::slips::Standing;
use crate::model::source::Name;
use crate::model::text::quoted;
use crate::read::reader::Reader;
use crate::read::syntax::Node;

/// `teams` is another word for `groups`.
pub const AUDIENCE_KEYS: &[&str] = &["subjects", "roles", "groups", "teams"];
pub const TARGET_KEYS: &[&str] = &["actions", "resources", "roles"];

impl Reader<'_> {
    /// Reads `everyone`, or an audience with perhaps an `except`. An `except` alone means everyone
    /// else, while `{}` means nobody.
    pub(super) fn assignment(&mut self, node: &Node) -> Assignment {
        let mut assignment = Assignment::default();
        if let Some(word) = node.as_name() {
            if !word.eq_ignore_ascii_case("everyone") {
                let message = format!("{} is not known as an `assign`", quoted(word));
                let hint =
                    "write `everyone`, or a map such as {roles: [editor]} or {subjects: [ana]}";
                self.error(node.at, message, hint);
            }
            return assignment;
        }
        self.keys(node, "`assign`", &[AUDIENCE_KEYS, &["except"]]);
        let except = self.optional_map(node, "except", &[AUDIENCE_KEYS]);
        if except.is_none() || node.has_any(AUDIENCE_KEYS) {
            assignment.to = Some(self.audience(node));
        }
        if let Some(except) = except {
            // A misspelt exception goes unnoticed, as a misspelt deny does.
            assignment.except =
                self.with_standing(Standing::Mentioned, |reader| reader.audience(except));
        }
        assignment
    }

    fn audience(&mut self, node: &Node) -> Audience {
        let subjects = node
            .items_of("subjects")
            .iter()
            .filter_map(|subject| self.subject(subject))
            .collect();
        let roles = self.names(node.get("roles"), Root::SubjectRoles);
        let groups: Vec<Name> = self.names(node.get("groups"), Root::SubjectGroups);
        let teams: Vec<Name> = self.names(node.get("teams"), Root::SubjectGroups);
        Audience {
            subjects,
            roles,
            groups: [groups, teams].concat().into(),
        }
    }

    /// Reads `node`, which is the `targets` of `policy`.
    pub(super) fn targets(&mut self, node: &Node, policy: &Node) -> Targets {
        self.keys(node, "`targets`", &[TARGET_KEYS]);
        // A duck-iam policy without rules looks native, and its empty targets mean "no constraint".
        let has_no_rules = policy
            .get("rules")
            .is_some_and(|rules| rules.items().is_empty());
        if !has_no_rules {
            for key in TARGET_KEYS {
                self.not_empty(node, key);
            }
        }
        Targets {
            actions: self
                .globs(node.get("actions"), Root::Action)
                .into_boxed_slice(),
            resources: self
                .globs(node.get("resources"), Root::ResourceType)
                .into_boxed_slice(),
            roles: self.names(node.get("roles"), Root::SubjectRoles),
        }
    }
}
