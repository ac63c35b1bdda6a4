//! Everything that is known of one request: what it says, with stored data and the clock underneath.

use std::cell::{Cell, OnceCell};

use jiff::tz::Offset;

use super::{Evaluator, Walks};
use crate::engine::data_index::ResolvedSubject;
use crate::engine::index::Breadth;
use crate::engine::program::{Candidates, PolicyId};
use crate::engine::{Clock, Query, Snapshot};
use crate::expr::{Environment, Fault, Scratch, Silent, Tracer};
use crate::model::data::{Record, RelationAnswer, RelationQuestion, StoredMap};
use crate::model::expr::{Expr, Path, RelationCall, Root};
use crate::model::text::Text;
use crate::model::value::{Kind, Map, Time, Truth, Value, ValueRef};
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
    pub scratch: Scratch,
    /// The policy and the place of the rule that is being evaluated.
    pub rule: Cell<Option<(PolicyId, u32)>>,
    /// The walks of this decision, and those that hold for every item of its call.
    pub walks: Walks,
    pub call_walks: &'a Walks,
    clock: &'a Clock,
    clock_text: OnceCell<String>,
    stored: Option<Record<'a>>,
}

impl<'a> Facts<'a> {
    #[inline]
    pub fn new(
        snapshot: &'a Snapshot,
        query: &'a Query<'a>,
        resolved: &'a ResolvedSubject<'a>,
        checker: Checker<'a>,
        (clock, call_walks): (&'a Clock, &'a Walks),
        scratch: Scratch,
    ) -> Self {
        let stored = snapshot
            .data
            .resources
            .get(0, &query.resource.kind, &query.resource.id);
        let (rule, walks, clock_text) = Default::default();
        Self {
            snapshot,
            query,
            resolved,
            checker,
            scratch,
            rule,
            walks,
            call_walks,
            clock,
            clock_text,
            stored,
        }
    }

    /// The same facts, with nothing spent or remembered.
    pub fn afresh(&self, scratch: Scratch, call_walks: &'a Walks) -> Self {
        Self::new(
            self.snapshot,
            self.query,
            self.resolved,
            self.checker,
            (self.clock, call_walks),
            scratch,
        )
    }

    #[inline]
    pub fn candidates(&'a self, breadth: Breadth, found: &mut Candidates) {
        let read = |attr| Evaluator::new(self, Silent).value(attr);
        self.snapshot
            .index
            .candidates(self.query, self.resolved, &read, breadth, found);
    }

    /// The request's own map under a root that takes keys, and the one that lies beneath it.
    #[inline]
    fn layers(&self, root: Root) -> Option<(&'a Map, Option<Record<'a>>)> {
        let Query {
            subject,
            resource,
            claims,
            ..
        } = *self.query;
        Some(match root {
            Root::SubjectAttrs => (&subject.attrs, self.resolved.stored),
            Root::ResourceAttrs => (&resource.attrs, self.stored),
            Root::Membership => (&subject.membership, self.resolved.member),
            Root::Tags => (&resource.tags, self.stored),
            Root::Claims => (claims, None),
            _ => return None,
        })
    }

    /// The value at a path that is no whole map.
    #[inline]
    pub fn at(&self, path: &Path) -> ValueRef<'_> {
        let Query {
            subject, resource, ..
        } = *self.query;
        let name = |text: &'a str| {
            if text.is_empty() {
                ValueRef::Absent
            } else {
                ValueRef::Text(text)
            }
        };
        match (path.root, &path.keys[..]) {
            (Root::Context, [key, keys @ ..]) => self.context(key, keys),
            // The request wins over what is stored, key by key, except with a null.
            (root, [key, keys @ ..]) => {
                let given = |(own, stored): (&'a Map, Option<Record<'a>>)| {
                    own.get(key)
                        .filter(|value| !matches!(value, Value::Null))
                        .or_else(|| stored?.map(root).get(key))
                };
                self.layers(root)
                    .and_then(given)
                    .and_then(|value| value.at(keys))
                    .map_or(ValueRef::Absent, ValueRef::of)
            }
            (Root::SubjectType, _) => ValueRef::Text(subject.kind()),
            (Root::SubjectId, _) => name(&subject.id),
            (Root::SubjectRoles, _) => {
                ValueRef::List(&self.resolved.names(subject, &self.snapshot.data)[0])
            }
            (Root::SubjectGroups, _) => {
                ValueRef::List(&self.resolved.names(subject, &self.snapshot.data)[1])
            }
            (Root::ResourceType, _) => name(&resource.kind),
            (Root::ResourceId, _) => name(&resource.id),
            (Root::Action, _) => name(self.query.action),
            (Root::Tenant, _) => name(self.query.tenant),
            (Root::Application, _) => name(self.query.application),
            _ => ValueRef::Absent,
        }
    }

    fn context(&self, key: &str, keys: &[Text]) -> ValueRef<'_> {
        if let Some(value) = self.query.context(key) {
            return value.at(keys).map_or(ValueRef::Absent, ValueRef::of);
        }
        // From an unreadable `now` comes NaN, which is unknown even to a lenient policy.
        let of_now = |part: fn(jiff::civil::DateTime) -> i8| {
            ValueRef::Number(
                self.now()
                    .map_or(f64::NAN, |now| part(now.wall_clock(Offset::UTC)).into()),
            )
        };
        match (key, keys) {
            ("now", []) => {
                ValueRef::Text(self.clock_text.get_or_init(|| self.clock.now().to_string()))
            }
            ("dayOfWeek", []) => of_now(|now| now.weekday().to_sunday_zero_offset()),
            ("hour", []) => of_now(|now| now.hour()),
            _ => ValueRef::Absent,
        }
    }

    /// Everything under a root as one map, without its nulls.
    #[cold]
    fn whole(&self, root: Root) -> Result<ValueRef<'_>, Fault> {
        let (maps, stored) = match self.layers(root) {
            Some((own, stored)) => (
                [Some(own), None, None],
                stored.map(|record| record.map(root)),
            ),
            None if root == Root::Context => (self.query.contexts.map(Some), None),
            None => ([None; 3], None),
        };
        let [Some(own), beneath @ ..] = maps else {
            return Ok(ValueRef::Absent);
        };
        self.scratch.spend(own.len())?;
        if beneath.iter().flatten().all(|map| map.is_empty())
            && stored.is_none_or(StoredMap::is_empty)
        {
            return Ok(ValueRef::Map(own));
        }
        let (mut merged, given) = (Map::new(), maps.into_iter().flatten().flat_map(Map::iter));
        for key in given
            .map(|it| it.0.as_str())
            .chain(stored.into_iter().flat_map(StoredMap::iter).map(|it| it.0))
        {
            let value = self.at(&Path::of(root).child(key));
            if !value.is_absent() {
                merged.insert(key.into(), self.scratch.copy(value)?);
            }
        }
        Ok(self.scratch.keep(Value::Map(merged)))
    }
}

impl<'a> Environment<'a> for Facts<'a> {
    #[inline(always)]
    fn given(&self, path: &Path) -> Option<&'a Value> {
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
    fn get(&'a self, path: &Path) -> Result<ValueRef<'a>, Fault> {
        if path.is_whole_map() {
            self.whole(path.root)
        } else {
            Ok(self.at(path))
        }
    }

    fn now(&self) -> Option<Time> {
        self.query.context("now").map_or_else(
            || Some(self.clock.now().into()),
            |now| Time::read(ValueRef::of(now), false),
        )
    }

    fn declared_kind(&self, attribute: &str) -> Option<Kind> {
        self.snapshot
            .resource_type(&self.query.resource.kind)?
            .kind_of(attribute)
    }

    fn def(&self, number: u32) -> Option<&'a Expr> {
        self.snapshot
            .program
            .defs
            .get(number as usize)
            .map(|def| &def.body)
    }

    #[inline]
    fn scratch(&'a self) -> &'a Scratch {
        &self.scratch
    }

    fn related<T: Tracer>(evaluator: &mut Evaluator<'a, T>, call: RelationCall<'a>) -> Truth {
        evaluator.related(call)
    }
}
