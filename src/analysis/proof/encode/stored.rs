//! The data files as formulas: which roles and groups a subject has, and which attributes lie
//! beneath those of the request.
//!
//! A table becomes a case for each distinct value, guarded by the names of the rows that have it.
//! A role becomes "the request sends it or something that implies it, or the subject is one of
//! those who are stored with any of these".

use std::cell::{OnceCell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;

use super::cases::{Cases, always, where_covered, where_is};
use crate::analysis::logic::{Circuit, Lit, Operation, Sort, Sorts, Term};
use crate::engine::Snapshot;
use crate::model::collections::{HashMap, HashSet};
use crate::model::data::{Record, StoredMap, Symbol, Symbols};
use crate::model::expr::Root;
use crate::model::policy::Entity;
use crate::model::text::Text;
use crate::model::value::Value;

/// A table with more rows than this becomes one constant map, so that the formula stays small.
const MAX_ROWS_AS_CASES: usize = 500;
const STEPS_PER_ROW: usize = 10;
const STEPS_PER_GRANT: usize = 5;

/// The parts of a request by which each table is looked up.
const SUBJECT_KEY: &[Root] = &[Root::SubjectType, Root::SubjectId];
const MEMBER_KEY: &[Root] = &[Root::Tenant, Root::SubjectType, Root::SubjectId];
const RESOURCE_KEY: &[Root] = &[Root::ResourceType, Root::ResourceId];

/// The names of a stored subject, member or resource, in the order of its table's key.
type RowKey<'a> = Vec<&'a str>;

struct Row<'a> {
    key: RowKey<'a>,
    value: Value,
}

/// A role or a group.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Grant {
    /// `Root::SubjectRoles` or `Root::SubjectGroups`.
    root: Root,
    symbol: Symbol,
}

impl Grant {
    fn role(symbol: Symbol) -> Self {
        Self {
            root: Root::SubjectRoles,
            symbol,
        }
    }

    fn group(symbol: Symbol) -> Self {
        Self {
            root: Root::SubjectGroups,
            symbol,
        }
    }
}

/// The direct ways to come by one role or group.
#[derive(Default)]
struct Sources<'a> {
    /// The roles and groups that imply it.
    implied_by: Vec<Grant>,
    /// The subjects and members that are stored with it.
    holders: Vec<RowKey<'a>>,
}

/// One key of a root, or with `None`, its whole map.
type AttributeName = (Root, Option<Text>);

/// Encodes one snapshot's data. Each formula is built when it is first needed, and then kept.
pub struct StoredData<'a> {
    circuit: &'a Circuit<'a>,
    snapshot: &'a Snapshot,
    sources: OnceCell<HashMap<Grant, Sources<'a>>>,
    has_grant: RefCell<HashMap<Grant, Lit>>,
    all_roles: OnceCell<Term>,
    all_groups: OnceCell<Term>,
    attributes: RefCell<HashMap<AttributeName, Rc<Cases>>>,
    is_outsider: OnceCell<Lit>,
}

impl<'a> StoredData<'a> {
    pub fn new(circuit: &'a Circuit<'a>, snapshot: &'a Snapshot) -> Self {
        Self {
            circuit,
            snapshot,
            sources: OnceCell::new(),
            has_grant: RefCell::default(),
            all_roles: OnceCell::new(),
            all_groups: OnceCell::new(),
            attributes: RefCell::default(),
            is_outsider: OnceCell::new(),
        }
    }

    fn subjects(&self) -> impl Iterator<Item = (RowKey<'a>, Record<'a>)> {
        let subjects = self.snapshot.data.subjects.iter();
        subjects.map(|(_, record)| (vec![record.kind(), record.id()], record))
    }

    fn members(&self) -> impl Iterator<Item = (RowKey<'a>, Record<'a>)> {
        let data = &self.snapshot.data;
        data.members.iter().map(|(part, record)| {
            let tenant = data.tenants.name(part.scope);
            (vec![tenant, record.kind(), record.id()], record)
        })
    }

    fn resources(&self) -> impl Iterator<Item = (RowKey<'a>, Record<'a>)> {
        let resources = self.snapshot.data.resources.iter();
        resources.map(|(_, record)| (vec![record.kind(), record.id()], record))
    }

    /// The names of all roles, or of all groups.
    fn symbols(&self, root: Root) -> &'a Symbols {
        if root == Root::SubjectRoles {
            &self.snapshot.data.roles
        } else {
            &self.snapshot.data.groups
        }
    }

    fn name_of(&self, grant: Grant) -> &'a Text {
        self.symbols(grant.root).name(grant.symbol)
    }

    /// The value of the row whose key is what the request has at `roots`, or absent.
    fn look_up(&self, roots: &[Root], mut rows: Vec<Row<'_>>) -> Cases {
        self.circuit.budget.spend(STEPS_PER_ROW * rows.len());
        rows.sort_unstable_by(|a, b| a.key.cmp(&b.key));
        if rows.len() > MAX_ROWS_AS_CASES {
            always(self.look_up_in_map(roots, &rows))
        } else {
            self.look_up_by_cases(roots, rows)
        }
    }

    fn look_up_by_cases(&self, roots: &[Root], rows: Vec<Row<'_>>) -> Cases {
        let circuit = self.circuit;
        let mut guards_by_value: BTreeMap<Term, Vec<Lit>> = BTreeMap::new();
        for Row { key, value } in rows {
            let value = circuit.constant(value);
            let names = roots.iter().zip(key);
            let is_this_row = circuit
                .all(names.map(|(root, name)| {
                    circuit.equal(circuit.part(*root), circuit.constant(name))
                }));
            guards_by_value.entry(value).or_default().push(is_this_row);
        }
        let mut cases = Cases::new();
        for (value, guards) in guards_by_value {
            cases.push((circuit.any(guards), value));
        }
        cases.push((
            !where_covered(circuit, &cases),
            circuit.constant(Value::Null),
        ));
        cases
    }

    /// A term such as `TABLE[subject.type][subject.id]`.
    fn look_up_in_map(&self, roots: &[Root], rows: &[Row<'_>]) -> Term {
        let circuit = self.circuit;
        let mut value_sorts = Sorts::from(Sort::Absent);
        for row in rows {
            value_sorts = value_sorts | Sort::of(Some(&row.value));
        }
        let mut term = circuit.constant(nested_map(rows, 0));
        for (index, root) in roots.iter().enumerate() {
            let is_last = index + 1 == roots.len();
            let sorts = if is_last {
                value_sorts
            } else {
                Sorts::from(Sort::Map) | Sort::Absent
            };
            term = circuit.computed(Operation::Child, &[term, circuit.part(*root)], sorts);
        }
        term
    }

    /// Whether what the request has at `roots` is one of `keys`.
    fn is_among<'k>(&self, roots: &[Root], keys: impl Iterator<Item = RowKey<'k>>) -> Lit {
        let rows = keys.map(|key| Row {
            key,
            value: Value::Bool(true),
        });
        where_is(
            self.circuit,
            &self.look_up(roots, rows.collect()),
            Sort::True,
        )
    }

    pub fn is_subject_among<'k>(&self, subjects: impl Iterator<Item = &'k Entity>) -> Lit {
        self.is_among(
            SUBJECT_KEY,
            subjects.map(|subject| vec![&*subject.kind, &*subject.id]),
        )
    }

    /// Whether the request's tenant lists its members, and the subject is not one of them.
    pub fn is_outsider(&self) -> Lit {
        *self.is_outsider.get_or_init(|| {
            let data = &self.snapshot.data;
            let closed = data
                .closed_tenants
                .iter()
                .map(|tenant| vec![data.tenants.name(*tenant).as_str()]);
            let is_closed = self.is_among(&[Root::Tenant], closed);
            let is_member = self.is_among(MEMBER_KEY, self.members().map(|(key, _)| key));
            self.circuit.all([is_closed, !is_member])
        })
    }

    /// What is stored under one key of a root, or without a key, the whole stored map.
    pub fn attribute(&self, root: Root, key: Option<&Text>) -> Rc<Cases> {
        let mut attributes = self.attributes.borrow_mut();
        let entry = attributes.entry((root, key.cloned()));
        entry
            .or_insert_with(|| Rc::new(self.encode_attribute(root, key)))
            .clone()
    }

    fn encode_attribute(&self, root: Root, key: Option<&Text>) -> Cases {
        let (roots, records): (&[Root], Vec<_>) = match root {
            Root::SubjectAttrs => (SUBJECT_KEY, self.subjects().collect()),
            Root::Membership => (MEMBER_KEY, self.members().collect()),
            Root::ResourceAttrs | Root::Tags => (RESOURCE_KEY, self.resources().collect()),
            _ => (&[], Vec::new()),
        };
        self.circuit.budget.spend(records.len());
        let mut rows = Vec::new();
        for (row_key, record) in records {
            if let Some(value) = stored_value(record.map(root), key) {
                rows.push(Row {
                    key: row_key,
                    value,
                });
            }
        }
        self.look_up(roots, rows)
    }

    /// The hierarchy of roles and groups, turned round to lead from each to what gives it.
    fn sources(&self) -> &HashMap<Grant, Sources<'a>> {
        self.sources.get_or_init(|| self.find_sources())
    }

    fn find_sources(&self) -> HashMap<Grant, Sources<'a>> {
        let data = &self.snapshot.data;
        let mut sources: HashMap<Grant, Sources<'a>> = HashMap::default();
        let mut add_implication =
            |from: Grant, to: Grant| sources.entry(to).or_default().implied_by.push(from);
        for (heir, roles) in &data.inherited {
            for role in roles.iter() {
                add_implication(Grant::role(*heir), Grant::role(*role));
            }
        }
        for (group, grants) in &data.group_grants {
            for role in grants.roles.iter() {
                add_implication(Grant::group(*group), Grant::role(*role));
            }
            for parent in grants.groups.iter() {
                add_implication(Grant::group(*group), Grant::group(*parent));
            }
        }
        for (key, record) in self.subjects().chain(self.members()) {
            for root in [Root::SubjectRoles, Root::SubjectGroups] {
                for symbol in record
                    .names(root)
                    .filter_map(|name| self.symbols(root).get(name))
                {
                    let grant = Grant { root, symbol };
                    sources.entry(grant).or_default().holders.push(key.clone());
                }
            }
        }
        sources
    }

    /// Whether the subject has this role or group, in any way.
    pub fn has(&self, root: Root, name: &str) -> Lit {
        let Some(symbol) = self.symbols(root).get(name) else {
            return self.is_sent(root, name);
        };
        let grant = Grant { root, symbol };
        *self
            .has_grant
            .borrow_mut()
            .entry(grant)
            .or_insert_with(|| self.encode_grant(grant))
    }

    /// Whether the request itself lists this role or group.
    fn is_sent(&self, root: Root, name: &str) -> Lit {
        let circuit = self.circuit;
        circuit.member(circuit.part(root), circuit.constant(name))
    }

    fn encode_grant(&self, grant: Grant) -> Lit {
        // A breadth-first search for all that implies it, and for all who hold any of that.
        let mut grants = vec![grant];
        let mut seen = HashSet::from_iter([grant]);
        let mut holders = Vec::new();
        let mut next = 0;
        while next < grants.len() && self.circuit.budget.try_spend(STEPS_PER_GRANT) {
            if let Some(sources) = self.sources().get(&grants[next]) {
                holders.extend(&sources.holders);
                grants.extend(
                    sources
                        .implied_by
                        .iter()
                        .filter(|source| seen.insert(**source)),
                );
            }
            next += 1;
        }
        // The grant itself stays first. The rest were found in the order of a hash table.
        grants[1..].sort_unstable_by_key(|grant| (grant.root, self.name_of(*grant)));

        let mut ways = Vec::new();
        for grant in grants {
            ways.push(self.is_sent(grant.root, self.name_of(grant)));
        }
        for roots in [SUBJECT_KEY, MEMBER_KEY] {
            let in_table = holders.iter().filter(|key| key.len() == roots.len());
            ways.push(self.is_among(roots, in_table.map(|key| key.to_vec())));
        }
        self.circuit.any(ways)
    }

    /// `subject.roles` or `subject.groups`, as conditions see it: the names that the request sends,
    /// with those that the data adds.
    pub fn names(&self, root: Root) -> Term {
        let cell = if root == Root::SubjectRoles {
            &self.all_roles
        } else {
            &self.all_groups
        };
        *cell.get_or_init(|| {
            let circuit = self.circuit;
            let addable = self.sources().keys().filter(|grant| grant.root == root);
            let mut names: Vec<&Text> = addable.map(|grant| self.name_of(*grant)).collect();
            names.sort_unstable();
            let conditions = names.iter().map(|name| self.has(root, name)).collect();
            let mut args = vec![circuit.part(root)];
            args.extend(names.iter().map(|name| circuit.constant(name.as_str())));
            circuit.computed(Operation::Union(conditions), &args, Sort::List.into())
        })
    }
}

/// What a stored map has under a key, or without one, the map itself. `None` if that is nothing.
fn stored_value(map: StoredMap<'_>, key: Option<&Text>) -> Option<Value> {
    match key {
        Some(key) => map.get(key).filter(|value| **value != Value::Null).cloned(),
        None if map.is_empty() => None,
        None => Some(Value::Map(map.to_map())),
    }
}

/// Sorted rows as maps inside maps, with one level for each name of their keys from `depth` on.
fn nested_map(rows: &[Row<'_>], depth: usize) -> Value {
    if let Some(row) = rows.first()
        && row.key.len() == depth
    {
        return row.value.clone();
    }
    let entries = rows
        .chunk_by(|a, b| a.key[depth] == b.key[depth])
        .map(|alike| (alike[0].key[depth].into(), nested_map(alike, depth + 1)));
    Value::Map(entries.collect())
}
