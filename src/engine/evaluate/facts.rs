//! Everything that is known of one request: what it says, with stored data and the clock underneath.

use std::cell::OnceCell;

use jiff::Timestamp;
use jiff::tz::Offset;

use super::{Seen, time};
use crate::engine::directory::Asker;
use crate::engine::{Clock, Query, Snapshot};
use crate::model::{Map, Path, Reading, RelationAnswer, RelationQuestion, Root, StoredResource, Text, Value};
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
    pub asker: &'a Asker<'a>,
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
        asker: &'a Asker<'a>,
        checker: Checker<'a>,
        clock: &'a Clock,
    ) -> Self {
        let stored =
            snapshot.directory.resources.get(&query.resource.kind).and_then(|by_id| by_id.get(&query.resource.id));
        Self { snapshot, query, asker, checker, clock, clock_text: OnceCell::new(), stored }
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
    pub fn get(&self, path: &Path) -> Seen<'_> {
        let Query { subject, resource, .. } = *self.query;
        let name = |text: &'a str| if text.is_empty() { Seen::Absent } else { Seen::Text(text) };
        match path.root {
            Root::SubjectAttrs => merged(&subject.attrs, || self.asker.attrs, &path.keys),
            Root::ResourceAttrs => merged(&resource.attrs, || Some(&self.stored?.attrs), &path.keys),
            Root::Membership => merged(&subject.membership, || self.asker.membership, &path.keys),
            Root::Tags => merged(&resource.tags, || Some(&self.stored?.tags), &path.keys),
            Root::Context => self.context(&path.keys),
            Root::SubjectType => Seen::Text(subject.kind()),
            Root::SubjectId => name(&subject.id),
            Root::SubjectRoles => Seen::List(&self.asker.names(subject, &self.snapshot.directory)[0]),
            Root::SubjectGroups => Seen::List(&self.asker.names(subject, &self.snapshot.directory)[1]),
            Root::ResourceType => name(&resource.kind),
            Root::ResourceId => name(&resource.id),
            Root::Action => name(self.query.action),
            Root::Tenant => name(self.query.tenant),
            Root::Application => name(self.query.application),
            // Variables are filled in at load, and `rel.…` belongs to the judge.
            Root::Vars | Root::Rel => Seen::Absent,
        }
    }

    fn context(&self, keys: &[Text]) -> Seen<'_> {
        if let Some(value) = self.query.context(&keys[0]) {
            return value.at(&keys[1..]).map_or(Seen::Absent, Seen::of);
        }
        // From an unreadable `now` comes NaN, which is unknown even to a lenient policy.
        let of_now = |part: fn(jiff::civil::DateTime) -> i8| {
            Seen::Number(self.now(Reading::default()).map_or(f64::NAN, |now| part(Offset::UTC.to_datetime(now)).into()))
        };
        match keys {
            [key] if key == "now" => Seen::Text(self.clock_text.get_or_init(|| self.clock.now().to_string())),
            [key] if key == "dayOfWeek" => of_now(|now| now.weekday().to_sunday_zero_offset()),
            [key] if key == "hour" => of_now(|now| now.hour()),
            _ => Seen::Absent,
        }
    }

    /// `None` if the request's `context.now` is not a time.
    pub fn now(&self, reading: Reading) -> Option<Timestamp> {
        self.query.context("now").map_or_else(|| Some(self.clock.now()), |now| time(Seen::of(now), reading))
    }
}

/// The request wins over what is stored, key by key, except with a null.
#[inline]
fn merged<'a>(given: &'a Map, stored: impl FnOnce() -> Option<&'a Map>, keys: &[Text]) -> Seen<'a> {
    let head = given.get(&keys[0]).filter(|value| !matches!(value, Value::Null)).or_else(|| stored()?.get(&keys[0]));
    head.and_then(|value| value.at(&keys[1..])).map_or(Seen::Absent, Seen::of)
}
