//! Equivalence classes: the terms that a cube makes equal, with all that it says about each class.
//!
//! `closure` builds them. The rest of the theory reads them, and never looks at the atoms again
//! until it has values to check.

use petgraph::graph::{DiGraph, NodeIndex};

use crate::analysis::logic::circuit::Circuit;
use crate::analysis::logic::sort::{Sort, Sorts};
use crate::analysis::logic::term::{Term, TermValue, value_of};
use crate::model::collections::{HashMap, HashSet};
use crate::model::value::Value;

/// An index into [`Classes::all`].
pub type ClassId = usize;

/// The values that have been chosen so far, for some of the classes that have no constant.
pub type Chosen = HashMap<ClassId, TermValue>;

/// Terms that must have the same value.
#[derive(Default)]
pub struct Class {
    pub terms: Vec<Term>,
    /// The sorts that it can still be of.
    pub sorts: Sorts,
    /// Its value, if one of its terms is a constant.
    pub constant: Option<TermValue>,
    /// The constants that it must differ from.
    pub excluded: HashSet<Value>,
    /// The classes that it must differ from.
    pub distinct_from: Vec<ClassId>,
    pub lower_bounds: Vec<Bound>,
    pub upper_bounds: Vec<Bound>,
    /// The items that it must have, as a list.
    pub members: Vec<Term>,
    /// Whether it must have an inexact number inside.
    pub holds_inexact: bool,
    /// The computed terms that take it as an argument.
    pub uses: Vec<Term>,
}

/// Another class that a class is ordered against.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Bound {
    pub class: ClassId,
    /// Whether the two must also differ.
    pub is_strict: bool,
}

impl Class {
    /// Whether `sort` is the only one left to it.
    pub fn is(&self, sort: Sort) -> bool {
        self.sorts.only() == Some(sort)
    }

    /// Whether `value` has been chosen for none of the classes that this one must differ from.
    pub fn can_take(&self, value: &Value, chosen: &Chosen) -> bool {
        self.distinct_from
            .iter()
            .all(|other| chosen.get(other).and_then(value_of) != Some(value))
    }
}

/// A partition of the terms of a cube.
pub struct Classes<'c> {
    pub circuit: &'c Circuit<'c>,
    pub all: Vec<Class>,
    /// The class of each term. A constant is listed in its canonical form.
    pub ids: HashMap<Term, ClassId>,
}

impl<'c> Classes<'c> {
    pub fn empty(circuit: &'c Circuit<'c>) -> Self {
        Self {
            circuit,
            all: Vec::new(),
            ids: HashMap::default(),
        }
    }

    /// `None` for a term that the cube does not mention.
    pub fn id_of(&self, term: Term) -> Option<ClassId> {
        self.ids.get(&self.circuit.canonical(term)).copied()
    }

    pub fn class_of(&self, term: Term) -> Option<&Class> {
        Some(&self.all[self.id_of(term)?])
    }

    /// The class's constant, or else the value that has been chosen for it.
    pub fn value<'v>(&'v self, id: ClassId, chosen: &'v Chosen) -> Option<&'v TermValue> {
        self.all[id].constant.as_ref().or(chosen.get(&id))
    }

    /// Whether any value that equals the term's can stand in for it as an argument. That fails
    /// where the term may be the integer 1 and the other value the double 1.0.
    pub fn is_interchangeable(&self, term: Term) -> bool {
        let may_hold_number = |class: &Class| class.sorts.meets(Sorts::CONTAINER | Sort::Number);
        self.circuit.is_integer_free(term)
            || self
                .class_of(term)
                .is_some_and(|class| !may_hold_number(class))
    }

    /// The value with which a function can be run in place of this argument, if there is one yet.
    pub fn argument(&self, term: Term, chosen: &Chosen) -> Option<TermValue> {
        if let Some(constant) = self.circuit.as_constant(term) {
            return Some(constant);
        }
        if !self.is_interchangeable(term) {
            return None;
        }
        self.value(self.id_of(term)?, chosen).cloned()
    }

    /// A node for each class, with an edge to each of its upper bounds.
    pub fn order_graph(&self) -> DiGraph<(), ()> {
        let mut graph = DiGraph::new();
        for _ in &self.all {
            graph.add_node(());
        }
        for (id, class) in self.all.iter().enumerate() {
            for bound in &class.upper_bounds {
                graph.add_edge(NodeIndex::new(id), NodeIndex::new(bound.class), ());
            }
        }
        graph
    }
}
