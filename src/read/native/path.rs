//! Parsing paths.

use crate::model::expr::{MAX_NESTING, Path, Root, is_bare_key_char};
use crate::model::source::{Placed, Position};
use crate::model::text::{Text, did_you_mean, quoted};
use crate::read::Reader;

/// Whether `text` begins with the first word of a path.
pub fn starts_like_path(text: &str) -> bool {
    let word = text.split(['.', '[']).next().unwrap_or("");
    // `$defs.x` and `$claims.x` have always been plain text, so those two need the braces.
    ![Root::Defs, Root::Claims].map(Root::name).contains(&word)
        && Root::ALL
            .iter()
            .any(|root| root.name().split('.').next() == Some(word))
}

fn segments(text: &str) -> Option<Vec<Text>> {
    let mut segments = Vec::with_capacity(4);
    let mut rest = text;
    while !rest.is_empty() {
        if let Some(inside) = rest.strip_prefix("['") {
            let (key, after) = inside.split_once("']")?;
            segments.push(key.into());
            rest = after;
        } else if let Some(inside) = rest.strip_prefix('[') {
            let mut strings = serde_json::Deserializer::from_str(inside).into_iter::<Text>();
            segments.push(strings.next()?.ok()?);
            rest = inside[strings.byte_offset()..].strip_prefix(']')?;
        } else {
            let inside = if segments.is_empty() {
                rest
            } else {
                rest.strip_prefix('.')?
            };
            let (key, after) = inside.split_at(
                inside
                    .find(|c| !is_bare_key_char(c))
                    .unwrap_or(inside.len()),
            );
            segments.push((!key.is_empty()).then(|| key.into())?);
            rest = after;
        }
    }
    Some(segments)
}

pub fn parse_path(text: &str) -> Result<Path, String> {
    let segments = segments(text)
        .ok_or("join keys with dots, and write [\"a.b\"] for a key with a dot or a space")?;
    for root in Root::ALL {
        let words = root.name().split('.').count();
        if !segments.iter().take(words).eq(root.name().split('.')) {
            continue;
        }
        return match (root.takes_keys(), &segments[words..]) {
            (true, []) => Err(format!("name a key: `{}.KEY`", root.name())),
            (false, [_, ..]) => Err(format!("`{}` has no keys", root.name())),
            (true, keys) if root == Root::Defs && keys.len() > MAX_NESTING => {
                Err("it has too many keys".to_owned())
            }
            (true, keys @ [_, _, ..]) if root == Root::Tags => Err(format!(
                "tags do not nest; did you mean `resource.tags[\"{}\"]`?",
                keys.join(".")
            )),
            (_, keys) => Ok(Path {
                root,
                keys: keys.into(),
            }),
        };
    }
    Err(hint(&segments))
}

fn hint(segments: &[Text]) -> String {
    let (written, rest) = (segments.join("."), |from: usize| {
        segments[from.min(segments.len())..].join(".")
    });
    let mut candidates = Vec::new();
    for root in Root::ALL {
        let rest = rest(root.name().split('.').count());
        if root.takes_keys() != rest.is_empty() && written.len() <= 64 {
            let head = segments[..segments.len().min(root.name().split('.').count())].join(".");
            let is_near = did_you_mean(&head, [root.name()]).is_some()
                && strsim::osa_distance(&head, root.name()) <= 2;
            candidates.extend(is_near.then(|| {
                if rest.is_empty() {
                    root.name().to_owned()
                } else {
                    format!("{}.{rest}", root.name())
                }
            }));
        }
    }
    let words: Vec<&str> = segments.iter().map(Text::as_str).collect();
    let guess = candidates
        .into_iter()
        .min_by_key(|candidate| strsim::osa_distance(&written, candidate))
        .or(match words[..] {
            [side @ ("subject" | "resource"), "attributes", _, ..] => {
                Some(format!("{side}.attrs.{}", rest(2)))
            }
            [side @ ("subject" | "resource"), _, ..] => Some(format!("{side}.attrs.{}", rest(1))),
            ["environment" | "env", _, ..] => Some(format!("context.{}", rest(1))),
            _ => None,
        });
    let roots = "a path starts with subject, resource, action, tenant, application, context, claims, vars or defs";
    guess.map_or_else(
        || roots.to_owned(),
        |guess| format!("did you mean {}?", quoted(&guess)),
    )
}

impl Reader<'_> {
    pub(super) fn path(
        &mut self,
        text: &str,
        at: Position,
        in_relationship: bool,
    ) -> Option<Placed<Path>> {
        let hint = match parse_path(text) {
            Ok(path) if path.root != Root::Rel || in_relationship => {
                path.keys
                    .first()
                    .filter(|_| !matches!(path.root, Root::Vars | Root::Defs))
                    .into_iter()
                    .for_each(|key| self.mention(path.root, key, at));
                self.check_keys(&path, text, at);
                return Some(Placed::new(path, at));
            }
            Ok(_) => "only a relationship's own condition can read `rel.…`".to_owned(),
            Err(hint) => hint,
        };
        self.fail(at, format!("unknown path {}", quoted(text)), hint)
    }
}
