//! Congruence closure: if `a == b`, then `f(a) == f(b)`.
//!
//! A union-find starts with the equalities of the cube. Each round builds the classes from it, and
//! looks for more terms that must be equal, until it finds none.
//!
//! Take `a == b`, `size(a) == n`, `size(b) == m` and `n != m`, where `a` and `b` are strings. In
//! the first round, both calls have the same function and the same class of argument, so they are
//! merged. In the second, `n` and `m` are one class that must differ from itself.

use petgraph::graph::NodeIndex;
use petgraph::unionfind::UnionFind;

use super::classes::{Bound, Chosen, Class, ClassId, Classes};
use crate::analysis::logic::apply::apply_pure;
use crate::analysis::logic::circuit::Circuit;
use crate::analysis::logic::sort::{Sort, Sorts};
use crate::analysis::logic::term::{
    Atom, Input, Lit, Operation, Shape, Term, TermValue, known, value_of,
};
use crate::model::collections::HashMap;
use crate::model::expr::Function;
use crate::model::value::Value;

/// What each term costs in a round that is followed by another.
const STEPS_PER_TERM: usize = 10;

/// The facts cannot all be true.
pub struct Contradiction;

/// An atom, and whether the cube says that it is true.
#[derive(Clone, Copy)]
struct Fact {
    atom: Atom,
    holds: bool,
}

/// The classes of the terms in `lits`. If the budget runs out, some classes that are equal may
/// still be apart. That can hide a contradiction, but cannot make one up.
pub fn congruence_closure<'c>(
    circuit: &'c Circuit<'c>,
    lits: &[Lit],
) -> Result<Classes<'c>, Contradiction> {
    let as_fact = |lit: &Lit| {
        Some(Fact {
            atom: circuit.as_atom(*lit)?,
            holds: lit.is_positive(),
        })
    };
    let facts: Vec<Fact> = lits.iter().filter_map(as_fact).collect();
    let mut partition = Partition::new(circuit);
    for fact in &facts {
        partition.add_fact(*fact);
    }
    let mut evaluated = HashMap::default();
    loop {
        let classes = partition.classes(&facts)?;
        let mut has_merged = false;
        for [a, b] in implied_equalities(&classes, &mut evaluated)? {
            has_merged |= partition.merge(a, b);
        }
        let steps = facts.len() + STEPS_PER_TERM * partition.terms.len();
        if !has_merged || !circuit.budget.try_spend(steps) {
            return Ok(classes);
        }
    }
}

/// A union-find over terms.
struct Partition<'c> {
    circuit: &'c Circuit<'c>,
    terms: Vec<Term>,
    /// The index of each term, in `terms` and in `sets`.
    indexes: HashMap<Term, usize>,
    sets: UnionFind<usize>,
}

impl<'c> Partition<'c> {
    fn new(circuit: &'c Circuit<'c>) -> Self {
        Self {
            circuit,
            terms: Vec::new(),
            indexes: HashMap::default(),
            sets: UnionFind::new_empty(),
        }
    }

    fn add_fact(&mut self, Fact { atom, holds }: Fact) {
        match atom {
            Atom::Equal(a, b) if holds => {
                self.merge(a, b);
            }
            // There may be very many constants that a term is not, and they need no class.
            Atom::Equal(term, other) | Atom::Member(term, other)
                if !holds && self.circuit.is_constant(other) =>
            {
                self.add_term(term);
            }
            _ => {
                for term in atom.terms() {
                    self.add_term(term);
                }
            }
        }
    }

    /// Adds a term and all the terms inside it, and returns its index.
    fn add_term(&mut self, term: Term) -> usize {
        let term = self.circuit.canonical(term);
        let mut pending = vec![term];
        while let Some(term) = pending.pop() {
            if self.indexes.contains_key(&term) {
                continue;
            }
            self.indexes.insert(term, self.sets.new_set());
            self.terms.push(term);
            if let Shape::Computed(_, args) = self.circuit.shape(term) {
                pending.extend(args.iter().map(|arg| self.circuit.canonical(*arg)));
            }
        }
        self.indexes[&term]
    }

    /// Makes two terms equal. Returns false if they were already.
    fn merge(&mut self, a: Term, b: Term) -> bool {
        let a = self.add_term(a);
        let b = self.add_term(b);
        self.sets.union(a, b)
    }

    /// One class for each set, with all that the facts say about it.
    fn classes(&mut self, facts: &[Fact]) -> Result<Classes<'c>, Contradiction> {
        let mut classes = self.bare_classes()?;
        for term in &self.terms {
            record_uses(&mut classes, *term);
        }
        // Sorts come first, because what an order means depends on them.
        for fact in facts {
            record_sort(&mut classes, *fact);
        }
        for fact in facts {
            record_relation(&mut classes, *fact)?;
        }
        if classes.all.iter().any(is_impossible) {
            return Err(Contradiction);
        }
        Ok(classes)
    }

    /// One class for each set, with only what its terms say about it.
    fn bare_classes(&mut self) -> Result<Classes<'c>, Contradiction> {
        let circuit = self.circuit;
        let mut classes = Classes::empty(circuit);
        let mut id_by_set = HashMap::default();
        for (index, term) in self.terms.iter().enumerate() {
            let id = *id_by_set
                .entry(self.sets.find_mut(index))
                .or_insert(classes.all.len());
            if id == classes.all.len() {
                classes.all.push(Class {
                    sorts: Sorts::ANY,
                    ..Class::default()
                });
            }
            classes.ids.insert(*term, id);
            let class = &mut classes.all[id];
            class.terms.push(*term);
            class.sorts = class.sorts & circuit.sorts(*term);
            match circuit.shape(*term) {
                // Canonical constants that are two terms have two values.
                Shape::Constant(_) if class.constant.is_some() => return Err(Contradiction),
                Shape::Constant(value) => class.constant = Some(value),
                // In a request, an empty name is an absent one.
                Shape::Input(Input::Part(_)) => {
                    class.excluded.insert("".into());
                }
                _ => {}
            }
        }
        Ok(classes)
    }
}

fn record_uses(classes: &mut Classes<'_>, term: Term) {
    let Shape::Computed(_, args) = classes.circuit.shape(term) else {
        return;
    };
    for id in args.iter().filter_map(|arg| classes.ids.get(arg)) {
        classes.all[*id].uses.push(term);
    }
}

fn record_sort(classes: &mut Classes<'_>, Fact { atom, holds }: Fact) {
    let Atom::Is(term, sort) = atom else {
        return;
    };
    let class = &mut classes.all[classes.ids[&term]];
    let allowed = if holds {
        Sorts::from(sort)
    } else {
        !Sorts::from(sort)
    };
    class.sorts = class.sorts & allowed;
}

/// Records a disequality, an order or what a container holds.
fn record_relation(
    classes: &mut Classes<'_>,
    Fact { atom, holds }: Fact,
) -> Result<(), Contradiction> {
    let Classes { circuit, all, ids } = classes;
    match (atom, holds) {
        (Atom::Equal(a, b), false) => match circuit.as_constant(b) {
            Some(constant) => all[ids[&a]].excluded.extend(value_of(&constant).cloned()),
            None => record_distinct(all, ids[&a], ids[&b])?,
        },
        (Atom::Less(a, b), true) => record_order(
            all,
            ids[&a],
            Bound {
                class: ids[&b],
                is_strict: true,
            },
        ),
        (Atom::Less(a, b), false) => record_order(
            all,
            ids[&b],
            Bound {
                class: ids[&a],
                is_strict: false,
            },
        ),
        (Atom::Member(list, item), true) => all[ids[&list]].members.push(item),
        (Atom::HoldsInexact(term), true) => all[ids[&term]].holds_inexact = true,
        _ => {}
    }
    Ok(())
}

fn record_distinct(all: &mut [Class], a: ClassId, b: ClassId) -> Result<(), Contradiction> {
    if a == b {
        return Err(Contradiction);
    }
    for (own, other) in [(a, b), (b, a)] {
        let constant = all[other].constant.as_ref().and_then(value_of).cloned();
        all[own].distinct_from.push(other);
        all[own].excluded.extend(constant);
    }
    Ok(())
}

/// Records that `lesser` lies below `upper`, if both are of one ordered sort. Otherwise `!(a < b)`
/// does not mean `b <= a`.
fn record_order(all: &mut [Class], lesser: ClassId, upper: Bound) {
    let sorts = all[lesser].sorts;
    let are_comparable =
        sorts == all[upper.class].sorts && sorts.len() == 1 && sorts.meets(Sorts::ORDERED);
    let is_trivial = lesser == upper.class && !upper.is_strict;
    if are_comparable && !is_trivial {
        all[lesser].upper_bounds.push(upper);
        all[upper.class].lower_bounds.push(Bound {
            class: lesser,
            ..upper
        });
    }
}

fn is_impossible(class: &Class) -> bool {
    let constant = class.constant.as_ref().and_then(value_of);
    class.sorts.is_empty() || constant.is_some_and(|value| class.excluded.contains(value))
}

/// What makes two arguments the same, for congruence.
#[derive(PartialEq, Eq, Hash)]
enum ArgumentKey {
    /// Any term of the class gives the same result.
    Class(ClassId),
    /// Only this very term is sure to.
    Term(Term),
}

impl ArgumentKey {
    fn of(classes: &Classes<'_>, arg: Term) -> Self {
        match classes.id_of(arg) {
            Some(id)
                if classes.is_interchangeable(arg) && classes.circuit.canonical(arg) == arg =>
            {
                Self::Class(id)
            }
            _ => Self::Term(arg),
        }
    }
}

/// Pairs of terms that must be equal, of which many will be already. `evaluated` keeps the results
/// of functions from round to round, with their integers intact.
fn implied_equalities(
    classes: &Classes<'_>,
    evaluated: &mut HashMap<Term, TermValue>,
) -> Result<Vec<[Term; 2]>, Contradiction> {
    let circuit = classes.circuit;
    let mut equalities = equalities_from_order(classes)?;
    let mut first_by_signature = HashMap::default();
    for class in &classes.all {
        for &term in &class.terms {
            if class.constant.is_none()
                && let Some(value) = class.sorts.only().and_then(sole_value)
            {
                equalities.push([term, circuit.prepared(value)]);
            }
            let Shape::Computed(operation, args) = circuit.shape(term) else {
                continue;
            };
            if !evaluated.contains_key(&term)
                && let Some(value) = evaluate(classes, &operation, &args, evaluated)
            {
                equalities.push([term, circuit.prepared(value.clone())]);
                evaluated.insert(term, value);
            }
            // The text of a number tells the number.
            if operation == Operation::Total(Function::String)
                && let Some(Some(text)) = &class.constant
                && classes
                    .class_of(args[0])
                    .is_some_and(|arg| arg.is(Sort::Number))
            {
                let number = text
                    .value
                    .as_str()
                    .and_then(|text| text.parse().ok())
                    .ok_or(Contradiction)?;
                equalities.push([args[0], circuit.constant(Value::Number(number))]);
            }
            // Congruence: one operation on the same arguments has one result.
            let keys: Vec<ArgumentKey> = args
                .iter()
                .map(|arg| ArgumentKey::of(classes, *arg))
                .collect();
            let first = *first_by_signature.entry((operation, keys)).or_insert(term);
            equalities.push([term, first]);
        }
    }
    Ok(equalities)
}

/// The value of a sort that has only one.
fn sole_value(sort: Sort) -> Option<TermValue> {
    match sort {
        Sort::Unknown => Some(None),
        Sort::Absent => Some(known(Value::Null)),
        Sort::False => Some(known(Value::Bool(false))),
        Sort::True => Some(known(Value::Bool(true))),
        _ => None,
    }
}

/// Runs an operation, if it is pure and the classes fix all of its arguments.
fn evaluate(
    classes: &Classes<'_>,
    operation: &Operation,
    args: &[Term],
    evaluated: &HashMap<Term, TermValue>,
) -> Option<TermValue> {
    if !operation.is_pure() {
        return None;
    }
    let nothing_chosen = Chosen::default();
    let value_of_arg = |arg: &Term| match evaluated.get(arg) {
        Some(value) => Some(value.clone()),
        None => classes.argument(*arg, &nothing_chosen),
    };
    let values: Vec<TermValue> = args.iter().map(value_of_arg).collect::<Option<_>>()?;
    Some(apply_pure(operation, &values, classes.circuit.budget))
}

/// The classes in a cycle of bounds are equal. If one of those bounds is strict, the next round
/// finds a class that is less than itself.
fn equalities_from_order(classes: &Classes<'_>) -> Result<Vec<[Term; 2]>, Contradiction> {
    for (id, class) in classes.all.iter().enumerate() {
        if class.upper_bounds.contains(&Bound {
            class: id,
            is_strict: true,
        }) {
            return Err(Contradiction);
        }
    }
    let could_be_in_cycle =
        |class: &Class| !class.upper_bounds.is_empty() && !class.lower_bounds.is_empty();
    let mut equalities = Vec::new();
    if classes.all.iter().any(could_be_in_cycle) {
        let term = |node: NodeIndex| classes.all[node.index()].terms[0];
        for cycle in petgraph::algo::kosaraju_scc(&classes.order_graph()) {
            equalities.extend(cycle.iter().map(|node| [term(cycle[0]), term(*node)]));
        }
    }
    Ok(equalities)
}
