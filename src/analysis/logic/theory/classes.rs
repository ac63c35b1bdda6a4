//! Terms that the facts make equal, with all that is said of each such class.

use std::cmp::Ordering;

use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::unionfind::UnionFind;

use crate::analysis::logic::apply::{apply, canonical, order};
use crate::analysis::logic::term::{Atom, Known, known, value_of};
use crate::analysis::logic::{Circuit, Input, Lit, Operation, Shape, Sort, Sorts, Term};
use crate::model::collections::{HashMap, HashSet};
use crate::model::expr::Function;
use crate::model::value::Value;

/// How many functions of functions of a value are looked at.
const MAX_DEPTH: u8 = 4;

#[derive(Default)]
pub struct Class {
    pub terms: Vec<Term>,
    pub sorts: Sorts,
    /// Set if one of its terms is a constant.
    pub value: Option<Known>,
    /// The constants that it is not, and the other classes.
    pub excluded: HashSet<Value>,
    pub others: Vec<usize>,
    /// The classes that are less and those that are greater, each with whether strictly so.
    pub below: Vec<(usize, bool)>,
    pub above: Vec<(usize, bool)>,
    pub members: Vec<Term>,
    pub holds_inexact: bool,
    /// The computed terms that take it as an argument.
    pub uses: Vec<Term>,
}

pub struct Classes<'c> {
    pub circuit: &'c Circuit<'c>,
    pub all: Vec<Class>,
    places: HashMap<Term, usize>,
}

/// Values that have been chosen for some classes.
pub type Chosen = HashMap<usize, Known>;

impl<'c> Classes<'c> {
    pub fn none(circuit: &'c Circuit<'c>) -> Self {
        Self {
            circuit,
            all: Vec::new(),
            places: HashMap::default(),
        }
    }

    /// `None` if equality and sorts alone refute the facts.
    pub fn of(circuit: &'c Circuit<'c>, facts: &[Lit]) -> Option<Self> {
        let atoms: Vec<(Atom, bool)> = facts
            .iter()
            .filter_map(|lit| Some((circuit.as_atom(*lit)?, lit.is_positive())))
            .collect();
        let mut closure = Closure {
            circuit,
            terms: Vec::new(),
            places: HashMap::default(),
            sets: UnionFind::new_empty(),
        };
        for (atom, holds) in &atoms {
            match (*atom, holds) {
                (Atom::Equal(a, b), true) => _ = closure.unite(a, b),
                // There may be very many of these, and they need no class.
                (Atom::Equal(term, other) | Atom::Member(term, other), false)
                    if circuit.as_constant(other).is_some() =>
                {
                    closure.place(term);
                }
                _ => atom.terms().for_each(|term| _ = closure.place(term)),
            }
        }
        let mut evaluated = HashMap::default();
        loop {
            let classes = closure.classes(&atoms)?;
            let equalities = classes.equalities(&mut evaluated)?;
            if !equalities
                .into_iter()
                .fold(false, |is_new, [a, b]| closure.unite(a, b) || is_new)
                || !circuit.budget.spend(atoms.len() + 10 * closure.terms.len())
            {
                return Some(classes);
            }
        }
    }

    pub fn place(&self, term: Term) -> Option<usize> {
        self.places.get(&self.circuit.canonical(term)).copied()
    }

    /// Whether any value that equals the term's can stand in for it as an argument.
    fn is_interchangeable(&self, term: Term) -> bool {
        self.circuit.is_plain(term)
            || self
                .place(term)
                .is_some_and(|it| !self.all[it].sorts.meets(Sorts::CONTAINER | Sort::Number))
    }

    /// An argument's value, if that is fixed or chosen.
    pub fn argument(&self, term: Term, chosen: &Chosen) -> Option<Known> {
        self.circuit.as_constant(term).or_else(|| {
            let place = self.place(term).filter(|_| self.is_interchangeable(term))?;
            self.all[place]
                .value
                .as_ref()
                .or(chosen.get(&place))
                .cloned()
        })
    }

    /// More terms that must be equal. `None` for a contradiction.
    fn equalities(&self, evaluated: &mut HashMap<Term, Known>) -> Option<Vec<[Term; 2]>> {
        let (circuit, nothing) = (self.circuit, Chosen::default());
        let (mut found, mut signatures) = (self.order_cycles()?, HashMap::default());
        for (class, term) in self
            .all
            .iter()
            .flat_map(|class| class.terms.iter().map(move |term| (class, *term)))
        {
            let sole_value = match class.sorts.only() {
                Some(Sort::Unknown) => Some(None),
                Some(Sort::Absent) => Some(known(Value::Null)),
                Some(sort @ (Sort::True | Sort::False)) => {
                    Some(known(Value::Bool(sort == Sort::True)))
                }
                _ => None,
            };
            found.extend(
                sole_value
                    .filter(|_| class.value.is_none())
                    .map(|value| [term, circuit.prepared(value)]),
            );
            let Shape::Computed(operation, args) = circuit.shape(term) else {
                continue;
            };
            let values = args.iter().map(|arg| {
                evaluated
                    .get(arg)
                    .cloned()
                    .or_else(|| self.argument(*arg, &nothing))
            });
            if let Some(values) = values
                .collect::<Option<Vec<_>>>()
                .filter(|_| operation.is_pure() && !evaluated.contains_key(&term))
            {
                let value = apply(&operation, &values, &|_| false, circuit.budget);
                found.push([term, circuit.prepared(value.clone())]);
                evaluated.insert(term, value);
            }
            // A number's text tells the number.
            if let (Operation::Total(Function::String), Some(Some(text))) =
                (&operation, &class.value)
                && self
                    .place(args[0])
                    .is_some_and(|it| self.all[it].sorts.only() == Some(Sort::Number))
            {
                found.push([
                    args[0],
                    circuit.constant(Value::Number(text.value.as_str()?.parse().ok()?)),
                ]);
            }
            let identity = |arg: &Term| match self.place(*arg) {
                Some(place) if self.is_interchangeable(*arg) && circuit.canonical(*arg) == *arg => {
                    Ok(place)
                }
                _ => Err(*arg),
            };
            found.push([
                term,
                *signatures
                    .entry((operation, args.iter().map(identity).collect::<Vec<_>>()))
                    .or_insert(term),
            ]);
        }
        Some(found)
    }

    /// The classes with an edge from each to those that are greater.
    pub fn order_graph(&self) -> DiGraph<(), bool> {
        let mut graph = DiGraph::new();
        self.all.iter().for_each(|_| _ = graph.add_node(()));
        for (place, class) in self.all.iter().enumerate() {
            for (greater, is_strict) in &class.above {
                graph.add_edge(NodeIndex::new(place), NodeIndex::new(*greater), *is_strict);
            }
        }
        graph
    }

    /// Classes in a circle of "at most" are equal. One with a "less" in it is a contradiction.
    fn order_cycles(&self) -> Option<Vec<[Term; 2]>> {
        let mut found = Vec::new();
        if self
            .all
            .iter()
            .any(|class| !class.above.is_empty() && !class.below.is_empty())
        {
            for cycle in petgraph::algo::kosaraju_scc(&self.order_graph()) {
                let term = |node: NodeIndex| self.all[node.index()].terms[0];
                found.extend(cycle.iter().map(|node| [term(cycle[0]), term(*node)]));
            }
        }
        let is_less_than_itself =
            |(place, class): (usize, &Class)| class.above.contains(&(place, true));
        (!self.all.iter().enumerate().any(is_less_than_itself)).then_some(found)
    }

    /// Whether the class could have this value, as far as constants and `chosen` values tell.
    /// Of the functions that take it, only those that pass `heeds` count.
    pub fn admits(
        &self,
        place: usize,
        value: &Known,
        chosen: &Chosen,
        heeds: &dyn Fn(&Operation) -> bool,
    ) -> bool {
        self.admits_within(place, value, chosen, heeds, MAX_DEPTH)
    }

    fn admits_within(
        &self,
        place: usize,
        value: &Known,
        chosen: &Chosen,
        heeds: &dyn Fn(&Operation) -> bool,
        depth: u8,
    ) -> bool {
        let (class, circuit) = (&self.all[place], self.circuit);
        let plain = value_of(value).map(canonical);
        let fits = |bounds: &[(usize, bool)], wanted: Ordering| {
            bounds.iter().all(
                |(other, is_strict)| match (&plain, &self.all[*other].value) {
                    (Some(value), Some(Some(bound))) => order(value, &bound.value)
                        .is_some_and(|it| it == wanted || it.is_eq() && !is_strict),
                    _ => true,
                },
            )
        };
        circuit
            .budget
            .spend(2 + class.below.len() + class.above.len());
        let is_possible = class.sorts.has(Sort::of(plain.as_ref()))
            && class
                .value
                .as_ref()
                .is_none_or(|own| value_of(own) == plain.as_ref())
            && plain
                .as_ref()
                .is_none_or(|value| !class.excluded.contains(value))
            && fits(&class.below, Ordering::Greater)
            && fits(&class.above, Ordering::Less);
        is_possible
            && (depth == 0
                || self.uses_admit_within(place, &plain.and_then(known), chosen, heeds, depth - 1))
    }

    /// The same, but for the class's own bounds.
    pub fn uses_admit(
        &self,
        place: usize,
        value: &Known,
        chosen: &Chosen,
        heeds: &dyn Fn(&Operation) -> bool,
    ) -> bool {
        self.uses_admit_within(place, value, chosen, heeds, MAX_DEPTH)
    }

    fn uses_admit_within(
        &self,
        place: usize,
        value: &Known,
        chosen: &Chosen,
        heeds: &dyn Fn(&Operation) -> bool,
        depth: u8,
    ) -> bool {
        let circuit = self.circuit;
        self.all[place].uses.iter().all(|term| {
            let Shape::Computed(operation, args) = circuit.shape(*term) else {
                return true;
            };
            let argument = |arg: &Term| match self.place(*arg) == Some(place)
                && circuit.as_constant(*arg).is_none()
            {
                true => (self.is_interchangeable(*arg)
                    || operation.function() == Some(Function::Double))
                .then(|| value.clone()),
                false => self.argument(*arg, chosen),
            };
            let is_heeded = circuit.budget.spend(2) && operation.is_pure() && heeds(&operation);
            match (
                is_heeded
                    .then(|| args.iter().map(argument).collect::<Option<Vec<_>>>())
                    .flatten(),
                self.place(*term),
            ) {
                (Some(values), Some(result)) => {
                    let made = apply(&operation, &values, &|_| false, circuit.budget);
                    self.admits_within(result, &made, chosen, &|_| true, depth)
                }
                _ => true,
            }
        })
    }
}

struct Closure<'c> {
    circuit: &'c Circuit<'c>,
    terms: Vec<Term>,
    places: HashMap<Term, usize>,
    sets: UnionFind<usize>,
}

impl<'c> Closure<'c> {
    fn place(&mut self, term: Term) -> usize {
        let term = self.circuit.canonical(term);
        let mut waiting = vec![term];
        while let Some(term) = waiting.pop() {
            if self.places.contains_key(&term) {
                continue;
            }
            self.places.insert(term, self.sets.new_set());
            self.terms.push(term);
            if let Shape::Computed(_, args) = self.circuit.shape(term) {
                waiting.extend(args.iter().map(|arg| self.circuit.canonical(*arg)));
            }
        }
        self.places[&term]
    }

    /// Whether that is news.
    fn unite(&mut self, a: Term, b: Term) -> bool {
        let [a, b] = [a, b].map(|term| self.place(term));
        self.sets.union(a, b)
    }

    fn classes(&mut self, atoms: &[(Atom, bool)]) -> Option<Classes<'c>> {
        let (circuit, mut numbers) = (self.circuit, HashMap::default());
        let Classes {
            mut all,
            mut places,
            ..
        } = Classes::none(circuit);
        for (place, term) in self.terms.iter().enumerate() {
            let number = *numbers
                .entry(self.sets.find_mut(place))
                .or_insert(all.len());
            all.extend((number == all.len()).then(|| Class {
                sorts: Sorts::ANY,
                ..Class::default()
            }));
            places.insert(*term, number);
            let class = &mut all[number];
            class.terms.push(*term);
            class.sorts = class.sorts & circuit.sorts(*term);
            match circuit.shape(*term) {
                Shape::Constant(value) if class.value.replace(value.clone()).is_some() => {
                    return None;
                }
                // An empty name is an absent one.
                Shape::Input(Input::Part(_)) => _ = class.excluded.insert("".into()),
                _ => {}
            }
        }
        for term in &self.terms {
            if let Shape::Computed(_, args) = circuit.shape(*term) {
                args.iter()
                    .filter_map(|arg| places.get(arg))
                    .for_each(|place| all[*place].uses.push(*term));
            }
        }
        for (atom, holds) in atoms {
            if let Atom::Is(term, sort) = *atom {
                let class = &mut all[places[&term]];
                class.sorts = class.sorts
                    & if *holds {
                        sort.into()
                    } else {
                        !Sorts::from(sort)
                    };
            }
        }
        for (atom, holds) in atoms {
            let place = |term: Term| places[&term];
            match (*atom, holds) {
                (Atom::Equal(a, b), false) if let Some(constant) = circuit.as_constant(b) => {
                    all[place(a)].excluded.extend(value_of(&constant).cloned());
                }
                (Atom::Equal(a, b), false) => {
                    for [own, other] in [[a, b], [b, a]].map(|pair| pair.map(place)) {
                        let value = all[other].value.as_ref().and_then(value_of).cloned();
                        (own != other).then_some(())?;
                        all[own].others.push(other);
                        all[own].excluded.extend(value);
                    }
                }
                (Atom::Less(a, b), _) => {
                    let [less, greater] = if *holds {
                        [place(a), place(b)]
                    } else {
                        [place(b), place(a)]
                    };
                    let sorts = all[less].sorts;
                    if sorts == all[greater].sorts
                        && sorts.len() == 1
                        && sorts.meets(Sorts::ORDERED)
                        && (*holds || less != greater)
                    {
                        all[less].above.push((greater, *holds));
                        all[greater].below.push((less, *holds));
                    }
                }
                (Atom::Member(list, item), true) => all[place(list)].members.push(item),
                (Atom::HoldsInexact(term), true) => all[place(term)].holds_inexact = true,
                _ => {}
            }
        }
        let is_impossible = |class: &Class| {
            class.sorts.len() == 0
                || class
                    .value
                    .as_ref()
                    .and_then(value_of)
                    .is_some_and(|it| class.excluded.contains(it))
        };
        (!all.iter().any(is_impossible)).then_some(Classes {
            circuit,
            all,
            places,
        })
    }
}
