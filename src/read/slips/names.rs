//! Names and ids that no request is likely to carry.
//!
//! A name is checked by itself here. If it looks right, it joins the file's vocabulary, so that the
//! compiler can compare it with the names in the other files.

use crate::model::expr::{Path, Root};
use crate::model::policy::Entity;
use crate::model::slips::{Slip, SlipCode, Standing, VariableMention, stray_character};
use crate::model::source::{Placed, Position};
use crate::model::text::quoted;
use crate::read::reader::Reader;

/// What ids start with, and types do not.
const SCHEMES: [&str; 6] = ["arn", "spiffe", "urn", "did", "mailto", "acct"];
/// What the ids start with that GitHub, GitLab, Terraform, Kubernetes and Keycloak put in their
/// tokens.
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
/// How people write "all but" before a name.
const NEGATIONS: &[&str] = &["!=", "!", "~", "^", "not ", "NOT ", "not:"];
/// With fewer digits, a name that ends in `.0` is not taken for a float.
const MIN_FLOAT_ID_DIGITS: usize = 5;

impl Reader<'_> {
    /// Checks a name, and notes it for the directory to compare with the others. `kind` is where in
    /// a request it would stand.
    pub fn mention(&mut self, kind: Root, name: &str, at: Position) {
        if self.check_name(kind, name, at) {
            self.vocabulary.add(kind, name, self.standing, at);
        }
    }

    /// Notes `other` if it is a variable or a def that is compared with the name at `path`, since
    /// what it holds are names too.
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

    /// Runs `read` with another standing for the names that it meets.
    pub fn with_standing<T>(&mut self, standing: Standing, read: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.standing, standing);
        let result = read(self);
        self.standing = outer;
        result
    }

    /// Warns if a name looks wrong by itself. Returns true if it is worth comparing with others.
    pub fn check_name(&mut self, kind: Root, name: &str, at: Position) -> bool {
        // Nearly every name ends here, which matters in a large file of data.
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
        let Some(slip) = slip_in_name(kind, name, at) else {
            return true;
        };
        self.slip(slip);
        false
    }

    /// Looks for a name such as `!admin`, which was meant as "all but".
    fn check_negation(&mut self, kind: Root, name: &str, at: Position) {
        if kind.takes_keys() {
            return;
        }
        let is_id = matches!(kind, Root::SubjectId | Root::ResourceId);
        let marks = if is_id { &["!"] } else { NEGATIONS };
        let Some(rest) = marks.iter().find_map(|mark| name.strip_prefix(mark)) else {
            return;
        };
        let rest = rest.trim();
        // A chat room's id, such as `!abc:example.org`, starts with a `!` of its own.
        let is_chat_room = is_id && rest.contains(':');
        if is_chat_room || !rest.starts_with(char::is_alphanumeric) {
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

    /// Looks for a workload's id, such as GitHub's `repo:acme/shop:ref:refs/heads/main`, that was
    /// given no type. Its first word has then been taken for one.
    pub fn check_split_subject(&mut self, subject: &Entity, at: Position) {
        let Entity { kind, id } = subject;
        let is_of_kubernetes = kind == "system" && (id == "anonymous" || id.starts_with("kube-"));
        if is_of_kubernetes || (id.contains(':') && !seems_to_have_type(subject)) {
            self.slip_unless_reported(split_slip(kind, id, at).since_edition(3));
        }
    }

    /// Checks what came of splitting `type:id` at its first colon. It may have been one id, such as
    /// a URL or an ARN.
    pub fn check_split(&mut self, kind: &str, id: &str, at: Position) {
        let is_service_account = kind == "system" && id.starts_with("serviceaccount:");
        if SCHEMES.contains(&kind) || id.starts_with("//") || is_service_account {
            self.slip(split_slip(kind, id, at));
        }
    }
}

/// The first thing that is wrong with the characters of a name.
fn slip_in_name(kind: Root, name: &str, at: Position) -> Option<Slip> {
    let slip = |code, fault: &str, hint| {
        let message = format!("{} {fault}", kind.naming(name));
        Some(Slip::new(code, at, message, hint).about(name))
    };
    let may_have_star =
        matches!(kind, Root::Action | Root::ResourceType | Root::SubjectType) || kind.takes_keys();
    if let Some(fault) = stray_character(name) {
        let hint = "type it afresh; a list is [a, b], and quotes are straight";
        slip(SlipCode::StrayCharacter, &fault, hint)
    } else if name.contains('*') && !may_have_star {
        let hint =
            "only actions and types take wildcards; test a part with `startsWith` or `endsWith`";
        slip(
            SlipCode::WildcardInName,
            "is taken as it is, with its `*`",
            hint,
        )
    } else if name.contains(" // ") {
        let hint = "in YAML a comment starts with `#`";
        slip(SlipCode::StrayCharacter, "has a comment in it", hint)
    } else if is_float_id(name) {
        let hint = "write all of its digits, in quotes; \
            in a Helm template, pass it through `int64` and `quote`";
        slip(
            SlipCode::FloatId,
            "is a number that was written out as a float",
            hint,
        )
    } else {
        None
    }
}

/// Whether a text is like `1.234567e+06`, `1e+06` or `1234567.0`, which is what Helm and
/// spreadsheets make of a long number.
pub fn is_float_id(text: &str) -> bool {
    let Some((whole, fraction)) = text.split_once('.') else {
        let Some((digit, power)) = text.split_once("e+") else {
            return false;
        };
        return digit.len() == 1 && is_digits(digit) && is_digits(power);
    };
    if !is_digits(whole) {
        return false;
    }
    match fraction.split_once(['e', 'E']) {
        Some((digits, power)) => {
            whole.len() == 1 && is_digits(digits) && is_digits(power.trim_start_matches('+'))
        }
        None => whole.len() >= MIN_FLOAT_ID_DIGITS && fraction == "0",
    }
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether the type is named like one, or the id is plainly a whole id by itself.
fn seems_to_have_type(Entity { kind, id }: &Entity) -> bool {
    let kind = kind.to_lowercase();
    let starts_like_id = id
        .split_once(':')
        .is_some_and(|(start, _)| SCHEMES.contains(&start) || WORKLOAD_IDS.contains(&start));
    SUBJECT_TYPES.iter().any(|word| kind.contains(word)) || starts_like_id || id.contains("://")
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
