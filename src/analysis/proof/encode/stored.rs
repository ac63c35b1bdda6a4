//! Stored data as formulas: which roles and groups a subject has, and what lies beneath a request's attributes.

use std::cell::{OnceCell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;

use super::Cases;
use crate::analysis::logic::{Circuit, Lit, Operation, Sort, Sorts, Term};
use crate::engine::Snapshot;
use crate::engine::data_index::Grants;
use crate::model::collections::{HashMap, HashSet};
use crate::model::data::{Record, StoredMap, Symbol, Symbols};
use crate::model::expr::Root;
use crate::model::text::Text;
use crate::model::value::Value;

/// A table with more rows than this is looked up as a whole, so that the formula stays small.
const MAX_SPELT_OUT: usize = 500;

const SUBJECT: &[Root] = &[Root::SubjectType, Root::SubjectId];
const MEMBER: &[Root] = &[Root::Tenant, Root::SubjectType, Root::SubjectId];
const RESOURCE: &[Root] = &[Root::ResourceType, Root::ResourceId];

/// The names of a subject, a member or a resource, in the order above.
type Owner<'a> = Vec<&'a str>;
/// A role or a group.
type Name = (Root, Symbol);

/// What gives a role or a group directly.
#[derive(Default)]
struct Givers<'a> {
    names: Vec<Name>,
    owners: Vec<Owner<'a>>,
}

/// A root's attribute, or all of them.
type Attribute = (Root, Option<Text>);

pub struct Stored<'a> {
    circuit: &'a Circuit<'a>,
    snapshot: &'a Snapshot,
    givers: OnceCell<HashMap<Name, Givers<'a>>>,
    held: RefCell<HashMap<Name, Lit>>,
    lists: [OnceCell<Term>; 2],
    beneath: RefCell<HashMap<Attribute, Rc<Cases>>>,
    outsider: OnceCell<Lit>,
}

impl<'a> Stored<'a> {
    pub fn new(circuit: &'a Circuit<'a>, snapshot: &'a Snapshot) -> Self {
        let (givers, held, lists, beneath, outsider) = Default::default();
        Self {
            circuit,
            snapshot,
            givers,
            held,
            lists,
            beneath,
            outsider,
        }
    }

    fn subjects(&self) -> impl Iterator<Item = (Owner<'a>, Record<'a>)> {
        self.snapshot
            .data
            .subjects
            .iter()
            .map(|(_, it)| (vec![it.kind(), it.id()], it))
    }

    fn members(&self) -> impl Iterator<Item = (Owner<'a>, Record<'a>)> {
        let directory = &self.snapshot.data;
        directory.members.iter().map(|(part, it)| {
            (
                vec![directory.tenants.name(part.scope), it.kind(), it.id()],
                it,
            )
        })
    }

    fn symbols(&self, root: Root) -> &'a Symbols {
        if root == Root::SubjectRoles {
            &self.snapshot.data.roles
        } else {
            &self.snapshot.data.groups
        }
    }

    /// The value of the row that has the request's names at `roots`, or absent.
    fn look_up(&self, roots: &[Root], mut rows: Vec<(Owner<'_>, Value)>) -> Cases {
        let circuit = self.circuit;
        circuit.budget.spend(10 * rows.len());
        rows.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        if rows.len() > MAX_SPELT_OUT {
            let sorts = rows
                .iter()
                .fold(Sorts::from(Sort::Absent), |sorts, (_, value)| {
                    sorts | Sort::of(Some(value))
                });
            let step = |map: Term, (place, root): (usize, &Root)| {
                let sorts = if place + 1 == roots.len() {
                    sorts
                } else {
                    Sorts::from(Sort::Map) | Sort::Absent
                };
                circuit.computed(Operation::Child, &[map, circuit.part(*root)], sorts)
            };
            return vec![(
                Lit::TRUE,
                roots
                    .iter()
                    .enumerate()
                    .fold(circuit.constant(nested(&rows, 0)), step),
            )];
        }
        let mut by_value: BTreeMap<Term, Vec<Lit>> = BTreeMap::new();
        for (owner, value) in rows {
            let is_owner = roots
                .iter()
                .zip(owner)
                .map(|(root, name)| circuit.equal(circuit.part(*root), circuit.constant(name)));
            by_value
                .entry(circuit.constant(value))
                .or_default()
                .push(circuit.all(is_owner));
        }
        let mut cases: Cases = by_value
            .into_iter()
            .map(|(value, owners)| (circuit.any(owners), value))
            .collect();
        cases.push((
            !circuit.any(cases.iter().map(|(guard, _)| *guard)),
            circuit.constant(Value::Null),
        ));
        cases
    }

    /// Whether the request's names at `roots` are those of one of `owners`.
    fn is_among<'o>(&self, roots: &[Root], owners: impl Iterator<Item = Owner<'o>>) -> Lit {
        let cases = self.look_up(
            roots,
            owners.map(|owner| (owner, Value::Bool(true))).collect(),
        );
        self.circuit.any(cases.iter().map(|(guard, term)| {
            self.circuit
                .all([*guard, self.circuit.is(*term, Sort::True)])
        }))
    }

    pub fn is_subject_among<'o>(
        &self,
        subjects: impl Iterator<Item = &'o crate::model::policy::Entity>,
    ) -> Lit {
        self.is_among(
            SUBJECT,
            subjects.map(|subject| vec![&*subject.kind, &*subject.id]),
        )
    }

    /// The tenant lists its members, and the subject is not one.
    pub fn is_outsider(&self) -> Lit {
        *self.outsider.get_or_init(|| {
            let directory = &self.snapshot.data;
            let tenants = directory
                .closed_tenants
                .iter()
                .map(|tenant| vec![directory.tenants.name(*tenant).as_str()]);
            self.circuit.all([
                self.is_among(&[Root::Tenant], tenants),
                !self.is_among(MEMBER, self.members().map(|it| it.0)),
            ])
        })
    }

    /// What is stored under one key of a root, or without a key, the whole stored map.
    pub fn beneath(&self, root: Root, key: Option<&Text>) -> Rc<Cases> {
        let find = || {
            let resources = self
                .snapshot
                .data
                .resources
                .iter()
                .map(|(_, it)| (vec![it.kind(), it.id()], it));
            let (roots, records): (_, Vec<(Owner<'a>, Record<'a>)>) = match root {
                Root::SubjectAttrs => (SUBJECT, self.subjects().collect()),
                Root::Membership => (MEMBER, self.members().collect()),
                Root::ResourceAttrs | Root::Tags => (RESOURCE, resources.collect()),
                _ => Default::default(),
            };
            self.circuit.budget.spend(records.len());
            let value = |map: StoredMap<'_>| match key {
                Some(key) => map.get(key).filter(|value| **value != Value::Null).cloned(),
                None => (!map.is_empty()).then(|| Value::Map(map.to_map())),
            };
            let rows = records
                .into_iter()
                .filter_map(|(owner, record)| Some((owner, value(record.map(root))?)));
            Rc::new(self.look_up(roots, rows.collect()))
        };
        self.beneath
            .borrow_mut()
            .entry((root, key.cloned()))
            .or_insert_with(find)
            .clone()
    }

    fn givers(&self) -> &HashMap<Name, Givers<'a>> {
        self.givers.get_or_init(|| {
            let (directory, mut givers) =
                (&self.snapshot.data, HashMap::<Name, Givers<'a>>::default());
            let given = |grants: &'a Grants| {
                let roles = grants.roles.iter().map(|role| (Root::SubjectRoles, *role));
                roles.chain(
                    grants
                        .groups
                        .iter()
                        .map(|group| (Root::SubjectGroups, *group)),
                )
            };
            for (heir, roles) in &directory.inherited {
                roles.iter().for_each(|role| {
                    givers
                        .entry((Root::SubjectRoles, *role))
                        .or_default()
                        .names
                        .push((Root::SubjectRoles, *heir))
                });
            }
            for (group, grants) in &directory.group_grants {
                given(grants).for_each(|name| {
                    givers
                        .entry(name)
                        .or_default()
                        .names
                        .push((Root::SubjectGroups, *group))
                });
            }
            for (owner, record) in self.subjects().chain(self.members()) {
                for root in [Root::SubjectRoles, Root::SubjectGroups] {
                    let symbols = record
                        .names(root)
                        .filter_map(|name| self.symbols(root).get(name));
                    symbols.for_each(|symbol| {
                        givers
                            .entry((root, symbol))
                            .or_default()
                            .owners
                            .push(owner.clone())
                    });
                }
            }
            givers
        })
    }

    /// Whether the subject has this role or group, in any way.
    pub fn has(&self, root: Root, name: &str) -> Lit {
        let circuit = self.circuit;
        let is_sent =
            |root: Root, name: &str| circuit.member(circuit.part(root), circuit.constant(name));
        let Some(name) = self.symbols(root).get(name).map(|symbol| (root, symbol)) else {
            return is_sent(root, name);
        };
        let find = || {
            let (mut names, mut seen, mut owners, mut next) =
                (vec![name], HashSet::from_iter([name]), Vec::new(), 0);
            while let Some(name) = names.get(next).filter(|_| circuit.budget.try_spend(5)) {
                let givers = self.givers().get(name);
                owners.extend(givers.into_iter().flat_map(|it| &it.owners));
                names.extend(
                    givers
                        .into_iter()
                        .flat_map(|it| &it.names)
                        .filter(|it| seen.insert(**it)),
                );
                next += 1;
            }
            let mut names: Vec<(Root, &Text)> = names
                .into_iter()
                .map(|(root, symbol)| (root, self.symbols(root).name(symbol)))
                .collect();
            names[1..].sort_unstable();
            let sent: Vec<Lit> = names
                .into_iter()
                .map(|(root, name)| is_sent(root, name))
                .collect();
            let stored = [SUBJECT, MEMBER].map(|roots| {
                self.is_among(
                    roots,
                    owners
                        .iter()
                        .filter(|it| it.len() == roots.len())
                        .map(|it| (*it).clone()),
                )
            });
            circuit.any(sent.into_iter().chain(stored))
        };
        *self.held.borrow_mut().entry(name).or_insert_with(find)
    }

    /// `subject.roles` or `subject.groups`, as conditions see it.
    pub fn names(&self, root: Root) -> Term {
        *self.lists[usize::from(root == Root::SubjectRoles)].get_or_init(|| {
            let implied = self.givers().keys().filter(|(own, _)| *own == root);
            let mut names: Vec<&Text> = implied
                .map(|(_, symbol)| self.symbols(root).name(*symbol))
                .collect();
            names.sort_unstable();
            let conditions = names.iter().map(|name| self.has(root, name)).collect();
            let args: Vec<Term> = [self.circuit.part(root)]
                .into_iter()
                .chain(names.iter().map(|it| self.circuit.constant(it.as_str())))
                .collect();
            self.circuit
                .computed(Operation::Union(conditions), &args, Sort::List.into())
        })
    }
}

/// Sorted rows as maps inside maps, from the name at `place` on.
fn nested(rows: &[(Owner<'_>, Value)], place: usize) -> Value {
    match rows.first() {
        Some((owner, value)) if owner.len() == place => value.clone(),
        _ => Value::Map(
            rows.chunk_by(|a, b| a.0[place] == b.0[place])
                .map(|it| (it[0].0[place].into(), nested(it, place + 1)))
                .collect(),
        ),
    }
}
