//! Case analysis on which fields a row has.
//!
//! A row may lack a field. Check then takes it from the stored resource with the row's id, if there
//! is one, and otherwise it is absent. So a test is worked out for each combination of fields that
//! a row may lack, and within that for each stored resource that would fill one in.
//!
//! For `total <= 500`, with a stored order 7 whose total is 20, the result is:
//!
//! ```text
//! total <= 500 || (!has(total) && id == "7")
//! ```
//!
//! Later steps can therefore take every field in a residual to be present.

use smallvec::SmallVec;

use super::fields::MAX_FIELDS_IN_A_TEST;
use super::planner::Planner;
use crate::model::answer::{Filter, Predicate};
use crate::model::collections::HashMap;
use crate::model::expr::{Expr, Path, Root};
use crate::model::text::quoted;
use crate::model::value::ValueRef;

/// What the case at hand takes a field to be: absent, or the value of a stored resource. It gives
/// `None` for a field that the row has, which stays open.
pub type Assumed<'l, 'a> = &'l dyn Fn(&Path) -> Option<ValueRef<'a>>;

/// One combination of the fields of a test that a row has and lacks.
#[derive(Clone, Copy)]
struct Combination<'f> {
    fields: &'f [Path],
    /// Bit `n` is set if the row lacks field `n`.
    lacked: u32,
}

impl<'f> Combination<'f> {
    fn all(fields: &'f [Path]) -> impl Iterator<Item = Self> {
        (0..1_u32 << fields.len()).map(move |lacked| Self { fields, lacked })
    }

    /// Each field, and whether the row has it.
    fn presence(self) -> impl Iterator<Item = (&'f Path, bool)> {
        let fields = self.fields.iter().enumerate();
        fields.map(move |(index, field)| (field, self.lacked & (1 << index) == 0))
    }

    fn lacks(self, path: &Path) -> bool {
        self.presence()
            .any(|(field, is_present)| !is_present && field == path)
    }
}

/// The stored resources for which a test comes to the same filter.
struct StoredGroup<'a> {
    filter: Filter,
    ids: Vec<&'a str>,
}

impl<'a> Planner<'a> {
    /// Joins the filters that `case` gives for each combination of `fields` that a row has and
    /// lacks. The result stands for the rows where `test` is `want`, and names that if it is
    /// opaque.
    pub(super) fn by_presence(
        &mut self,
        test: &Expr,
        want: bool,
        fields: &[Path],
        mut case: impl FnMut(&mut Self, Assumed<'_, 'a>) -> Filter,
    ) -> Filter {
        if let Some(why) = self.why_unreadable(fields) {
            return self.opaque(test, &why, want);
        }
        let each = Combination::all(fields).map(|row| self.for_combination(test, row, &mut case));
        Filter::any(each)
    }

    /// Why no plan can hold a test of these fields, if none can.
    fn why_unreadable(&self, fields: &[Path]) -> Option<String> {
        if fields.len() > MAX_FIELDS_IN_A_TEST {
            return Some(format!(
                "one test reads more than {MAX_FIELDS_IN_A_TEST} fields of the resource; split it"
            ));
        }
        if let Some(whole) = fields.iter().find(|field| field.is_whole_map()) {
            return Some(format!(
                "it reads all of `{whole}`; name each key that it needs"
            ));
        }
        fields
            .iter()
            .filter(|field| field.keys.len() > 1)
            .find_map(|field| self.clash_with_stored_map(field))
    }

    /// Why no plan can look inside the attribute that `field` starts with, if a row may take that
    /// whole map from a stored resource.
    pub(super) fn clash_with_stored_map(&self, field: &Path) -> Option<String> {
        let facts = self.evaluator.facts;
        let key = field.keys.first()?;
        let resources = facts
            .snapshot
            .data
            .resources_of(&facts.query.resource.kind)?;
        let id = resources
            .filter(|stored| stored.map(Root::ResourceAttrs).get(key).is_some())
            .map(|stored| stored.id())
            .min()?;
        Some(format!(
            "it reads inside `{}`, which the stored resource {} has too; keep that map only in \
             the database",
            field.head(),
            quoted(id)
        ))
    }

    /// The rows that have and lack fields as `row` says, and that `case` selects.
    fn for_combination(
        &mut self,
        test: &Expr,
        row: Combination<'_>,
        case: &mut impl FnMut(&mut Self, Assumed<'_, 'a>) -> Filter,
    ) -> Filter {
        let mut selected = case(self, &|path| row.lacks(path).then_some(ValueRef::Absent));
        if row.lacked != 0 {
            selected = self.with_stored(test, row, selected, case);
        }
        if selected == Filter::Never {
            return selected;
        }
        let mut parts = SmallVec::<[Filter; 2]>::new();
        for (field, is_present) in row.presence() {
            let is_implied = selected
                .as_atom()
                .is_some_and(|atom| atom.predicate.needs(field));
            if !is_implied {
                parts.push(self.atom(Predicate::Exists(field.clone()), is_present));
            }
        }
        Filter::all(parts.into_iter().chain([selected]))
    }

    /// Corrects `unstored`, the filter for a row that is no stored resource, for the ids of those
    /// stored resources that change it.
    fn with_stored(
        &mut self,
        test: &Expr,
        row: Combination<'_>,
        unstored: Filter,
        case: &mut impl FnMut(&mut Self, Assumed<'_, 'a>) -> Filter,
    ) -> Filter {
        let Some(groups) = self.stored_groups(row, &unstored, case) else {
            return unstored;
        };
        let id = Path::of(Root::ResourceId);
        let ordinary = if unstored == Filter::Never {
            Filter::Never
        } else {
            let special_ids = groups.iter().flat_map(|group| &group.ids).copied();
            let has_other_id = self.among_ids(test, &id, special_ids, false);
            let has_no_id = self.atom(Predicate::Exists(id.clone()), false);
            Filter::all([Filter::any([has_other_id, has_no_id]), unstored])
        };
        let special = groups
            .into_iter()
            .filter(|group| group.filter != Filter::Never)
            .map(|group| {
                let has_id = self.among_ids(test, &id, group.ids.into_iter(), true);
                Filter::all([has_id, group.filter])
            });
        Filter::any(special.chain([ordinary]))
    }

    /// The stored resources for which `case` gives something other than `unstored`, in the order of
    /// their ids. `None` if the row cannot be a stored resource.
    fn stored_groups(
        &mut self,
        row: Combination<'_>,
        unstored: &Filter,
        case: &mut impl FnMut(&mut Self, Assumed<'_, 'a>) -> Filter,
    ) -> Option<Vec<StoredGroup<'a>>> {
        let facts = self.evaluator.facts;
        let resources = facts
            .snapshot
            .data
            .resources_of(&facts.query.resource.kind)?;
        if row.lacks(&Path::of(Root::ResourceId)) {
            return None;
        }
        let mut ids_by_filter: HashMap<Filter, Vec<&str>> = HashMap::default();
        for stored in resources {
            let id = stored.id();
            let stored_value = |path: &Path| stored.map(path.root).get(path.keys.first()?);
            let fills_in = |field: &Path| row.lacks(field) && stored_value(field).is_some();
            if !row.fields.iter().any(fills_in) {
                continue;
            }
            let assumed = |path: &Path| {
                if path.root == Root::ResourceId {
                    Some(ValueRef::Text(id))
                } else if row.lacks(path) {
                    Some(stored_value(path).map_or(ValueRef::Absent, ValueRef::of))
                } else {
                    None
                }
            };
            let filter = case(self, &assumed);
            if filter != *unstored {
                ids_by_filter.entry(filter).or_default().push(id);
            }
        }
        let mut groups: Vec<StoredGroup<'a>> = ids_by_filter
            .into_iter()
            .map(|(filter, ids)| StoredGroup { filter, ids })
            .collect();
        groups.sort_by_cached_key(|group| group.ids.iter().min().copied());
        Some(groups)
    }
}
