//! What atoms mean: finding those that contradict each other, and values that make them all true.
//!
//! A contradiction is only ever claimed where it is certain. Values are guesses, which the caller checks.

mod assignment;
mod automata;
mod calendar;
mod classes;
mod guesses;
mod order;
mod repair;
mod text;

use petgraph::unionfind::UnionFind;

pub use self::assignment::Assignment;
pub use self::automata::Automata;
use self::classes::Classes;
pub use self::order::USUAL_TIME;
pub use self::text::STRANGER;
use super::cube::Cube;
use super::{Circuit, Lit, Operation, Shape, Term};
use crate::model::collections::{HashMap, HashSet};
use crate::model::expr::Function;

/// Small sets of the cube's literals that cannot be true together.
pub fn conflicts(circuit: &Circuit<'_>, cube: &Cube) -> Vec<Vec<Lit>> {
    let refuted = components(circuit, cube)
        .into_iter()
        .filter(|facts| is_refuted(circuit, facts));
    refuted
        .map(|facts| core(circuit, &mut Vec::new(), &facts))
        .collect()
}

/// Values for a cube without conflicts, and those of its literals that they fail to make true.
pub fn realise<'c>(circuit: &'c Circuit<'c>, cube: &Cube) -> (Assignment<'c>, Vec<Lit>) {
    let facts: Vec<Lit> = facts(cube).collect();
    let mut assignment =
        Assignment::new(Classes::of(circuit, &facts).unwrap_or_else(|| Classes::none(circuit)));
    let failing = assignment.repair(&cube.needed);
    (assignment, failing)
}

/// Whether the atom takes the result of an operation of which only the kinds are known.
pub fn is_opaque(circuit: &Circuit<'_>, lit: Lit) -> bool {
    let is_decided = |function: Function| function.definition().theory.is_some();
    let (mut waiting, mut seen): (Vec<Term>, _) =
        (terms_of(circuit, lit).collect(), HashSet::default());
    while let Some(term) = waiting.pop() {
        match circuit.shape(term) {
            Shape::Computed(operation, _)
                if operation != Operation::Child
                    && !operation.function().is_some_and(is_decided) =>
            {
                return true;
            }
            Shape::Computed(_, args) => {
                waiting.extend(args.iter().filter(|arg| seen.insert(**arg)))
            }
            _ => {}
        }
    }
    false
}

fn terms_of(circuit: &Circuit<'_>, lit: Lit) -> impl Iterator<Item = Term> {
    circuit
        .as_atom(lit)
        .into_iter()
        .flat_map(|atom| atom.terms())
}

fn facts(cube: &Cube) -> impl Iterator<Item = Lit> {
    cube.needed.iter().copied().chain(
        cube.sorts
            .iter()
            .map(|(_, sort)| *sort)
            .filter(|sort| *sort != Lit::TRUE),
    )
}

fn is_refuted(circuit: &Circuit<'_>, facts: &[Lit]) -> bool {
    circuit.budget.spend(20 + 4 * facts.len())
        && Classes::of(circuit, facts)
            .is_none_or(|classes| order::is_refuted(&classes) || text::is_refuted(&classes))
}

/// The facts, in groups that have no open term in common.
fn components(circuit: &Circuit<'_>, cube: &Cube) -> Vec<Vec<Lit>> {
    let places: HashMap<Term, usize> = cube.sorts.iter().map(|(term, _)| *term).zip(0..).collect();
    let (mut sets, place) = (UnionFind::new(places.len()), |term: Term| {
        places.get(&term).copied()
    });
    let mut join = |terms: &mut dyn Iterator<Item = Term>| {
        terms
            .filter_map(place)
            .reduce(|first, next| (sets.union(first, next), first).1);
    };
    let is_input = |term: Term| matches!(circuit.shape(term), Shape::Input(_));
    let is_plain_key = |args: &[Term]| is_input(args[0]) && circuit.as_constant(args[1]).is_some();
    // A map of the request links its attributes only if it is read in some other way too.
    let (mut attributes, mut read_whole) = (Vec::new(), vec![false; places.len()]);
    let mut mark = |terms: &mut dyn Iterator<Item = Term>| {
        terms.filter_map(place).for_each(|it| read_whole[it] = true)
    };
    for (term, _) in &cube.sorts {
        match circuit.shape(*term) {
            Shape::Computed(Operation::Child, args) if is_plain_key(&args) => {
                attributes.push([args[0], *term])
            }
            Shape::Computed(_, args) => {
                join(&mut args.iter().copied().chain([*term]));
                mark(&mut args.iter().copied());
            }
            _ => {}
        }
    }
    for lit in &cube.needed {
        join(&mut terms_of(circuit, *lit));
        mark(&mut terms_of(circuit, *lit));
    }
    attributes
        .into_iter()
        .filter(|[map, _]| place(*map).is_some_and(|it| read_whole[it]))
        .for_each(|it| join(&mut it.into_iter()));
    let mut groups = vec![Vec::new(); places.len()];
    for lit in facts(cube) {
        terms_of(circuit, lit)
            .find_map(place)
            .into_iter()
            .for_each(|place| groups[sets.find_mut(place)].push(lit));
    }
    groups.retain(|facts| !facts.is_empty());
    groups
}

/// Some of `facts` that are refuted beside `kept`, given that all of them are. This is QuickXplain.
fn core(circuit: &Circuit<'_>, kept: &mut Vec<Lit>, facts: &[Lit]) -> Vec<Lit> {
    if facts.len() < 2 || circuit.budget.is_spent() {
        return facts.to_vec();
    }
    let mut beside = |more: &[Lit], rest: &[Lit]| {
        let before = kept.len();
        kept.extend(more);
        let needed = if !more.is_empty() && is_refuted(circuit, kept) {
            Vec::new()
        } else {
            core(circuit, kept, rest)
        };
        kept.truncate(before);
        needed
    };
    let (first, second) = facts.split_at(facts.len() / 2);
    let of_second = beside(first, second);
    [beside(&of_second, first), of_second].concat()
}
