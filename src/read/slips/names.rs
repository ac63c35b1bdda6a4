//! Names and ids that no request is likely to carry.

use crate::model::expr::{Path, Root};
use crate::model::policy::Entity;
use crate::model::slips::{Slip, SlipCode, Standing, VariableMention, stray_character};
use crate::model::source::{Placed, Position};
use crate::model::text::quoted;
use crate::read::reader::Reader;

/// What ids start with, and types do not.
const SCHEMES: [&str; 6] = ["arn", "spiffe", "urn", "did", "mailto", "acct"];
/// The same for the ids that GitHub, GitLab, Terraform, Kubernetes and Keycloak put in their tokens.
const WORKLOAD_IDS: [&str; 6] = [
    "repo",
    "repository_owner",
    "project_path",
    "organization",
    "system",
    "f",
];
/// What the name of a type of subject usually has in it.
const SUBJECT_TYPES: [&str; 12] = [
    "user", "service", "group", "role", "team", "agent", "workload", "client", "app", "bot",
    "machine", "device",
];

/// Such as `1.234567e+06` or `1234567.0`, which is what Helm and spreadsheets make of a long number.
pub fn is_float_id(text: &str) -> bool {
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let Some((whole, rest)) = text.split_once('.') else {
        return text.split_once("e+").is_some_and(|(digit, power)| {
            digit.len() == 1 && is_digits(digit) && is_digits(power)
        });
    };
    let power = rest.split_once(['e', 'E']).filter(|_| whole.len() == 1);
    let is_scientific = power.is_some_and(|(digits, power)| {
        is_digits(digits) && is_digits(power.trim_start_matches('+'))
    });
    is_digits(whole) && (is_scientific || whole.len() > 4 && rest == "0")
}

impl Reader<'_> {
    /// Checks a name, and notes it for the directory to compare with the others.
    pub fn mention(&mut self, kind: Root, name: &str, at: Position) {
        if self.check_name(kind, name, at) {
            self.vocabulary.add(kind, name, self.standing, at);
        }
    }

    /// Notes a variable that is compared with the name at `path`, since what it holds are names too.
    pub fn mention_variable(&mut self, path: &Path, other: &Placed<Path>) {
        if matches!(other.root, Root::Vars | Root::Defs) && !path.root.takes_keys() {
            let mention = VariableMention {
                kind: path.root,
                variable: other.clone(),
                standing: self.standing,
            };
            self.vocabulary.variables.push(mention);
        }
    }

    /// Reads with another standing for the names that are met meanwhile.
    pub fn with_standing<T>(&mut self, standing: Standing, read: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.standing, standing);
        let result = read(self);
        self.standing = outer;
        result
    }

    /// Whether the name looks right by itself.
    pub fn check_name(&mut self, kind: Root, name: &str, at: Position) -> bool {
        if name
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-'))
        {
            return true;
        }
        if !self.check_literal(name, at) {
            return false;
        }
        self.check_negation(kind, name, at);
        let takes_wildcards = matches!(kind, Root::Action | Root::ResourceType | Root::SubjectType)
            || kind.takes_keys();
        let (code, fault, hint) = if let Some(fault) = stray_character(name) {
            (
                SlipCode::StrayCharacter,
                fault,
                "type it afresh; a list is [a, b], and quotes are straight",
            )
        } else if name.contains('*') && !takes_wildcards {
            let hint = "only actions and types take wildcards; \
                test a part with `startsWith` or `endsWith`";
            (
                SlipCode::WildcardInName,
                "is taken as it is, with its `*`".to_owned(),
                hint,
            )
        } else if name.contains(" // ") {
            (
                SlipCode::StrayCharacter,
                "has a comment in it".to_owned(),
                "in YAML a comment starts with `#`",
            )
        } else if is_float_id(name) {
            let hint = "write all of its digits, in quotes; \
                in a Helm template, pass it through `int64` and `quote`";
            (
                SlipCode::FloatId,
                "is a number that was written out as a float".to_owned(),
                hint,
            )
        } else {
            return true;
        };
        self.slip(Slip::new(code, at, format!("{} {fault}", kind.naming(name)), hint).about(name));
        false
    }

    /// A chat room's id, such as `!abc:example.org`, starts with a `!` of its own.
    fn check_negation(&mut self, kind: Root, name: &str, at: Position) {
        let is_id = matches!(kind, Root::SubjectId | Root::ResourceId);
        let marks: &[&str] = if is_id {
            &["!"]
        } else {
            &["!=", "!", "~", "^", "not ", "NOT ", "not:"]
        };
        let Some(rest) = marks
            .iter()
            .find_map(|mark| name.strip_prefix(mark))
            .map(str::trim)
        else {
            return;
        };
        if kind.takes_keys()
            || !rest.starts_with(char::is_alphanumeric)
            || is_id && rest.contains(':')
        {
            return;
        }
        let message = format!(
            "{} is one name, and does not mean \"all but {}\"",
            kind.naming(name),
            quoted(rest)
        );
        let hint = "leave names out with `assign: {except: …}`, or with `!` in a `condition`";
        self.slip(Slip::new(SlipCode::NegatedName, at, message, hint).about(name));
    }

    /// A workload's id, such as GitHub's `repo:acme/shop:ref:refs/heads/main`, that was given no type.
    pub fn check_split_subject(&mut self, subject: &Entity, at: Position) {
        let Entity { kind, id } = subject;
        let is_typed = SUBJECT_TYPES
            .iter()
            .any(|word| kind.to_lowercase().contains(word))
            || id.split_once(':').is_some_and(|(start, _)| {
                SCHEMES.contains(&start) || WORKLOAD_IDS.contains(&start)
            })
            || id.contains("://");
        if id.contains(':') && !is_typed
            || kind == "system" && (id == "anonymous" || id.starts_with("kube-"))
        {
            self.slip_unless_reported(split_slip(kind, id, at).since_edition(3));
        }
    }

    /// Checks what came of splitting `type:id` at its first colon.
    pub fn check_split(&mut self, kind: &str, id: &str, at: Position) {
        if SCHEMES.contains(&kind)
            || id.starts_with("//")
            || kind == "system" && id.starts_with("serviceaccount:")
        {
            self.slip(split_slip(kind, id, at));
        }
    }
}

fn split_slip(kind: &str, id: &str, at: Position) -> Slip {
    let whole = format!("{kind}:{id}");
    let message = format!(
        "{} is split at its first colon, so {} is taken for its type",
        quoted(&whole),
        quoted(kind)
    );
    let hint = format!(
        "put its type in front, as in {}",
        quoted(&format!("user:{whole}"))
    );
    Slip::new(SlipCode::SplitId, at, message, hint).about(&whole)
}
