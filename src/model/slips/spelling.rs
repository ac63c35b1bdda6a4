//! Finds names that are a typo apart, without comparing every pair.
//!
//! This is the symmetric-delete method of SymSpell. Two names that differ by one missing, wrong or
//! swapped letter become equal when a letter is left out of one or both. So each name is filed
//! under itself and under all such shortenings, and is compared only with names that share one.
//! `editor` and `edtior` both shorten to `edior`, so they meet, and [`is_near`] then finds the
//! swap. `team-a` and `team-b` meet too, but it judges that they differ on purpose.

use std::hash::BuildHasher;

use smallvec::SmallVec;

use crate::model::collections::HashMap;
use crate::model::expr::Root;

/// Longer names are not compared with others.
const MAX_NAME_BYTES: usize = 64;
/// How many names that share a key are compared with each newcomer, which keeps the work linear.
const MAX_COMPARED: usize = 64;

/// One wrong letter is taken for a typo only in a name of at least this many letters.
const MIN_LETTERS: usize = 4;
/// People rarely miss a first letter, so that takes a longer name: `lock` and `block`, or `reader`
/// and `leader`, are two words.
const MIN_LETTERS_FOR_FIRST: usize = 8;

/// Words of the trade that are a letter apart from another. None is a slip for one of the others.
const ORDINARY_WORDS: &str = "cart card chart chat code comment commit edit exit file fill find \
    host hold link list load lock login logo mail main merge mode move name node note page part \
    play plan port post read real ride role root rule save send share shard sign site size stage \
    start state store story task team term test text view";

type Letters = SmallVec<[char; 24]>;

/// An index of names, which finds those that are a slip away from a given one.
///
/// Names are compared only with those of the same `kind`, which is where in a request they stand.
#[derive(Default)]
pub struct NearNames<'a> {
    by_key: HashMap<u64, SmallVec<[&'a str; 1]>>,
}

impl<'a> NearNames<'a> {
    pub fn add(&mut self, kind: Root, name: &'a str) {
        for key in self.keys(kind, name) {
            self.by_key.entry(key).or_default().push(name);
        }
    }

    /// The names that are a slip away from `name`. One may come more than once.
    pub fn near(&self, kind: Root, name: &str) -> impl Iterator<Item = &'a str> {
        self.keys(kind, name)
            .into_iter()
            .filter_map(|key| self.by_key.get(&key))
            .flat_map(|names| names.iter().take(MAX_COMPARED).copied())
            .filter(move |other| *other != name && is_near(kind, name, other))
    }

    /// The hashes that a name is filed under: those of its shortenings, its singulars and itself.
    fn keys(&self, kind: Root, name: &str) -> Vec<u64> {
        if name.len() > MAX_NAME_BYTES {
            return Vec::new();
        }
        let hash = |letters: &[char]| self.by_key.hasher().hash_one((kind, letters));
        let letters = normalised(name);
        let mut keys = Vec::with_capacity(letters.len() + 1);
        for (index, letter) in letters.iter().enumerate() {
            // Names that differ in a digit are never near.
            if !letter.is_numeric() {
                let mut shorter = letters.clone();
                shorter.remove(index);
                keys.push(hash(&shorter));
            }
        }
        for singular in singulars(&letters) {
            keys.push(hash(&singular));
        }
        keys.push(hash(&letters));
        keys
    }
}

/// A name in lower case and without the separators between its letters, so that `Sales-Team` and
/// `sales_team` are one.
fn normalised(name: &str) -> Letters {
    let mut letters = Letters::new();
    let mut rest = name.chars().peekable();
    while let Some(c) = rest.next() {
        let is_separator = matches!(c, '-' | '_' | ' ' | '.' | ':' | '‐'..='―');
        let is_between_letters = letters.last().is_some_and(|c| c.is_alphabetic())
            && rest.peek().is_some_and(|c| c.is_alphabetic());
        if !(is_separator && is_between_letters) {
            letters.extend(c.to_lowercase());
        }
    }
    letters
}

/// The words that `name` could be the plural of.
fn singulars(name: &[char]) -> Vec<Vec<char>> {
    match name {
        [stem @ .., 'i', 'e', 's'] => vec![[stem, &['y']].concat(), [stem, &['i', 'e']].concat()],
        [stem @ .., 'e', 's'] => vec![stem.to_vec(), [stem, &['e']].concat()],
        [stem @ .., 's'] if stem.len() > 2 => vec![stem.to_vec()],
        _ => Vec::new(),
    }
}

fn is_plural_of(plural: &[char], singular: &[char]) -> bool {
    singulars(plural).iter().any(|word| word == singular)
}

fn is_ordinary_word(name: &str) -> bool {
    ORDINARY_WORDS.split(' ').any(|word| word == name)
}

/// Whether one name is likely a slip for the other.
fn is_near(kind: Root, a: &str, b: &str) -> bool {
    if matches!(kind, Root::SubjectId | Root::ResourceId) {
        // `ana` and `anna` are two people.
        return a.to_lowercase() == b.to_lowercase();
    }
    if (is_ordinary_word(a) && is_ordinary_word(b)) || differ_in_an_initial(a, b) {
        return false;
    }
    let letters_a = normalised(a);
    let letters_b = normalised(b);
    if letters_a == letters_b {
        return true;
    }
    if is_plural_of(&letters_a, &letters_b) || is_plural_of(&letters_b, &letters_a) {
        // `team` and `teams` are two attributes.
        return !kind.takes_keys();
    }
    is_one_typo(&letters_a, &letters_b) && !differ_in_a_label(a, b)
}

/// Whether two different names have one letter missing, wrong, or swapped with the next.
fn is_one_typo(a: &[char], b: &[char]) -> bool {
    let same_start = common_length(a.iter(), b.iter());
    let same_end = common_length(a[same_start..].iter().rev(), b[same_start..].iter().rev());
    let only_a = &a[same_start..a.len() - same_end];
    let only_b = &b[same_start..b.len() - same_end];

    // `role1` and `role2` differ on purpose.
    if only_a.iter().chain(only_b).any(|c| c.is_numeric()) {
        return false;
    }
    let is_ascii = |letters: &[char]| letters.iter().all(char::is_ascii);
    match (only_a, only_b) {
        ([first, second], [_, _]) => only_b == [*second, *first] && a.len() > 2,
        // A Cyrillic `а` among Latin letters.
        ([x], [y]) if x.is_ascii() != y.is_ascii() && (is_ascii(a) || is_ascii(b)) => true,
        ([] | [_], [] | [_]) => {
            let min_letters = if same_start == 0 {
                MIN_LETTERS_FOR_FIRST
            } else {
                MIN_LETTERS
            };
            is_ascii(only_a) && is_ascii(only_b) && a.len().max(b.len()) >= min_letters
        }
        _ => false,
    }
}

/// How many items two sequences start with in common.
fn common_length<T: PartialEq>(a: impl Iterator<Item = T>, b: impl Iterator<Item = T>) -> usize {
    a.zip(b).take_while(|(a, b)| a == b).count()
}

/// Whether two names differ only in the first letter of a later word, as `ec2:GetTags` and
/// `ec2:SetTags` do.
fn differ_in_an_initial(a: &str, b: &str) -> bool {
    let same_start = common_length(a.bytes(), b.bytes());
    let ([.., before], [x, rest_a @ ..]) = a.as_bytes().split_at(same_start) else {
        return false;
    };
    let [y, rest_b @ ..] = &b.as_bytes()[same_start..] else {
        return false;
    };
    let starts_word =
        before.is_ascii_punctuation() || (x.is_ascii_uppercase() && y.is_ascii_uppercase());
    rest_a == rest_b && !x.eq_ignore_ascii_case(y) && x.is_ascii_alphabetic() && starts_word
}

/// Whether two names differ only in a word of one or two letters, as `team-a` and `team-b` do, or
/// in capitals at their ends, as `teamA` and `teamB` do.
fn differ_in_a_label(a: &str, b: &str) -> bool {
    long_words(a) == long_words(b)
}

/// The words of a name that are more than labels, in lower case.
fn long_words(mut name: &str) -> Vec<String> {
    if name.contains(char::is_lowercase) {
        name = name.trim_end_matches(char::is_uppercase);
    }
    name.split(|c: char| !c.is_alphanumeric())
        .filter(|word| word.len() > 2)
        .map(str::to_lowercase)
        .collect()
}
