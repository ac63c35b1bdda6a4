//! Finding the literals of a cube that contradict each other.
//!
//! A smaller conflict rules out more solutions. So the cube is first split into independent
//! components, and each one that is refuted is then shrunk with QuickXplain.

use petgraph::unionfind::UnionFind;

use super::closure::congruence_closure;
use super::{order, text};
use crate::analysis::logic::circuit::Circuit;
use crate::analysis::logic::cube::Cube;
use crate::analysis::logic::term::{Lit, Operation, Shape, Term};
use crate::model::collections::HashMap;

const STEPS_PER_CHECK: usize = 20;
const STEPS_PER_FACT: usize = 4;

/// Small sets of the cube's literals that cannot be true together. If there are none, that does not
/// show that the cube is possible.
pub fn conflicts(circuit: &Circuit<'_>, cube: &Cube) -> Vec<Vec<Lit>> {
    let mut conflicts = Vec::new();
    for facts in components(circuit, cube) {
        if is_refuted(circuit, &facts) {
            conflicts.push(quick_xplain(circuit, &mut Vec::new(), &facts));
        }
    }
    conflicts
}

/// Whether it is certain that the facts cannot all be true.
fn is_refuted(circuit: &Circuit<'_>, facts: &[Lit]) -> bool {
    if !circuit
        .budget
        .try_spend(STEPS_PER_CHECK + STEPS_PER_FACT * facts.len())
    {
        return false;
    }
    match congruence_closure(circuit, facts) {
        Ok(classes) => order::is_refuted(&classes) || text::is_refuted(&classes),
        Err(_) => true,
    }
}

/// Given that `facts` and `background` are refuted together, returns as few of `facts` as it can
/// for which that is still so. It halves them, and asks what each half needs of the other.
fn quick_xplain(circuit: &Circuit<'_>, background: &mut Vec<Lit>, facts: &[Lit]) -> Vec<Lit> {
    if facts.len() < 2 || circuit.budget.is_spent() {
        return facts.to_vec();
    }
    let (first, second) = facts.split_at(facts.len() / 2);
    let from_second = needed_beside(circuit, background, first, second);
    let from_first = needed_beside(circuit, background, &from_second, first);
    [from_first, from_second].concat()
}

/// Those of `facts` that the conflict needs if `assumed` is added to the background.
fn needed_beside(
    circuit: &Circuit<'_>,
    background: &mut Vec<Lit>,
    assumed: &[Lit],
    facts: &[Lit],
) -> Vec<Lit> {
    let length_before = background.len();
    background.extend(assumed);
    let needed = if !assumed.is_empty() && is_refuted(circuit, background) {
        Vec::new()
    } else {
        quick_xplain(circuit, background, facts)
    };
    background.truncate(length_before);
    needed
}

/// The cube's facts, in groups that have no term in common but constants.
///
/// `attrs.a` and `attrs.b` have the map `attrs` in common, yet say nothing about each other. So a
/// map of the request links its attributes only if it is read in some other way too.
fn components(circuit: &Circuit<'_>, cube: &Cube) -> Vec<Vec<Lit>> {
    let mut links = Links::new(cube);
    let mut attributes = Vec::new();
    for term in cube.terms() {
        let Shape::Computed(operation, args) = circuit.shape(term) else {
            continue;
        };
        let is_attribute = operation == Operation::Child
            && matches!(circuit.shape(args[0]), Shape::Input(_))
            && circuit.is_constant(args[1]);
        if is_attribute {
            attributes.push((args[0], term));
        } else {
            links.link(args.iter().copied().chain([term]));
            links.mark_read_whole(args.iter().copied());
        }
    }
    for lit in &cube.needed {
        links.link(circuit.terms_of(*lit));
        links.mark_read_whole(circuit.terms_of(*lit));
    }
    for (map, attribute) in attributes {
        if links.is_read_whole(map) {
            links.link([map, attribute]);
        }
    }

    let mut groups = vec![Vec::new(); cube.sorts.len()];
    for fact in cube.facts() {
        if let Some(group) = circuit.terms_of(fact).find_map(|term| links.group_of(term)) {
            groups[group].push(fact);
        }
    }
    groups.retain(|facts| !facts.is_empty());
    groups
}

/// Which terms of a cube bear on each other. Constants have no index, and are passed over.
struct Links {
    indexes: HashMap<Term, usize>,
    groups: UnionFind<usize>,
    /// For each term, whether it is used otherwise than to read a fixed attribute from it.
    read_whole: Vec<bool>,
}

impl Links {
    fn new(cube: &Cube) -> Self {
        Self {
            indexes: cube.terms().zip(0..).collect(),
            groups: UnionFind::new(cube.sorts.len()),
            read_whole: vec![false; cube.sorts.len()],
        }
    }

    /// Puts all of these terms into one group.
    fn link(&mut self, terms: impl IntoIterator<Item = Term>) {
        let mut indexes = terms.into_iter().filter_map(|term| self.indexes.get(&term));
        let Some(first) = indexes.next() else {
            return;
        };
        for other in indexes {
            self.groups.union(*first, *other);
        }
    }

    fn mark_read_whole(&mut self, terms: impl Iterator<Item = Term>) {
        for index in terms.filter_map(|term| self.indexes.get(&term)) {
            self.read_whole[*index] = true;
        }
    }

    fn is_read_whole(&self, term: Term) -> bool {
        self.indexes
            .get(&term)
            .is_some_and(|index| self.read_whole[*index])
    }

    fn group_of(&mut self, term: Term) -> Option<usize> {
        Some(self.groups.find_mut(*self.indexes.get(&term)?))
    }
}
