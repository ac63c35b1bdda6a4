//! Finding a name that is spelt nearly like another of its kind, which has a better standing.

use std::cmp::Reverse;

use super::known::KnownNames;
use super::suspicion::Suspicion;
use crate::model::collections::{HashMap, HashSet};
use crate::model::expr::Root;
use crate::model::slips::{NearNames, SlipCode, Standing};
use crate::model::text::quoted;

/// The names that another could be a misspelling of.
pub struct SimilarNames<'a> {
    known: &'a KnownNames<'a>,
    /// Those that stand better than some name of their kind. No other could ever be suggested.
    suggestions: NearNames<'a>,
    /// The kinds that `suggestions` has any name of.
    kinds: HashSet<Root>,
}

impl<'a> SimilarNames<'a> {
    pub fn among(known: &'a KnownNames<'a>) -> Self {
        let mut lowest: HashMap<Root, Standing> = HashMap::default();
        for (kind, _, standing) in known.iter() {
            let lowest = lowest.entry(kind).or_insert(standing);
            *lowest = standing.min(*lowest);
        }
        let mut suggestions = NearNames::default();
        let mut kinds = HashSet::default();
        for (kind, name, standing) in known.iter() {
            if standing > lowest[&kind] {
                suggestions.add(kind, name);
                kinds.insert(kind);
            }
        }
        Self {
            known,
            suggestions,
            kinds,
        }
    }

    /// Of several near names, the one of the best standing is suggested, and of those the first in
    /// alphabetical order. A name that the catalogue lists is not doubted.
    pub fn find(&self, kind: Root, name: &str, standing: Standing) -> Option<Suspicion> {
        if standing >= Standing::Listed || !self.kinds.contains(&kind) {
            return None;
        }
        let (other, best) = self
            .suggestions
            .near(kind, name)
            .filter_map(|other| Some((other, self.known.get(kind, other)?)))
            .filter(|(_, known)| known.standing > standing)
            .min_by_key(|(other, known)| (Reverse(known.standing), *other))?;
        let other = quoted(other);
        Some(Suspicion {
            code: SlipCode::SimilarName,
            message: format!(
                "{} is nearly {other} of {}",
                kind.naming(name),
                best.location
            ),
            hint: format!("did you mean {other}?"),
        })
    }
}
