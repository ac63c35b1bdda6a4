//! A row may lack a field, and then takes it from the stored resource of its id, if there is one.

use smallvec::SmallVec;

use super::planner::Planner;
use crate::expr::Environment;
use crate::model::answer::{Filter, Predicate};
use crate::model::collections::HashMap;
use crate::model::expr::{Expr, Function, Op, Path, Root, Roots};
use crate::model::text::quoted;
use crate::model::value::ValueRef;

/// Each field of a test may be present or absent, and every combination is worked out.
const MAX_FIELDS_IN_A_TEST: usize = 6;

/// What a field that the row lacks turns out to be. `None` for a field that the row has.
pub type Lacking<'l, 'a> = &'l dyn Fn(&Path) -> Option<ValueRef<'a>>;
pub type Fields = SmallVec<[Path; 2]>;

/// Whether its value is worked out as a test of its own.
pub fn is_test(expr: &Expr) -> bool {
    matches!(expr.op, Op::All | Op::Any | Op::Not | Op::Related(_))
        || expr.is_call_of(Function::Exists)
}

impl<'a> Planner<'a> {
    /// The field of the resource that an expression is, if it is one.
    pub fn field(&mut self, expr: &'a Expr) -> Option<Path> {
        let Some((Function::Index | Function::OptionalIndex, [map, key])) = expr.as_call() else {
            return expr
                .as_path()
                .filter(|path| Roots::OF_RESOURCE.has(path.root) && self.open.has(path.root))
                .cloned();
        };
        // In `resource.tags[context.key]` the key is known by now.
        let map = map.as_path().filter(|map| {
            map.root == Root::Tags
                && map.is_whole_map()
                && self.open.has(Root::Tags)
                && !self.is_open(key)
        })?;
        if let ValueRef::Text(key) = self.evaluator.value(key)? {
            Some(map.child(key))
        } else {
            None
        }
    }

    /// `is_whole` says that the tests inside it count too, as they do in a comprehension.
    pub fn add_fields(&mut self, expr: &'a Expr, is_whole: bool, fields: &mut Fields) {
        let facts = self.evaluator.facts;
        if facts.scratch.spend(1).is_err() || !self.is_open(expr) {
            return;
        }
        if let Some(field) = self.field(expr) {
            return fields.extend(
                (!fields.contains(&field) && fields.len() <= MAX_FIELDS_IN_A_TEST).then_some(field),
            );
        }
        if let Op::Def(_, number) = expr.op {
            let body = facts.def(number).filter(|body| is_whole || !is_test(body));
            return body
                .into_iter()
                .for_each(|body| self.within_def(|it| it.add_fields(body, is_whole, fields)));
        }
        if let (Op::Comprehension(..), [range, parts @ ..]) = (&expr.op, &*expr.args) {
            self.add_fields(range, true, fields);
            return self.with_open_local(|it| {
                parts
                    .iter()
                    .for_each(|part| it.add_fields(part, true, fields))
            });
        }
        let operands = expr
            .args
            .iter()
            .skip(usize::from(expr.op == Op::If && !is_whole));
        operands
            .filter(|arg| is_whole || !is_test(arg))
            .for_each(|arg| self.add_fields(arg, is_whole, fields));
    }

    pub fn with_open_local<R>(&mut self, work: impl FnOnce(&mut Self) -> R) -> R {
        self.open_locals.push(self.evaluator.locals.len() as u32);
        self.evaluator.locals.push(ValueRef::Absent);
        let result = work(self);
        self.evaluator.locals.pop();
        self.open_locals.pop();
        result
    }

    /// Why a field cannot be read, if it lies inside a map that a row may take from a stored resource.
    pub fn stored_map(&self, field: &Path) -> Option<String> {
        let (facts, key) = (self.evaluator.facts, field.keys.first()?);
        let stored = facts
            .snapshot
            .data
            .resources_of(&facts.query.resource.kind)?;
        let id = stored
            .filter(|it| it.map(Root::ResourceAttrs).get(key).is_some())
            .map(|it| it.id())
            .min()?;
        let (map, id) = (field.head(), quoted(id));
        Some(format!(
            "it reads inside `{map}`, which the stored resource {id} has too; keep that map only in the database"
        ))
    }

    /// Joins what `case` gives for each combination of fields that a row has and lacks. It is where `test` is `want`.
    pub fn by_presence(
        &mut self,
        (test, want): (&Expr, bool),
        fields: &[Path],
        mut case: impl FnMut(&mut Self, Lacking<'_, 'a>) -> Filter,
    ) -> Filter {
        if fields.len() > MAX_FIELDS_IN_A_TEST {
            return self.opaque(
                test,
                "one test reads more than 6 fields of the resource; split it",
                want,
            );
        }
        if let Some(whole) = fields.iter().find(|field| field.is_whole_map()) {
            return self.opaque(
                test,
                &format!("it reads all of `{whole}`; name each key that it needs"),
                want,
            );
        }
        if let Some(why) = fields
            .iter()
            .filter(|field| field.keys.len() > 1)
            .find_map(|field| self.stored_map(field))
        {
            return self.opaque(test, &why, want);
        }
        Filter::any((0..1_u32 << fields.len()).map(|lacked| {
            let is_lacked = |index: usize| lacked & 1 << index != 0;
            let lacks = |path: &Path| fields.iter().enumerate().any(|(index, field)| is_lacked(index) && field == path);
            let mut rest = case(self, &|path| lacks(path).then_some(ValueRef::Absent));
            if lacked != 0 {
                rest = self.with_stored(test, rest, fields, &lacks, &mut case);
            }
            if rest == Filter::Never {
                return rest;
            }
            let is_implied =
                |field: &Path| matches!(&rest, Filter::Atom(atom) if atom.predicate.any_needed(|needed| needed == field));
            let presence: SmallVec<[Filter; 2]> = (fields.iter().enumerate())
                .filter(|(_, field)| !is_implied(field))
                .map(|(index, field)| self.atom(Predicate::Exists(field.clone()), !is_lacked(index)))
                .collect();
            Filter::all(presence.into_iter().chain([rest]))
        }))
    }

    /// `unstored` is the case of a row whose id no stored resource has.
    fn with_stored(
        &mut self,
        test: &Expr,
        unstored: Filter,
        fields: &[Path],
        lacks: &dyn Fn(&Path) -> bool,
        case: &mut impl FnMut(&mut Self, Lacking<'_, 'a>) -> Filter,
    ) -> Filter {
        let facts = self.evaluator.facts;
        let resources = facts.snapshot.data.resources_of(&facts.query.resource.kind);
        // A row without an id is no stored resource.
        let Some(resources) = resources.filter(|_| !lacks(&Path::of(Root::ResourceId))) else {
            return unstored;
        };
        let mut groups: HashMap<Filter, Vec<&str>> = HashMap::default();
        for (id, stored) in resources.map(|stored| (stored.id(), stored)) {
            let value = |path: &Path| stored.map(path.root).get(path.keys.first()?);
            if !fields
                .iter()
                .any(|field| lacks(field) && value(field).is_some())
            {
                continue;
            }
            let known = |path: &Path| match path.root {
                Root::ResourceId => Some(ValueRef::Text(id)),
                _ => lacks(path).then(|| value(path).map_or(ValueRef::Absent, ValueRef::of)),
            };
            let filter = case(self, &known);
            if filter != unstored {
                groups.entry(filter).or_default().push(id);
            }
        }
        let mut groups: Vec<(Filter, Vec<&str>)> = groups.into_iter().collect();
        groups.sort_by_cached_key(|(_, ids)| ids.iter().min().copied());
        let id = Path::of(Root::ResourceId);
        let special = || groups.iter().flat_map(|(_, ids)| ids).copied();
        let ordinary = match unstored {
            Filter::Never => Filter::Never,
            _ => Filter::all([
                Filter::any([
                    self.listed(test, &id, special(), false),
                    self.atom(Predicate::Exists(id.clone()), false),
                ]),
                unstored,
            ]),
        };
        let by_id = groups
            .iter()
            .filter(|(filter, _)| *filter != Filter::Never)
            .map(|(filter, ids)| {
                Filter::all([
                    self.listed(test, &id, ids.iter().copied(), true),
                    filter.clone(),
                ])
            });
        Filter::any(by_id.chain([ordinary]))
    }
}
