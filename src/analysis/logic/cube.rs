//! The few atoms of a solution that make the goal true, and what follows from them about lists and parts of strings.

use super::clauses::Clauses;
use super::term::{Atom, Node};
use super::{Circuit, Lit, Operation, Shape, Sort, Sorts, Term};
use crate::expr::Theory;
use crate::model::collections::{HashMap, HashSet};
use crate::model::expr::Function;

#[derive(Default)]
pub struct Cube {
    /// Atoms, or their negations. With these the goal is true, whatever the others are.
    pub needed: Vec<Lit>,
    /// The terms in them, and for each the literal of its sort.
    pub sorts: Vec<(Term, Lit)>,
}

/// What two true literals imply, for each pair that the solver has been told of.
pub type Lemmas = HashMap<[Lit; 2], Lit>;

/// What is said of one list.
#[derive(Default)]
struct Items {
    members: Vec<(Lit, Term)>,
    /// Each negates an [`Atom::Member`] or an [`Atom::Exists`], and so says something of every item.
    denials: Vec<Lit>,
}

#[derive(Clone, Copy)]
struct Affix {
    lit: Lit,
    function: Function,
    whole: Term,
    part: Term,
}

pub struct Justifier<'c, 's> {
    circuit: &'c Circuit<'c>,
    clauses: &'s mut Clauses<'c>,
    lemmas: &'s mut Lemmas,
    cube: Cube,
    waiting: Vec<Lit>,
    visited: HashSet<Lit>,
    sorts: HashMap<Term, Sort>,
    lists: HashMap<Term, Items>,
    affixes: Vec<Affix>,
    /// The solver has been told something that its solution does not heed.
    is_stale: bool,
}

impl<'c, 's> Justifier<'c, 's> {
    /// `None` if the solver has to run again.
    pub fn cube(
        circuit: &'c Circuit<'c>,
        clauses: &'s mut Clauses<'c>,
        lemmas: &'s mut Lemmas,
        goals: &[Lit],
    ) -> Option<Cube> {
        let (cube, visited, sorts, lists, affixes, is_stale) = Default::default();
        let mut it = Self {
            circuit,
            clauses,
            lemmas,
            cube,
            waiting: goals.to_vec(),
            visited,
            sorts,
            lists,
            affixes,
            is_stale,
        };
        while let Some(lit) = it.waiting.pop().filter(|_| circuit.budget.spend(3)) {
            if it.visited.insert(lit) {
                it.justify(lit);
            }
        }
        (!it.is_stale && !circuit.budget.is_spent()).then_some(it.cube)
    }

    fn justify(&mut self, lit: Lit) {
        match self.circuit.node(lit) {
            Node::All(parts) if lit.is_positive() => self.waiting.extend(parts.iter()),
            Node::All(parts) => {
                self.circuit.budget.spend(parts.len());
                let reasons = parts
                    .iter()
                    .map(|part| !*part)
                    .filter(|it| self.clauses.value(*it) == Some(true));
                let cost = |it: &Lit| {
                    (
                        !self.visited.contains(it),
                        self.circuit.contents_of(&[*it], &[]).computes,
                    )
                };
                self.waiting.extend(reasons.min_by_key(cost));
            }
            Node::Atom(atom) => {
                self.cube.needed.push(lit);
                atom.terms().for_each(|term| self.note_term(term));
                self.follow(lit, atom);
            }
        }
    }

    fn note_term(&mut self, term: Term) {
        let (circuit, mut waiting) = (self.circuit, vec![term]);
        while let Some(term) = waiting.pop() {
            if self.sorts.contains_key(&term) || circuit.as_constant(term).is_some() {
                continue;
            }
            let is_chosen = |sort: &Sort| self.clauses.value(circuit.is(term, *sort)) == Some(true);
            let sort = circuit
                .sorts(term)
                .iter()
                .find(is_chosen)
                .unwrap_or(Sort::Unknown);
            self.sorts.insert(term, sort);
            self.cube.sorts.push((term, circuit.is(term, sort)));
            let Shape::Computed(operation, args) = circuit.shape(term) else {
                continue;
            };
            if operation == Operation::Child && sort != Sort::Absent {
                self.note_member(
                    circuit.is(term, Sorts::PRESENT),
                    circuit.keys(args[0]),
                    args[1],
                );
            }
            waiting.extend(args.iter());
        }
    }

    fn is(&self, term: Term, sorts: impl Into<Sorts>) -> bool {
        self.sorts
            .get(&term)
            .map_or(self.circuit.sorts(term), |sort| (*sort).into())
            .meets(sorts)
    }

    /// Tells the solver that `premises` imply something, or if it knows that, justifies that too.
    fn imply(&mut self, premises: [Lit; 2], implied: impl FnOnce() -> Lit) {
        self.circuit.budget.spend(2);
        let implied = *self.lemmas.entry(premises).or_insert_with(|| {
            let implied = implied();
            if implied != Lit::TRUE {
                let label = premises.iter().find_map(|lit| self.clauses.label(*lit));
                self.clauses
                    .add(&[!premises[0], !premises[1], implied], label);
            }
            implied
        });
        match self.clauses.value(implied) {
            Some(true) => self.waiting.push(implied),
            _ => self.is_stale = true,
        }
    }

    fn follow(&mut self, lit: Lit, atom: Atom) {
        let (circuit, alone) = (self.circuit, [lit, Lit::TRUE]);
        match (atom, lit.is_positive()) {
            (Atom::Member(list, item), true) => self.note_member(lit, list, item),
            (Atom::Member(list, _) | Atom::Exists { range: list, .. }, false) => {
                let items = self.lists.entry(list).or_default();
                items.denials.push(lit);
                items
                    .members
                    .clone()
                    .into_iter()
                    .for_each(|member| self.instantiate(lit, member));
            }
            (Atom::Exists { range, bound, body }, true) => self.imply(alone, || {
                let item = circuit.term(
                    Shape::Witness(lit),
                    circuit.inner_sorts(range),
                    circuit.is_plain(range),
                );
                circuit.all([
                    circuit.member(range, item),
                    circuit.instance(body, bound, item),
                ])
            }),
            (Atom::Equal(a, b), true) if self.is(a, Sort::List) => {
                self.imply(alone, || {
                    circuit.all([[a, b], [b, a]].map(|[own, other]| {
                        !circuit.any_item(own, &|it| !circuit.member(other, it))
                    }))
                })
            }
            // An item need not have one of its own to show, or there would be no end to it.
            (Atom::HoldsInexact(term), true)
                if matches!(circuit.shape(term), Shape::Witness(_)) => {}
            (Atom::HoldsInexact(term), holds) if self.is(term, Sorts::CONTAINER) => {
                self.imply(alone, || {
                    let in_list = circuit.any_item(term, &|item| !circuit.is_exact(item));
                    let in_map = circuit.any_item(circuit.keys(term), &|key| {
                        !circuit.is_exact(circuit.child(term, key))
                    });
                    // In a map, the witness would be a key, with a value that is no witness.
                    circuit
                        .any([
                            in_list,
                            if holds {
                                circuit.is(term, Sort::Map)
                            } else {
                                in_map
                            },
                        ])
                        .signed(holds)
                })
            }
            (Atom::Is(test, Sort::True), holds) => self.follow_affix(lit, test, holds),
            _ => {}
        }
    }

    fn note_member(&mut self, lit: Lit, list: Term, item: Term) {
        let items = self.lists.entry(list).or_default();
        items.members.push((lit, item));
        items
            .denials
            .clone()
            .into_iter()
            .for_each(|denial| self.instantiate(denial, (lit, item)));
    }

    /// What is denied of all items of a list is false of this one.
    fn instantiate(&mut self, denial: Lit, (is_member, item): (Lit, Term)) {
        let circuit = self.circuit;
        self.imply([denial, is_member], || match circuit.as_atom(denial) {
            Some(Atom::Member(_, other)) => !circuit.equal(item, other),
            Some(Atom::Exists { range, bound, body }) => {
                // A list may hold 1.0 where the item is 1, and a function may tell them apart.
                let is_own = matches!(circuit.shape(item), Shape::Witness(of) if circuit.as_atom(of).and_then(|it| it.terms().next()) == Some(range));
                let is_alike = is_own || circuit.is_plain(range) && circuit.is_plain(item) || !circuit.contents_of(&[body], &[]).computes;
                let may_differ = if is_alike { Lit::FALSE } else { circuit.is(item, Sorts::CONTAINER | Sort::Number) };
                circuit.any([may_differ, !circuit.instance(body, bound, item)])
            }
            _ => Lit::TRUE,
        });
    }

    /// Automata decide a prefix, a suffix or a substring that is a constant. These laws are for one that is open.
    fn follow_affix(&mut self, lit: Lit, test: Term, holds: bool) {
        let circuit = self.circuit;
        let Shape::Computed(Operation::Total(function), args) = circuit.shape(test) else {
            return;
        };
        let (Some(Theory::Affix), &[whole, part]) = (function.definition().theory, &*args) else {
            return;
        };
        let is_open = |term| circuit.as_constant(term).is_none();
        let has = |function, whole, part| {
            circuit.is(
                circuit.computed(Operation::Total(function), &[whole, part], Sorts::BOOL),
                Sort::True,
            )
        };
        if is_open(part) {
            self.imply([lit, Lit::TRUE], || match holds {
                true => has(Function::Contains, whole, part),
                false => !circuit.all([circuit.is(whole, Sort::Text), circuit.equal(whole, part)]),
            });
        }
        if !holds {
            return;
        }
        let new = Affix {
            lit,
            function,
            whole,
            part,
        };
        circuit.budget.spend(self.affixes.len());
        for [a, b] in self
            .affixes
            .clone()
            .into_iter()
            .flat_map(|old| [[old, new], [new, old]])
        {
            let function = if a.function == b.function {
                a.function
            } else {
                Function::Contains
            };
            if is_open(a.part) && a.part == b.whole {
                let is_circle = a.whole == b.part;
                self.imply([a.lit, b.lit], || {
                    if is_circle {
                        circuit.equal(a.whole, a.part)
                    } else {
                        has(function, a.whole, b.part)
                    }
                });
            } else if is_open(a.part) && a.whole == b.whole && function != Function::Contains {
                self.imply([a.lit, b.lit], || {
                    circuit.any([has(function, a.part, b.part), has(function, b.part, a.part)])
                });
            }
        }
        self.affixes.push(new);
    }
}
