//! Parses a path such as `resource.attrs.owner` or `context["a.b"]`, as the JSON form writes it.
//!
//! A path is a [`Root`], whose name has one or two words, and then keys. Most of this file guesses
//! what a path that has no root was meant to be.

use crate::model::expr::{MAX_NESTING, Path, Root, is_bare_key_char};
use crate::model::text::{Text, did_you_mean, quoted};

/// A longer path is not compared with the names of the roots.
const MAX_GUESSED_BYTES: usize = 64;
/// How many letters may be wrong in the name of a root.
const MAX_TYPOS: usize = 2;
const ROOTS_HINT: &str = "a path starts with subject, resource, action, tenant, application, \
    context, claims, vars or defs";

/// Whether `text` begins with the first word of a path, so that `$text` is a reference.
pub fn starts_like_path(text: &str) -> bool {
    let word = text.split(['.', '[']).next().unwrap_or("");
    // INVARIANT: `$defs.x` and `$claims.x` are plain text in released formats, so those two need
    // the braces.
    if word == Root::Defs.name() || word == Root::Claims.name() {
        return false;
    }
    Root::ALL
        .iter()
        .any(|root| root.name().split('.').next() == Some(word))
}

/// Parses a whole path. The error is a hint at how to write it.
pub fn parse_path(text: &str) -> Result<Path, String> {
    let segments = segments(text)
        .ok_or("join keys with dots, and write [\"a.b\"] for a key with a dot or a space")?;
    for root in Root::ALL {
        let words = word_count(root);
        if segments.iter().take(words).eq(root.name().split('.')) {
            return with_keys(root, &segments[words..]);
        }
    }
    match with_nearest_root(&segments).or_else(|| with_usual_root(&segments)) {
        Some(guess) => Err(format!("did you mean {}?", quoted(&guess))),
        None => Err(ROOTS_HINT.to_owned()),
    }
}

fn word_count(root: Root) -> usize {
    root.name().split('.').count()
}

/// Splits `a.b["c"]['d']` into its four keys. `None` if it is not of that form.
fn segments(text: &str) -> Option<Vec<Text>> {
    let mut segments = Vec::with_capacity(4);
    let mut rest = text;
    while !rest.is_empty() {
        if let Some(inside) = rest.strip_prefix("['") {
            let (key, after) = inside.split_once("']")?;
            segments.push(key.into());
            rest = after;
        } else if let Some(inside) = rest.strip_prefix('[') {
            // In double quotes, a key has JSON's escapes.
            let mut strings = serde_json::Deserializer::from_str(inside).into_iter::<Text>();
            segments.push(strings.next()?.ok()?);
            rest = inside[strings.byte_offset()..].strip_prefix(']')?;
        } else {
            if !segments.is_empty() {
                rest = rest.strip_prefix('.')?;
            }
            let length = rest.find(|c| !is_bare_key_char(c)).unwrap_or(rest.len());
            if length == 0 {
                return None;
            }
            segments.push(rest[..length].into());
            rest = &rest[length..];
        }
    }
    Some(segments)
}

/// Checks that `root` takes as many keys as there are.
fn with_keys(root: Root, keys: &[Text]) -> Result<Path, String> {
    if root.takes_keys() && keys.is_empty() {
        return Err(format!("name a key: `{}.KEY`", root.name()));
    }
    if !root.takes_keys() && !keys.is_empty() {
        return Err(format!("`{}` has no keys", root.name()));
    }
    if root == Root::Defs && keys.len() > MAX_NESTING {
        return Err("it has too many keys".to_owned());
    }
    if root == Root::Tags && keys.len() > 1 {
        let key = keys.join(".");
        return Err(format!(
            "tags do not nest; did you mean `resource.tags[\"{key}\"]`?"
        ));
    }
    Ok(Path {
        root,
        keys: keys.into(),
    })
}

/// Mends a typo in the root, as in `resorce.attrs.owner`.
fn with_nearest_root(segments: &[Text]) -> Option<String> {
    let written = segments.join(".");
    if written.len() > MAX_GUESSED_BYTES {
        return None;
    }
    Root::ALL
        .into_iter()
        .filter_map(|root| with_root_if_near(root, segments))
        .min_by_key(|candidate| strsim::osa_distance(&written, candidate))
}

fn with_root_if_near(root: Root, segments: &[Text]) -> Option<String> {
    let (head, keys) = segments.split_at(word_count(root).min(segments.len()));
    let head = head.join(".");
    let keys = keys.join(".");
    let name = root.name();
    let is_near =
        did_you_mean(&head, [name]).is_some() && strsim::osa_distance(&head, name) <= MAX_TYPOS;
    if !is_near || root.takes_keys() == keys.is_empty() {
        None
    } else if keys.is_empty() {
        Some(name.to_owned())
    } else {
        Some(format!("{name}.{keys}"))
    }
}

/// Mends a path as other products write it, such as `subject.team` or `env.ip`.
fn with_usual_root(segments: &[Text]) -> Option<String> {
    let words: Vec<&str> = segments.iter().map(Text::as_str).collect();
    match &words[..] {
        [side @ ("subject" | "resource"), "attributes", keys @ ..] if !keys.is_empty() => {
            Some(format!("{side}.attrs.{}", keys.join(".")))
        }
        [side @ ("subject" | "resource"), keys @ ..] if !keys.is_empty() => {
            Some(format!("{side}.attrs.{}", keys.join(".")))
        }
        ["environment" | "env", keys @ ..] if !keys.is_empty() => {
            Some(format!("context.{}", keys.join(".")))
        }
        _ => None,
    }
}
