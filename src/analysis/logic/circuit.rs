//! The store of formulas: an and-inverter graph with hash consing.
//!
//! Equal nodes and equal terms are made only once. So two directories share all that they have in
//! common, and a rule that has not changed is the very same literal on both sides of a diff.
//!
//! This file has the tables and the boolean connectives. `values` builds terms, and `comparisons`
//! and `lists` build atoms.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use smallvec::SmallVec;

use super::automata::Automata;
use super::budget::StepBudget;
use super::sort::Sorts;
use super::term::{Atom, Label, Lit, Node, Operation, Shape, Term, TermValue, known};
use crate::model::collections::HashMap;
use crate::model::text::Text;

/// What a new node or term costs. It is high for the time taken, since it bounds memory too.
const STEPS_PER_NODE: usize = 50;
const MAX_SUGGESTIONS: usize = 8;

/// A summary of what occurs inside a node or a term, at any depth.
#[derive(Clone, Copy, Default)]
pub(super) struct Contents {
    /// One bit for each [`Shape::Bound`] that occurs outside the atom that binds it.
    pub free_variables: u64,
    /// Whether it has any operation other than reading a map.
    pub computes: bool,
}

impl Contents {
    fn union(self, other: Self) -> Self {
        Self {
            free_variables: self.free_variables | other.free_variables,
            computes: self.computes || other.computes,
        }
    }
}

struct NodeData {
    node: Node,
    contents: Contents,
}

struct TermData {
    shape: Shape,
    sorts: Sorts,
    contents: Contents,
    /// See [`Circuit::is_integer_free`].
    is_integer_free: bool,
    /// The sorts that tests expect of it. Examples prefer these.
    expected: Sorts,
    /// The strings that tests compare it with. Examples prefer these.
    suggestions: Vec<Text>,
}

#[derive(Default)]
struct Tables {
    nodes: Vec<NodeData>,
    lit_by_node: HashMap<Node, Lit>,
    terms: Vec<TermData>,
    term_by_shape: HashMap<Shape, Term>,
    /// By the index of the node.
    labels: HashMap<usize, Label>,
}

/// Builds and owns all the formulas of one question.
///
/// Its methods simplify as they build, so they often return [`Lit::TRUE`] or [`Lit::FALSE`]. Once
/// the budget has run out, what they return means nothing. A formula that came out false is
/// therefore no proof without [`StepBudget::certify`].
pub struct Circuit<'b> {
    pub budget: &'b StepBudget<'b>,
    tables: RefCell<Tables>,
    /// How many bodies of [`Atom::Exists`] are being built, one inside another.
    pub(super) quantifier_depth: Cell<u32>,
    /// Kept here so that all the searches of a question share them.
    pub(super) automata: Automata,
}

impl<'b> Circuit<'b> {
    pub fn new(budget: &'b StepBudget<'b>) -> Self {
        let circuit = Self {
            budget,
            tables: RefCell::default(),
            quantifier_depth: Cell::new(0),
            automata: Automata::default(),
        };
        // INVARIANT: the first node is the empty conjunction, which `Lit::TRUE` refers to.
        circuit.intern_node(Node::All(Rc::new([])));
        circuit
    }

    /// The conjunction of `parts`. It takes no more from the iterator once one is false.
    pub fn all(&self, parts: impl IntoIterator<Item = Lit>) -> Lit {
        let mut kept = SmallVec::<[Lit; 8]>::new();
        for part in parts {
            if part == Lit::FALSE || !self.budget.try_spend(1) {
                return Lit::FALSE;
            }
            if part != Lit::TRUE {
                kept.push(part);
            }
        }
        // Sorting puts a literal next to its negation.
        kept.sort_unstable();
        kept.dedup();
        match kept[..] {
            [] => Lit::TRUE,
            [only] => only,
            _ if kept.windows(2).any(|pair| pair[0] == !pair[1]) => Lit::FALSE,
            _ => self.intern_node(Node::All(kept[..].into())),
        }
    }

    /// The disjunction of `parts`. It takes no more from the iterator once one is true.
    pub fn any(&self, parts: impl IntoIterator<Item = Lit>) -> Lit {
        !self.all(parts.into_iter().map(|part| !part))
    }

    /// The conjunction of two formulas. It builds `second` only if that can matter.
    pub fn and(&self, first: Lit, second: impl FnOnce() -> Lit) -> Lit {
        if first == Lit::FALSE {
            return Lit::FALSE;
        }
        self.all([first, second()])
    }

    /// True where exactly one of the two is.
    pub fn xor(&self, a: Lit, b: Lit) -> Lit {
        self.any([self.all([a, !b]), self.all([!a, b])])
    }

    /// Labels a node, unless it is a constant or has a label already. Returns whether the node now
    /// has this label.
    pub fn label(&self, lit: Lit, label: Label) -> bool {
        if lit.is_constant() {
            return false;
        }
        let mut tables = self.tables.borrow_mut();
        *tables.labels.entry(lit.node()).or_insert(label) == label
    }

    pub(super) fn label_of(&self, lit: Lit) -> Option<Label> {
        self.tables.borrow().labels.get(&lit.node()).copied()
    }

    /// The literal of an atom as it stands, without simplifying it.
    pub(super) fn atom(&self, atom: Atom) -> Lit {
        self.intern_node(Node::Atom(atom))
    }

    fn intern_node(&self, node: Node) -> Lit {
        if let Some(lit) = self.tables.borrow().lit_by_node.get(&node) {
            return *lit;
        }
        let contents = self.contents_of_new_node(&node);
        self.budget.spend(STEPS_PER_NODE);
        let mut tables = self.tables.borrow_mut();
        let lit = Lit::of_node(tables.nodes.len());
        tables.lit_by_node.insert(node.clone(), lit);
        tables.nodes.push(NodeData { node, contents });
        lit
    }

    /// The term of this shape, which is made if it is new.
    pub(super) fn intern_term(&self, shape: Shape, sorts: Sorts, is_integer_free: bool) -> Term {
        if let Some(term) = self.tables.borrow().term_by_shape.get(&shape) {
            return *term;
        }
        let contents = self.contents_of_new_term(&shape);
        self.budget.spend(STEPS_PER_NODE);
        let mut tables = self.tables.borrow_mut();
        let term = Term(tables.terms.len() as u32);
        tables.term_by_shape.insert(shape.clone(), term);
        tables.terms.push(TermData {
            shape,
            sorts,
            contents,
            is_integer_free,
            expected: Sorts::default(),
            suggestions: Vec::new(),
        });
        term
    }

    fn contents_of_new_node(&self, node: &Node) -> Contents {
        match node {
            Node::All(parts) => self.contents_of_lits(parts),
            Node::Atom(Atom::Exists { range, bound, body }) => {
                let mut contents = self.lit_contents(*body);
                contents.free_variables &= !self.term_contents(*bound).free_variables;
                contents.union(self.term_contents(*range))
            }
            Node::Atom(atom) => self.contents_of_terms(atom.terms()),
        }
    }

    fn contents_of_new_term(&self, shape: &Shape) -> Contents {
        match shape {
            Shape::Bound(depth, _) => Contents {
                free_variables: 1 << depth,
                computes: false,
            },
            Shape::Computed(operation, args) => {
                let mut contents = self
                    .contents_of_lits(operation.conditions())
                    .union(self.contents_of_terms(args.iter().copied()));
                contents.computes |= !matches!(operation, Operation::Child | Operation::Keys);
                contents
            }
            _ => Contents::default(),
        }
    }

    fn contents_of_lits(&self, lits: &[Lit]) -> Contents {
        let each = lits.iter().map(|lit| self.lit_contents(*lit));
        each.fold(Contents::default(), Contents::union)
    }

    fn contents_of_terms(&self, terms: impl Iterator<Item = Term>) -> Contents {
        let each = terms.map(|term| self.term_contents(term));
        each.fold(Contents::default(), Contents::union)
    }

    pub(super) fn lit_contents(&self, lit: Lit) -> Contents {
        self.tables.borrow().nodes[lit.node()].contents
    }

    pub(super) fn term_contents(&self, term: Term) -> Contents {
        self.with_term(term, |data| data.contents)
    }

    /// The node of a literal, whatever its sign.
    pub(super) fn node(&self, lit: Lit) -> Node {
        self.tables.borrow().nodes[lit.node()].node.clone()
    }

    /// The atom of a literal, whatever its sign. `None` for a conjunction.
    pub(super) fn as_atom(&self, lit: Lit) -> Option<Atom> {
        match self.tables.borrow().nodes[lit.node()].node {
            Node::Atom(atom) => Some(atom),
            Node::All(_) => None,
        }
    }

    /// The terms of a literal's atom. A conjunction has none.
    pub(super) fn terms_of(&self, lit: Lit) -> impl Iterator<Item = Term> + use<> {
        self.as_atom(lit).into_iter().flat_map(Atom::terms)
    }

    fn with_term<R>(&self, term: Term, action: impl FnOnce(&mut TermData) -> R) -> R {
        action(&mut self.tables.borrow_mut().terms[term.0 as usize])
    }

    pub fn shape(&self, term: Term) -> Shape {
        self.with_term(term, |data| data.shape.clone())
    }

    /// Every sort that the term could ever be of.
    pub fn sorts(&self, term: Term) -> Sorts {
        self.with_term(term, |data| data.sorts)
    }

    /// The value of a constant. `None` for any other term.
    pub fn as_constant(&self, term: Term) -> Option<TermValue> {
        self.with_term(term, |data| match &data.shape {
            Shape::Constant(constant) => Some(constant.clone()),
            _ => None,
        })
    }

    pub fn is_constant(&self, term: Term) -> bool {
        self.with_term(term, |data| matches!(data.shape, Shape::Constant(_)))
    }

    /// Whether some formula so far has this string in it.
    pub fn has_constant(&self, text: &str) -> bool {
        let shape = Shape::Constant(known(text.into()));
        self.tables.borrow().term_by_shape.contains_key(&shape)
    }

    /// Whether the term's value surely has none of CEL's integers in it.
    ///
    /// The integer 1 equals the double 1.0, but the two divide differently. So equal arguments are
    /// only sure to give equal results if they are free of integers.
    pub(super) fn is_integer_free(&self, term: Term) -> bool {
        self.with_term(term, |data| data.is_integer_free)
    }

    /// Notes that a test expects the term to be of these sorts. It only steers examples.
    pub fn expect(&self, term: Term, sorts: impl Into<Sorts>) {
        self.with_term(term, |data| data.expected = data.expected | sorts);
    }

    pub(super) fn expected(&self, term: Term) -> Sorts {
        self.with_term(term, |data| data.expected)
    }

    /// Notes that a test compares the term with this string. It only steers examples.
    pub(super) fn suggest(&self, term: Term, text: &Text) {
        self.with_term(term, |data| {
            let is_full = data.suggestions.len() >= MAX_SUGGESTIONS;
            if !is_full && !text.is_empty() && !data.suggestions.contains(text) {
                data.suggestions.push(text.clone());
            }
        });
    }

    /// The first few strings that tests compare the term with.
    pub fn suggestions(&self, term: Term) -> Vec<Text> {
        self.with_term(term, |data| data.suggestions.clone())
    }
}
