//! What a slip of the hand, a paste from a web page or a template does to a name.

use std::hash::BuildHasher;

use smallvec::SmallVec;

use crate::model::collections::HashMap;
use crate::model::expr::Root;

/// Longer names are not compared with others.
const LONGEST: usize = 64;
/// How many names that share a key are compared with each newcomer, which keeps the work linear.
const COMPARED: usize = 64;

/// Words of the trade that are a letter apart from another. Two of them are no slip for each other.
const ORDINARY_WORDS: &str = "cart card chart chat code comment commit edit exit file fill find host hold link list \
    load lock login logo mail main merge mode move name node note page part play plan port post read real ride role \
    root rule save send share shard sign site size stage start state store story task team term test text view";

fn is_invisible(c: char) -> bool {
    let is_format = matches!(
        c,
        '\u{ad}' | '\u{34f}' | '\u{61c}' | '\u{180e}' | '\u{200b}'..='\u{200f}' | '\u{3164}'
    ) || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{206f}' | '\u{fe00}'..='\u{fe0f}' | '\u{feff}');
    is_format || c.is_control() || c.is_whitespace() && !matches!(c, ' ' | '\u{3000}')
}

/// What is in or around `text` that nobody would type on purpose.
pub fn stray_character(text: &str) -> Option<String> {
    let mut before = ' ';
    for c in text.chars() {
        // Persian, the Indic scripts and emoji need joiners and patterns.
        let is_needed =
            !before.is_ascii() && matches!(c, '\u{200c}' | '\u{200d}' | '\u{fe00}'..='\u{fe0f}');
        if is_invisible(c) && !is_needed {
            return Some(format!("holds the invisible character U+{:04X}", c as u32));
        }
        before = c;
    }
    let is_wrapped =
        |open, close| text.len() > 2 && text.starts_with(open) && text.ends_with(close);
    if text.trim().len() != text.len() && !text.trim().is_empty() {
        Some("has a space at its start or end".to_owned())
    } else if text.starts_with(['“', '”', '„', '‘'])
        || is_wrapped('’', '’')
        || text.ends_with('”') && !text.contains('“')
    {
        Some("has curly quotes, which are part of it".to_owned())
    } else if is_wrapped('"', '"')
        || is_wrapped('\'', '\'')
        || is_wrapped('`', '`')
        || is_wrapped('«', '»')
    {
        Some("has quotes that are part of it".to_owned())
    } else {
        None
    }
}

/// In small letters, and without the separators between letters: `Sales-Team` and `sales_team` are one.
fn folded(name: &str) -> SmallVec<[char; 24]> {
    let mut letters: SmallVec<[char; 24]> = SmallVec::new();
    let mut rest = name.chars().peekable();
    while let Some(c) = rest.next() {
        let is_between_letters = letters.last().is_some_and(|c| c.is_alphabetic())
            && rest.peek().is_some_and(|c| c.is_alphabetic());
        if !(is_between_letters && matches!(c, '-' | '_' | ' ' | '.' | ':' | '‐'..='―')) {
            letters.extend(c.to_lowercase());
        }
    }
    letters
}

/// What `name` would be the plural of.
fn singulars(name: &[char]) -> Vec<Vec<char>> {
    match name {
        [stem @ .., 'i', 'e', 's'] => {
            vec![[stem, &['y']].concat(), name[..name.len() - 1].to_vec()]
        }
        [stem @ .., 'e', 's'] => vec![stem.to_vec(), name[..name.len() - 1].to_vec()],
        [stem @ .., 's'] if stem.len() > 2 => vec![stem.to_vec()],
        _ => Vec::new(),
    }
}

/// Whether one name is likely a slip for the other. `kind` is where in a request they would stand.
fn is_near(kind: Root, a: &str, b: &str) -> bool {
    if matches!(kind, Root::SubjectId | Root::ResourceId) {
        // `ana` and `anna` are two people.
        return a.to_lowercase() == b.to_lowercase();
    }
    if [a, b]
        .iter()
        .all(|name| ORDINARY_WORDS.split(' ').any(|word| word == *name))
        || differ_in_an_initial(a, b)
    {
        return false;
    }
    let (x, y) = (folded(a), folded(b));
    if singulars(&x).iter().any(|it| it[..] == y[..])
        || singulars(&y).iter().any(|it| it[..] == x[..])
    {
        // `team` and `teams` are two attributes.
        return !kind.takes_keys();
    }
    let start = x.iter().zip(&y).take_while(|(a, b)| a == b).count();
    let end = x[start..]
        .iter()
        .rev()
        .zip(y[start..].iter().rev())
        .take_while(|(a, b)| a == b)
        .count();
    let (only_x, only_y) = (&x[start..x.len() - end], &y[start..y.len() - end]);
    let differing = || only_x.iter().chain(only_y);
    match (only_x, only_y) {
        ([], []) => true,
        // `role1` and `role2`, like `team-a` and `team-b`, differ on purpose.
        _ if differing().any(|c| c.is_numeric()) || differ_in_a_label(a, b) => false,
        ([a, b], [c, d]) => (a, b) == (d, c) && x.len() > 2,
        // A Cyrillic `а` among Latin letters.
        ([a], [b])
            if a.is_ascii() != b.is_ascii()
                && (x.iter().all(char::is_ascii) || y.iter().all(char::is_ascii)) =>
        {
            true
        }
        // `lock` and `block`, or `reader` and `leader`, are two words. People rarely miss a first letter.
        ([] | [_], [] | [_]) => {
            differing().all(char::is_ascii)
                && x.len().max(y.len()) >= if start == 0 { 8 } else { 4 }
        }
        _ => false,
    }
}

/// Whether two names differ only in the first letter of a later word, as `ec2:GetTags` and `ec2:SetTags` do.
fn differ_in_an_initial(a: &str, b: &str) -> bool {
    let (a, b) = (a.as_bytes(), b.as_bytes());
    let start = a.iter().zip(b).take_while(|(a, b)| a == b).count();
    match (&a[start..], &b[start..], a[..start].last()) {
        ([x, rest @ ..], [y, other @ ..], Some(before))
            if rest == other && !x.eq_ignore_ascii_case(y) =>
        {
            x.is_ascii_alphabetic()
                && (before.is_ascii_punctuation()
                    || x.is_ascii_uppercase() && y.is_ascii_uppercase())
        }
        _ => false,
    }
}

/// Whether two names differ only in a word of one or two letters.
fn differ_in_a_label(a: &str, b: &str) -> bool {
    let long_words = |name: &str| -> Vec<String> {
        let name =
            name.trim_end_matches(|c: char| c.is_uppercase() && name.contains(char::is_lowercase));
        name.split(|c: char| !c.is_alphanumeric())
            .filter(|word| word.len() > 2)
            .map(str::to_lowercase)
            .collect()
    };
    long_words(a) == long_words(b)
}

/// Finds the names that are a slip away from a given one.
///
/// Two such names become equal when a letter is left out of one or both, so each is filed under all that this gives.
#[derive(Default)]
pub struct NearNames<'a> {
    by_key: HashMap<u64, SmallVec<[&'a str; 1]>>,
}

impl<'a> NearNames<'a> {
    fn keys(&self, kind: Root, name: &str) -> Vec<u64> {
        if name.len() > LONGEST {
            return Vec::new();
        }
        let (letters, hash) = (folded(name), |letters: &[char]| {
            self.by_key.hasher().hash_one((kind, letters))
        });
        let shortened = (0..letters.len())
            .filter(|at| !letters[*at].is_numeric())
            .map(|at| {
                let mut shorter = letters.clone();
                shorter.remove(at);
                hash(&shorter)
            });
        shortened
            .chain(singulars(&letters).iter().map(|it| hash(it)))
            .chain([hash(&letters)])
            .collect()
    }

    pub fn add(&mut self, kind: Root, name: &'a str) {
        for key in self.keys(kind, name) {
            self.by_key.entry(key).or_default().push(name);
        }
    }

    /// With repeats.
    pub fn near(&self, kind: Root, name: &str) -> impl Iterator<Item = &'a str> {
        let alike = self
            .keys(kind, name)
            .into_iter()
            .filter_map(|key| self.by_key.get(&key));
        let alike = alike.flat_map(|names| names.iter().take(COMPARED).copied());
        alike.filter(move |other| *other != name && is_near(kind, name, other))
    }
}
