//! Everything that is known of one request: what it says, with stored data and the clock underneath.

use std::cell::OnceCell;

use jiff::Timestamp;
use jiff::tz::Offset;

use super::time;
use crate::engine::directory::ResolvedSubject;
use crate::engine::{Clock, Query, Snapshot};
use crate::model::{
    EvalMode, Map, Path, RelationAnswer, RelationQuestion, Root, StoredResource, Text, Value, ValueRef,
};
use crate::relations::Layer;

/// Who answers `rel`.
#[derive(Clone, Copy)]
pub enum Checker<'a> {
    /// The snapshot's graph, under the batch's and the request's own relationships.
    Local([Option<&'a Layer>; 2]),
    Remote(&'a dyn Fn(RelationQuestion) -> RelationAnswer),
}

pub struct Facts<'a> {
    pub snapshot: &'a Snapshot,
    pub query: &'a Query<'a>,
    pub resolved: &'a ResolvedSubject<'a>,
    pub checker: Checker<'a>,
    clock: &'a Clock,
    clock_text: OnceCell<String>,
    stored: Option<&'a StoredResource>,
}

impl<'a> Facts<'a> {
    #[inline]
    pub fn new(
        snapshot: &'a Snapshot,
        query: &'a Query<'a>,
        resolved: &'a ResolvedSubject<'a>,
        checker: Checker<'a>,
        clock: &'a Clock,
    ) -> Self {
        let stored =
            snapshot.directory.resources.get(&query.resource.kind).and_then(|by_id| by_id.get(&query.resource.id));
        Self { snapshot, query, resolved, checker, clock, clock_text: OnceCell::new(), stored }
    }

    /// The value at a path, where that is one of the request's own attributes. Otherwise ask [`Self::get`].
    #[inline(always)]
    pub fn given(&self, path: &Path) -> Option<&'a Value> {
        let [key] = &path.keys[..] else { return None };
        let map = match path.root {
            Root::SubjectAttrs => &self.query.subject.attrs,
            Root::ResourceAttrs => &self.query.resource.attrs,
            Root::Context => self.query.contexts[0],
            _ => return None,
        };
        map.get(key)
    }

    #[inline]
    pub fn get(&self, path: &Path) -> ValueRef<'_> {
        let Query { subject, resource, .. } = *self.query;
        let name = |text: &'a str| if text.is_empty() { ValueRef::Absent } else { ValueRef::Text(text) };
        match path.root {
            Root::SubjectAttrs => merged(&subject.attrs, || self.resolved.attrs, &path.keys),
            Root::ResourceAttrs => merged(&resource.attrs, || Some(&self.stored?.attrs), &path.keys),
            Root::Membership => merged(&subject.membership, || self.resolved.membership, &path.keys),
            Root::Tags => merged(&resource.tags, || Some(&self.stored?.tags), &path.keys),
            Root::Context => self.context(&path.keys),
            Root::SubjectType => ValueRef::Text(subject.kind()),
            Root::SubjectId => name(&subject.id),
            Root::SubjectRoles => ValueRef::List(&self.resolved.names(subject, &self.snapshot.directory)[0]),
            Root::SubjectGroups => ValueRef::List(&self.resolved.names(subject, &self.snapshot.directory)[1]),
            Root::ResourceType => name(&resource.kind),
            Root::ResourceId => name(&resource.id),
            Root::Action => name(self.query.action),
            Root::Tenant => name(self.query.tenant),
            Root::Application => name(self.query.application),
            // Variables are filled in at load, and `rel.…` belongs to the evaluator.
            Root::Vars | Root::Rel => ValueRef::Absent,
        }
    }

    fn context(&self, keys: &[Text]) -> ValueRef<'_> {
        if let Some(value) = self.query.context(&keys[0]) {
            return value.at(&keys[1..]).map_or(ValueRef::Absent, ValueRef::of);
        }
        // From an unreadable `now` comes NaN, which is unknown even to a lenient policy.
        let of_now = |part: fn(jiff::civil::DateTime) -> i8| {
            ValueRef::Number(
                self.now(EvalMode::default()).map_or(f64::NAN, |now| part(Offset::UTC.to_datetime(now)).into()),
            )
        };
        match keys {
            [key] if key == "now" => ValueRef::Text(self.clock_text.get_or_init(|| self.clock.now().to_string())),
            [key] if key == "dayOfWeek" => of_now(|now| now.weekday().to_sunday_zero_offset()),
            [key] if key == "hour" => of_now(|now| now.hour()),
            _ => ValueRef::Absent,
        }
    }

    /// `None` if the request's `context.now` is not a time.
    pub fn now(&self, mode: EvalMode) -> Option<Timestamp> {
        self.query.context("now").map_or_else(|| Some(self.clock.now()), |now| time(ValueRef::of(now), mode))
    }
}

/// The request wins over what is stored, key by key, except with a null.
#[inline]
fn merged<'a>(given: &'a Map, stored: impl FnOnce() -> Option<&'a Map>, keys: &[Text]) -> ValueRef<'a> {
    let head = given.get(&keys[0]).filter(|value| !matches!(value, Value::Null)).or_else(|| stored()?.get(&keys[0]));
    head.and_then(|value| value.at(&keys[1..])).map_or(ValueRef::Absent, ValueRef::of)
}
