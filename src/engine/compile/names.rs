//! Names that look like slips beside the other names of the directory.

use std::borrow::Cow;

use super::findings::Findings;
use crate::model::collections::{HashMap, HashSet};
use crate::model::expr::{Expr, Root};
use crate::model::file::File;
use crate::model::policy::{DEFAULT_SUBJECT_TYPE, Glob, Policy};
use crate::model::slips::{Mention, NearNames, Slip, SlipCode, Standing, stray_character};
use crate::model::source::Position;
use crate::model::text::quoted;
use crate::model::value::Value;

/// Actions so usual that two of them in a row are a list, even where only `*` is granted.
const USUAL_ACTIONS: [&str; 12] = [
    "read", "view", "list", "get", "create", "write", "edit", "update", "delete", "remove",
    "share", "approve",
];
const USUAL_SUBJECT_TYPES: [&str; 4] = [DEFAULT_SUBJECT_TYPE, "service", "group", "role"];

const MAX_NAMES_IN_VARIABLES: usize = 100_000;

/// Each name with its best standing, and a place where it has that.
struct Known<'a>(HashMap<(Root, &'a str), (Standing, &'a File, Position)>);

/// Holds the names of `judged` to those of `files`.
pub fn check_names(files: &[&File], judged: &[&File], findings: &mut Findings) {
    let in_variables = names_in_variables(files, judged);
    let mut known = Known(HashMap::default());
    for file in files {
        file.vocabulary
            .iter()
            .for_each(|it| known.add(it.kind, &it.name, it.standing, file, it.places[0]));
    }
    let mentions = || {
        let written = judged
            .iter()
            .flat_map(|file| file.vocabulary.iter().map(move |mention| (*file, mention)));
        written.chain(in_variables.iter().map(|(file, mention)| (*file, mention)))
    };
    in_variables
        .iter()
        .for_each(|(file, it)| known.add(it.kind, &it.name, it.standing, file, it.places[0]));
    known.add_stored_ids(files, mentions().map(|(_, mention)| mention));

    let mut lowest: HashMap<Root, Standing> = HashMap::default();
    for (&(kind, _), &(standing, ..)) in &known.0 {
        lowest
            .entry(kind)
            .and_modify(|lowest| *lowest = standing.min(*lowest))
            .or_insert(standing);
    }
    let mut better = NearNames::default();
    let mut has_better = HashSet::default();
    for (&(kind, name), _) in known
        .0
        .iter()
        .filter(|((kind, _), (standing, ..))| *standing > lowest[kind])
    {
        better.add(kind, name);
        has_better.insert(kind);
    }

    for (file, mention) in mentions() {
        let (kind, name) = (mention.kind, mention.name.as_str());
        let standing = known.standing(kind, name).unwrap_or_default();
        let slip = (standing < Standing::Declared).then(|| {
            let joined = known.joined_list(kind, name, standing);
            joined
                .or_else(|| known.type_in_id(kind, name))
                .or_else(|| known.misplaced(kind, name, standing))
        });
        let similar = || {
            let is_judged = standing < Standing::Listed && has_better.contains(&kind);
            is_judged
                .then(|| known.similar_name(kind, name, standing, &better))
                .flatten()
        };
        if let Some((code, message, hint)) = slip.flatten().or_else(similar) {
            mention.places.iter().for_each(|at| {
                findings.slip(file, &Slip::new(code, *at, &message, &hint).about(name))
            });
        }
    }
    if judged.iter().any(|file| !file.bare_parents.is_empty()) {
        check_bare_parents(&known, judged, findings);
    }
    for (file, top) in judged
        .iter()
        .flat_map(|file| file.policies.iter().map(move |policy| (file, policy)))
    {
        top.walk(&mut |policy| {
            known
                .misplaced_in(policy)
                .iter()
                .for_each(|slip| findings.slip(file, slip))
        });
    }
}

/// Whether a grant covers a type's children matters only where the directory knows of one.
fn check_bare_parents(known: &Known<'_>, judged: &[&File], findings: &mut Findings) {
    let mut children: HashMap<&str, &str> = HashMap::default();
    for (_, name) in known
        .0
        .keys()
        .filter(|(kind, _)| *kind == Root::ResourceType)
    {
        // The translation itself names `doc:*` and `doc.*`.
        let name = name
            .strip_suffix(":*")
            .or(name.strip_suffix(".*"))
            .unwrap_or(name);
        for (end, _) in name.match_indices([':', '.']) {
            let child = children.entry(&name[..end]).or_insert(name);
            *child = name.min(child);
        }
    }
    for file in judged {
        for parent in &file.bare_parents {
            let Some(child) = children.get(parent.as_str()) else {
                continue;
            };
            let message = format!(
                "{} covers {} here and in duck-iam 1.6, but not in duck-iam 5",
                quoted(parent),
                quoted(child)
            );
            let hint = "add `format: duck-iam-5`, or name the children that are meant";
            findings.slip(
                file,
                &Slip::new(SlipCode::ChangedAtHome, parent.at, message, hint).about(parent),
            );
        }
    }
}

/// The names that variables hold, each placed where its variable is first compared with names of that kind.
fn names_in_variables<'a>(files: &[&File], judged: &[&'a File]) -> Vec<(&'a File, Mention)> {
    let vars: HashMap<&str, &Value> = files
        .iter()
        .flat_map(|file| &file.data.vars)
        .map(|(name, value)| (name.as_str(), value))
        .collect();
    let defs: HashMap<&str, &Expr> = files
        .iter()
        .flat_map(|file| &file.data.defs)
        .map(|(name, body)| (name.as_str(), body))
        .collect();
    let (mut names, mut seen) = (Vec::new(), HashSet::default());
    for file in judged {
        for it in file
            .variable_mentions
            .iter()
            .filter(|it| seen.insert((it.kind, &it.variable, it.standing)))
        {
            let Some((name, keys)) = it.variable.keys.split_first() else {
                continue;
            };
            let values: Vec<&Value> = match it.variable.root {
                Root::Defs => defs
                    .get(name.as_str())
                    .iter()
                    .flat_map(|it| it.items())
                    .filter_map(Expr::as_value)
                    .collect(),
                _ => Vec::from_iter(vars.get(name.as_str()).copied()),
            };
            let items = values
                .into_iter()
                .filter_map(|value| value.at(keys))
                .flat_map(|value| match value {
                    Value::List(items) => &items[..],
                    other => std::slice::from_ref(other),
                });
            let texts = items
                .filter_map(Value::as_str)
                .filter(|text| stray_character(text).is_none());
            let mention = |name: &str| Mention {
                kind: it.kind,
                name: name.into(),
                standing: it.standing,
                places: smallvec::smallvec![it.variable.at],
            };
            let room = MAX_NAMES_IN_VARIABLES - names.len();
            names.extend(texts.take(room).map(|name| (*file, mention(name))));
        }
    }
    names
}

fn lowercase(id: &str) -> Cow<'_, str> {
    let is_already = id
        .bytes()
        .all(|byte| byte.is_ascii() && !byte.is_ascii_uppercase());
    if is_already {
        id.into()
    } else {
        id.to_lowercase().into()
    }
}

/// A code, a message and a hint.
type Found = Option<(SlipCode, String, String)>;

/// What `name` would be a list of, if its commas or dashes were where they belong.
fn parts(name: &str) -> impl Iterator<Item = &str> {
    let is_separator = |c: char| c.is_whitespace() || ",;|，、[]".contains(c);
    name.split(is_separator)
        .map(|part| part.trim_start_matches('-'))
        .filter(|part| !part.is_empty())
}

impl<'a> Known<'a> {
    fn add(&mut self, kind: Root, name: &'a str, standing: Standing, file: &'a File, at: Position) {
        let best = self.0.entry((kind, name)).or_insert((standing, file, at));
        if best.0 < standing {
            *best = (standing, file, at);
        }
    }

    fn standing(&self, kind: Root, name: &str) -> Option<Standing> {
        self.0.get(&(kind, name)).map(|(standing, ..)| *standing)
    }

    /// Stored ids may be very many, so only those that resemble one in a policy are taken in.
    fn add_stored_ids(&mut self, files: &[&'a File], mentions: impl Iterator<Item = &'a Mention>) {
        let ids = mentions.filter(|it| matches!(it.kind, Root::SubjectId | Root::ResourceId));
        let wanted: HashSet<String> = ids
            .flat_map(|it| parts(&it.name).chain([&*it.name]))
            .map(str::to_lowercase)
            .collect();
        for file in files.iter().filter(|_| !wanted.is_empty()) {
            let members = file
                .data
                .tenants
                .iter()
                .flat_map(|(_, tenant)| &tenant.members);
            // A member may have come from a plain list, which vouches for less than an entry does.
            let stored = (file
                .data
                .subjects
                .iter()
                .map(|it| (Root::SubjectId, Standing::Declared, it)))
            .chain(members.map(|it| (Root::SubjectId, Standing::Granted, it)))
            .chain(
                file.data
                    .resources
                    .iter()
                    .map(|it| (Root::ResourceId, Standing::Declared, it)),
            );
            for (kind, standing, records) in stored {
                for record in records
                    .iter()
                    .filter(|it| wanted.contains(&*lowercase(it.id())))
                {
                    self.add(kind, record.id(), standing, file, record.at());
                }
            }
        }
    }

    fn joined_list(&self, kind: Root, name: &str, standing: Standing) -> Found {
        // An LDAP name has commas of its own.
        let is_known = |part: &str| {
            self.standing(kind, part).is_some()
                || kind == Root::Action && USUAL_ACTIONS.contains(&part)
        };
        if kind == Root::Action
            && standing == Standing::Mentioned
            && name.contains('/')
            && name.split('/').all(is_known)
        {
            let hint = format!("write [{}]", name.replace('/', ", "));
            return Some((
                SlipCode::JoinedList,
                format!("{} is one name, and no list", kind.naming(name)),
                hint,
            ));
        }
        if kind.takes_keys() || name.contains('=') || parts(name).eq([name]) {
            return None;
        }
        let (count, known) = (
            parts(name).count(),
            parts(name).filter(|part| is_known(part)).count(),
        );
        let (is_id, is_plain) = (
            matches!(kind, Root::SubjectId | Root::ResourceId),
            !name.contains(char::is_uppercase),
        );
        let has_dashes =
            name.starts_with('-') && (count > 1 || !is_id) || name.contains(" - ") && is_plain;
        let rarely_has_spaces =
            matches!(kind, Root::Action | Root::ResourceType) && standing == Standing::Mentioned;
        let is_joined = name.contains([',', '，', '、']) && (is_plain || known > 0)
            || has_dashes
            || known == count
            || known > 0 && (rarely_has_spaces || name.contains([';', '|']));
        (is_joined && count > 0).then(|| {
            let list = parts(name).take(8).collect::<Vec<_>>().join(", ");
            (
                SlipCode::JoinedList,
                format!("{} is one name, and no list", kind.naming(name)),
                format!("write [{list}]"),
            )
        })
    }

    fn type_in_id(&self, kind: Root, name: &str) -> Found {
        let (prefix, id) = name.split_once(':')?;
        let is_type = match kind {
            Root::SubjectId => {
                USUAL_SUBJECT_TYPES.contains(&prefix)
                    || self.standing(Root::SubjectType, prefix).is_some()
            }
            Root::ResourceId => self.standing(Root::ResourceType, prefix).is_some(),
            _ => false,
        };
        is_type.then(|| {
            let message = format!(
                "{} is compared with the id alone, which has no type in front",
                quoted(name)
            );
            (
                SlipCode::TypeInId,
                message,
                format!(
                    "write {}, and give {} as the `type`",
                    quoted(id),
                    quoted(prefix)
                ),
            )
        })
    }

    /// A group where a role belongs, or the other way round; or a word where a wildcard does.
    fn misplaced(&self, kind: Root, name: &str, standing: Standing) -> Found {
        let bare = ["role:", "group:", "team:"]
            .iter()
            .find_map(|prefix| name.strip_prefix(prefix))
            .unwrap_or(name);
        let hint = match kind {
            _ if standing > Standing::Mentioned => return None,
            Root::SubjectRoles | Root::SubjectGroups => self.key_for(bare)?,
            Root::Action | Root::ResourceType if ["all", "any"].contains(&name) => {
                "write \"*\" for all".to_owned()
            }
            Root::SubjectId if name == "everyone" => "write `assign: everyone`".to_owned(),
            _ => return None,
        };
        Some((
            SlipCode::MisplacedName,
            format!("nothing else knows {}", kind.naming(name)),
            hint,
        ))
    }

    fn key_for(&self, name: &str) -> Option<String> {
        let keys = [
            (Root::SubjectRoles, "roles"),
            (Root::SubjectGroups, "groups"),
        ];
        let (kind, key) = keys
            .into_iter()
            .find(|(kind, _)| self.standing(*kind, name) == Some(Standing::Declared))?;
        Some(format!(
            "for {}, write `{key}: [{name}]`",
            kind.naming(name)
        ))
    }

    /// A role or a group that is written as one subject, and an id that is written as part of a type.
    fn misplaced_in(&self, policy: &Policy) -> Vec<Slip> {
        let mut slips = Vec::new();
        for subject in policy
            .assign
            .to
            .iter()
            .chain([&policy.assign.except])
            .flat_map(|to| &to.subjects)
        {
            let is_collective = ["role", "group", "team"].contains(&subject.kind.as_str());
            if let Some(hint) = is_collective.then(|| self.key_for(&subject.id)).flatten() {
                let name = subject.to_string();
                let message = format!("{} is one subject, and none of its members", quoted(&name));
                slips.push(
                    Slip::new(SlipCode::MisplacedName, subject.at, message, hint).about(&name),
                );
            }
        }
        for rule in policy.rules.iter().filter(|_| !policy.is_translated) {
            for glob in &rule.types {
                let (Glob::Exact(text) | Glob::Prefix(text)) = &glob.item else {
                    continue;
                };
                let Some((kind, id)) = text.split_once(':') else {
                    continue;
                };
                let name = glob.to_string();
                if (id.is_empty() || id.contains(|c: char| c.is_ascii_digit()))
                    && self.standing(Root::ResourceType, &name) == Some(Standing::Mentioned)
                    && self.standing(Root::ResourceType, kind) > Some(Standing::Mentioned)
                    && !rule.types.iter().take(100).any(|other| other.matches(kind))
                {
                    let message = format!(
                        "all of {} is the type, so it does not cover {}",
                        quoted(&name),
                        quoted(kind)
                    );
                    let hint = format!(
                        "write {}, or {{type: …, id: …}} for one resource",
                        quoted(kind)
                    );
                    slips.push(
                        Slip::new(SlipCode::MisplacedName, glob.at, message, hint).about(&name),
                    );
                }
            }
        }
        slips
    }

    fn similar_name(
        &self,
        kind: Root,
        name: &str,
        standing: Standing,
        better: &NearNames<'a>,
    ) -> Found {
        let others = better
            .near(kind, name)
            .filter_map(|other| Some((other, self.0.get(&(kind, other))?)));
        let (other, (_, file, at)) = others
            .filter(|(_, best)| best.0 > standing)
            .min_by_key(|(other, best)| (std::cmp::Reverse(best.0), *other))?;
        let message = format!(
            "{} is nearly {} of {}:{}",
            kind.naming(name),
            quoted(other),
            file.source.name,
            at.line
        );
        Some((
            SlipCode::SimilarName,
            message,
            format!("did you mean {}?", quoted(other)),
        ))
    }
}
