//! Names that look like slips beside the other names of the directory.

use super::findings::Findings;
use crate::model::{
    DEFAULT_SUBJECT_TYPE, File, HashMap, HashSet, Mention, NearNames, Position, Root, Slip, SlipCode, Standing, quoted,
};

/// Actions so usual that two of them in a row are a list, even where only `*` is granted.
const USUAL_ACTIONS: [&str; 12] =
    ["read", "view", "list", "get", "create", "write", "edit", "update", "delete", "remove", "share", "approve"];
const USUAL_SUBJECT_TYPES: [&str; 4] = [DEFAULT_SUBJECT_TYPE, "service", "group", "role"];

/// Each name with its best standing, and a place where it has that.
struct Known<'a>(HashMap<(Root, &'a str), (Standing, &'a File, Position)>);

/// Holds the names of `judged` to those of `files`.
pub fn check_names(files: &[&File], judged: &[&File], findings: &mut Findings) {
    let mut known = Known(HashMap::default());
    for file in files {
        file.vocabulary.iter().for_each(|it| known.add(it.kind, &it.name, it.standing, file, it.places[0]));
    }
    let mentions = || judged.iter().flat_map(|file| file.vocabulary.iter().map(move |mention| (*file, mention)));
    known.add_stored_ids(files, mentions().map(|(_, mention)| mention));

    let mut lowest: HashMap<Root, Standing> = HashMap::default();
    for (&(kind, _), &(standing, ..)) in &known.0 {
        lowest.entry(kind).and_modify(|lowest| *lowest = standing.min(*lowest)).or_insert(standing);
    }
    let mut better = NearNames::default();
    let mut has_better = HashSet::default();
    for (&(kind, name), _) in known.0.iter().filter(|((kind, _), (standing, ..))| *standing > lowest[kind]) {
        better.add(kind, name);
        has_better.insert(kind);
    }

    for (file, mention) in mentions() {
        let (kind, name) = (mention.kind, mention.name.as_str());
        let standing = known.standing(kind, name).unwrap_or_default();
        let slip = (standing < Standing::Declared)
            .then(|| known.joined_list(kind, name, standing).or_else(|| known.type_in_id(kind, name)));
        let similar = || {
            let is_judged = standing < Standing::Listed && has_better.contains(&kind);
            is_judged.then(|| known.similar_name(kind, name, standing, &better)).flatten()
        };
        if let Some((code, message, hint)) = slip.flatten().or_else(similar) {
            mention
                .places
                .iter()
                .for_each(|at| findings.slip(file, &Slip::new(code, *at, &message, &hint).about(name)));
        }
    }
}

/// A code, a message and a hint.
type Found = Option<(SlipCode, String, String)>;

/// What `name` would be a list of, if its commas or dashes were where they belong.
fn parts(name: &str) -> impl Iterator<Item = &str> {
    let is_separator = |c: char| c.is_whitespace() || ",;|，、[]".contains(c);
    name.split(is_separator).map(|part| part.trim_start_matches('-')).filter(|part| !part.is_empty())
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
        let wanted: HashSet<String> =
            ids.flat_map(|it| parts(&it.name).chain([&*it.name])).map(str::to_lowercase).collect();
        for file in files.iter().filter(|_| !wanted.is_empty()) {
            let members = file.data.tenants.iter().flat_map(|(_, tenant)| tenant.members.iter().flatten());
            // A member may have come from a plain list, which vouches for less than an entry does.
            let stored = (file.data.subjects.iter().map(|(it, _)| (Root::SubjectId, Standing::Declared, it)))
                .chain(members.map(|(it, _)| (Root::SubjectId, Standing::Granted, it)))
                .chain(file.data.resources.iter().map(|(it, _)| (Root::ResourceId, Standing::Declared, it)));
            for (kind, standing, entity) in stored.filter(|(.., it)| wanted.contains(&*it.id.to_lowercase())) {
                self.add(kind, &entity.id, standing, file, entity.at);
            }
        }
    }

    fn joined_list(&self, kind: Root, name: &str, standing: Standing) -> Found {
        // An LDAP name has commas of its own.
        if kind.takes_keys() || name.contains('=') || parts(name).eq([name]) {
            return None;
        }
        let is_known =
            |part: &str| self.standing(kind, part).is_some() || kind == Root::Action && USUAL_ACTIONS.contains(&part);
        let (count, known) = (parts(name).count(), parts(name).filter(|part| is_known(part)).count());
        let (is_id, is_plain) =
            (matches!(kind, Root::SubjectId | Root::ResourceId), !name.contains(char::is_uppercase));
        let has_dashes = name.starts_with('-') && (count > 1 || !is_id) || name.contains(" - ") && is_plain;
        let rarely_has_spaces = matches!(kind, Root::Action | Root::ResourceType) && standing == Standing::Mentioned;
        let is_joined = name.contains([',', '，', '、']) && (is_plain || known > 0)
            || has_dashes
            || known == count
            || known > 0 && (rarely_has_spaces || name.contains([';', '|']));
        (is_joined && count > 0).then(|| {
            let list = parts(name).take(8).collect::<Vec<_>>().join(", ");
            (SlipCode::JoinedList, format!("{} is one name, and no list", kind.naming(name)), format!("write [{list}]"))
        })
    }

    fn type_in_id(&self, kind: Root, name: &str) -> Found {
        let (prefix, id) = name.split_once(':')?;
        let is_type = match kind {
            Root::SubjectId => {
                USUAL_SUBJECT_TYPES.contains(&prefix) || self.standing(Root::SubjectType, prefix).is_some()
            }
            Root::ResourceId => self.standing(Root::ResourceType, prefix).is_some(),
            _ => false,
        };
        is_type.then(|| {
            let message = format!("{} is compared with the id alone, which has no type in front", quoted(name));
            (SlipCode::TypeInId, message, format!("write {}, and give {} as the `type`", quoted(id), quoted(prefix)))
        })
    }

    fn similar_name(&self, kind: Root, name: &str, standing: Standing, better: &NearNames<'a>) -> Found {
        let others = better.near(kind, name).filter_map(|other| Some((other, self.0.get(&(kind, other))?)));
        let (other, (_, file, at)) = others
            .filter(|(_, best)| best.0 > standing)
            .min_by_key(|(other, best)| (std::cmp::Reverse(best.0), *other))?;
        let message = format!("{} is nearly {} of {}:{}", kind.naming(name), quoted(other), file.source.name, at.line);
        Some((SlipCode::SimilarName, message, format!("did you mean {}?", quoted(other))))
    }
}
