//! Everything that is known of one request, which is where expressions get their values.
//!
//! What the request says comes first. Beneath its attributes lie those that are stored for its
//! subject and resource, and beneath its context lies the clock.

use std::cell::{Cell, OnceCell};

use jiff::civil::DateTime;
use jiff::tz::Offset;

use super::memo::WalkMemo;
use crate::engine::clock::Clock;
use crate::engine::index::Breadth;
use crate::engine::program::{Candidates, RuleSource};
use crate::engine::query::Query;
use crate::engine::snapshot::Snapshot;
use crate::engine::stored::UNSCOPED;
use crate::engine::subject::ResolvedSubject;
use crate::expr::{Environment, Fault, Scratch, Silent, Tracer};
use crate::model::data::{Record, RelationAnswer, RelationQuestion, StoredMap};
use crate::model::expr::{Expr, Path, RelationCall, Root};
use crate::model::text::Text;
use crate::model::value::{Kind, Map, Time, Truth, Value, ValueRef};
use crate::relations::Overlays;

/// Evaluates expressions, rules and policies against one request.
pub type Evaluator<'a, T> = crate::expr::Evaluator<'a, Facts<'a>, T>;

/// Who answers `rel`.
#[derive(Clone, Copy)]
pub enum RelationChecker<'a> {
    /// The snapshot's graph, under the batch's and the request's own relationships.
    Local(Overlays<'a>),
    /// A function that looks up what SpiceDB has said. See `engine::remote`.
    Remote(&'a dyn Fn(RelationQuestion) -> RelationAnswer),
}

/// The inputs of one decision, and the little that it keeps while it runs.
pub struct Facts<'a> {
    pub snapshot: &'a Snapshot,
    pub query: &'a Query<'a>,
    pub resolved: &'a ResolvedSubject<'a>,
    pub checker: RelationChecker<'a>,
    /// The decision's budget of steps, and the values that it has computed.
    pub scratch: Scratch,
    /// The rule that is being evaluated.
    pub(super) current_rule: Cell<Option<RuleSource>>,
    /// The walks that hold for this decision alone.
    pub(super) walks: WalkMemo,
    /// The walks that hold for every item of its call.
    pub(super) call_walks: &'a WalkMemo,
    clock: &'a Clock,
    /// The clock's reading as `context.now` has it, once that has been read.
    clock_text: OnceCell<String>,
    stored_resource: Option<Record<'a>>,
}

/// The two sources of the keys under one root, such as `subject.attrs`.
#[derive(Clone, Copy)]
struct Sources<'a> {
    sent: &'a Map,
    stored: Option<Record<'a>>,
}

impl<'a> Facts<'a> {
    #[inline]
    pub fn new(
        snapshot: &'a Snapshot,
        query: &'a Query<'a>,
        resolved: &'a ResolvedSubject<'a>,
        checker: RelationChecker<'a>,
        clock: &'a Clock,
        call_walks: &'a WalkMemo,
        scratch: Scratch,
    ) -> Self {
        let resource = query.resource;
        let stored_resource = snapshot
            .data
            .resources
            .get(UNSCOPED, &resource.kind, &resource.id);
        Self {
            snapshot,
            query,
            resolved,
            checker,
            scratch,
            current_rule: Cell::new(None),
            walks: WalkMemo::default(),
            call_walks,
            clock,
            clock_text: OnceCell::new(),
            stored_resource,
        }
    }

    /// A copy of these facts with nothing spent or remembered.
    pub fn afresh(&self, scratch: Scratch, call_walks: &'a WalkMemo) -> Self {
        Self::new(
            self.snapshot,
            self.query,
            self.resolved,
            self.checker,
            self.clock,
            call_walks,
            scratch,
        )
    }

    /// Fills `found` with the rules that can matter to the request.
    #[inline]
    pub fn candidates(&'a self, breadth: Breadth, found: &mut Candidates) {
        // INVARIANT: the index reads an attribute through the evaluator, so that it sees the very
        // value that a rule would.
        let read = |attr| Evaluator::new(self, Silent).value(attr);
        self.snapshot
            .index
            .candidates(self.query, self.resolved, &read, breadth, found);
    }

    /// `None` for the context, and for a root under which a request has no map.
    #[inline]
    fn sources(&self, root: Root) -> Option<Sources<'a>> {
        let Query {
            subject,
            resource,
            claims,
            ..
        } = *self.query;
        let (sent, stored) = match root {
            Root::SubjectAttrs => (&subject.attrs, self.resolved.stored),
            Root::ResourceAttrs => (&resource.attrs, self.stored_resource),
            Root::Membership => (&subject.membership, self.resolved.member),
            Root::Tags => (&resource.tags, self.stored_resource),
            Root::Claims => (claims, None),
            _ => return None,
        };
        Some(Sources { sent, stored })
    }

    /// The value of one key. The request wins over what is stored, except with a null.
    #[inline(always)]
    fn attribute(&self, root: Root, key: &str) -> Option<&'a Value> {
        let Sources { sent, stored } = self.sources(root)?;
        match sent.get(key) {
            None | Some(Value::Null) => stored?.map(root).get(key),
            value => value,
        }
    }

    /// The value at a path that is no whole map.
    #[inline]
    pub fn at(&self, path: &Path) -> ValueRef<'_> {
        let Query {
            subject, resource, ..
        } = *self.query;
        let held_names = || self.resolved.names(subject, &self.snapshot.data);
        match (path.root, &path.keys[..]) {
            (Root::Context, [key, keys @ ..]) => self.context(key, keys),
            (root, [key, keys @ ..]) => self
                .attribute(root, key)
                .and_then(|value| value.at(keys))
                .map_or(ValueRef::Absent, ValueRef::of),
            (Root::SubjectType, _) => ValueRef::Text(subject.kind()),
            (Root::SubjectId, _) => absent_if_empty(&subject.id),
            (Root::SubjectRoles, _) => ValueRef::List(&held_names().roles),
            (Root::SubjectGroups, _) => ValueRef::List(&held_names().groups),
            (Root::ResourceType, _) => absent_if_empty(&resource.kind),
            (Root::ResourceId, _) => absent_if_empty(&resource.id),
            (Root::Action, _) => absent_if_empty(self.query.action),
            (Root::Tenant, _) => absent_if_empty(self.query.tenant),
            (Root::Application, _) => absent_if_empty(self.query.application),
            _ => ValueRef::Absent,
        }
    }

    /// A value of the context. Where the request lacks them, `now` comes from the clock, and
    /// `dayOfWeek` and `hour` from `now`.
    fn context(&self, key: &str, keys: &[Text]) -> ValueRef<'_> {
        if let Some(value) = self.query.context(key) {
            return value.at(keys).map_or(ValueRef::Absent, ValueRef::of);
        }
        match (key, keys) {
            ("now", []) => {
                ValueRef::Text(self.clock_text.get_or_init(|| self.clock.now().to_string()))
            }
            ("dayOfWeek", []) => self.part_of_now(|now| now.weekday().to_sunday_zero_offset()),
            ("hour", []) => self.part_of_now(|now| now.hour()),
            _ => ValueRef::Absent,
        }
    }

    /// In UTC. From an unreadable `now` comes NaN, which is unknown even to a lenient policy.
    #[inline]
    fn part_of_now(&self, part: fn(DateTime) -> i8) -> ValueRef<'_> {
        ValueRef::Number(match self.now() {
            Some(now) => part(now.wall_clock(Offset::UTC)).into(),
            None => f64::NAN,
        })
    }

    /// Everything under a root as one map. It is copied only if several layers have to be merged,
    /// and the copy has no nulls.
    #[cold]
    fn whole_map(&self, root: Root) -> Result<ValueRef<'_>, Fault> {
        let (top, beneath, stored) = match self.sources(root) {
            Some(Sources { sent, stored }) => {
                (sent, &[][..], stored.map(|record| record.map(root)))
            }
            None if root == Root::Context => {
                let [top, beneath @ ..] = &self.query.contexts;
                (*top, &beneath[..], None)
            }
            None => return Ok(ValueRef::Absent),
        };
        self.scratch.spend(top.len())?;
        if beneath.iter().all(|map| map.is_empty()) && stored.is_none_or(StoredMap::is_empty) {
            return Ok(ValueRef::Map(top));
        }

        let sent_maps = [top].into_iter().chain(beneath.iter().copied());
        let sent_keys = sent_maps.flat_map(Map::iter).map(|(key, _)| key.as_str());
        let stored_keys = stored
            .into_iter()
            .flat_map(StoredMap::iter)
            .map(|(key, _)| key);
        let mut merged = Map::new();
        for key in sent_keys.chain(stored_keys) {
            let value = self.at(&Path::of(root).child(key));
            if !value.is_absent() {
                merged.insert(key.into(), self.scratch.copy(value)?);
            }
        }
        Ok(self.scratch.keep(Value::Map(merged)))
    }
}

/// A query has an empty text for a name that its request lacks.
#[inline]
fn absent_if_empty(name: &str) -> ValueRef<'_> {
    if name.is_empty() {
        ValueRef::Absent
    } else {
        ValueRef::Text(name)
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
            self.whole_map(path.root)
        } else {
            Ok(self.at(path))
        }
    }

    fn now(&self) -> Option<Time> {
        match self.query.context("now") {
            Some(now) => Time::read(ValueRef::of(now), false),
            None => Some(self.clock.now().into()),
        }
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
