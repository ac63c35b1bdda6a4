//! Building formulas. Equal parts are made only once, so two directories share all that they have in common.

use std::cell::{Cell, RefCell};
use std::cmp::Ordering;
use std::rc::Rc;

use smallvec::SmallVec;

use super::apply::{apply, canonical, has_integers, order};
use super::term::{Atom, Known, Node, known, value_of};
use super::theory::Automata;
use super::{Input, Label, Lit, Operation, Shape, Sort, Sorts, StepBudget, Term};
use crate::model::collections::HashMap;
use crate::model::expr::{Function, Root};
use crate::model::text::Text;
use crate::model::value::{Value, ValueRef};

/// What a new node or term counts against the budget. It is high for the time taken, since it bounds memory too.
const STEPS_PER_NODE: usize = 50;
const MAX_SUGGESTIONS: usize = 8;

/// What a node or a term has inside it.
#[derive(Clone, Copy, Default)]
pub(super) struct Contents {
    /// One bit for each bound variable that is free in it.
    pub free: u64,
    /// A function is applied somewhere.
    pub computes: bool,
}

impl Contents {
    fn and(self, other: Self) -> Self {
        Self {
            free: self.free | other.free,
            computes: self.computes || other.computes,
        }
    }
}

struct TermData {
    shape: Shape,
    sorts: Sorts,
    contents: Contents,
    /// It holds none of CEL's integers, which equal doubles but divide otherwise.
    is_plain: bool,
    /// The sorts that tests expect of it, and the strings that they compare it with. Examples prefer those.
    expected: Sorts,
    suggestions: Vec<Text>,
}

#[derive(Default)]
struct Tables {
    nodes: Vec<(Node, Contents)>,
    node_numbers: HashMap<Node, Lit>,
    terms: Vec<TermData>,
    term_numbers: HashMap<Shape, Term>,
    labels: HashMap<usize, Label>,
}

pub struct Circuit<'b> {
    pub budget: &'b StepBudget<'b>,
    tables: RefCell<Tables>,
    /// How many bodies of [`Atom::Exists`] are being built.
    pub(super) depth: Cell<u32>,
    pub(super) automata: Automata,
}

impl<'b> Circuit<'b> {
    pub fn new(budget: &'b StepBudget<'b>) -> Self {
        let circuit = Self {
            budget,
            tables: RefCell::default(),
            depth: Cell::new(0),
            automata: Automata::default(),
        };
        // The first node is the one of `Lit::TRUE`.
        circuit.intern(Node::All(Rc::new([])));
        circuit
    }

    fn intern(&self, node: Node) -> Lit {
        if let Some(lit) = self.tables.borrow().node_numbers.get(&node) {
            return *lit;
        }
        let contents = match &node {
            Node::All(parts) => self.contents_of(parts, &[]),
            Node::Atom(Atom::Exists { range, bound, body }) => {
                let body = self.contents_of(&[*body], &[]);
                Contents {
                    free: body.free & !self.contents_of(&[], &[*bound]).free,
                    ..body
                }
                .and(self.contents_of(&[], &[*range]))
            }
            Node::Atom(atom) => self.contents_of(&[], &atom.terms().collect::<SmallVec<[_; 2]>>()),
        };
        self.budget.spend(STEPS_PER_NODE);
        let mut tables = self.tables.borrow_mut();
        let lit = Lit::of_node(tables.nodes.len());
        tables.node_numbers.insert(node.clone(), lit);
        tables.nodes.push((node, contents));
        lit
    }

    pub(super) fn atom(&self, atom: Atom) -> Lit {
        self.intern(Node::Atom(atom))
    }

    pub(super) fn node(&self, lit: Lit) -> Node {
        self.tables.borrow().nodes[lit.node()].0.clone()
    }

    pub(super) fn as_atom(&self, lit: Lit) -> Option<Atom> {
        if let Node::Atom(atom) = self.tables.borrow().nodes[lit.node()].0 {
            Some(atom)
        } else {
            None
        }
    }

    pub(super) fn contents_of(&self, lits: &[Lit], terms: &[Term]) -> Contents {
        let tables = self.tables.borrow();
        let of_terms = terms
            .iter()
            .map(|term| tables.terms[term.0 as usize].contents);
        lits.iter()
            .map(|lit| tables.nodes[lit.node()].1)
            .chain(of_terms)
            .fold(Contents::default(), Contents::and)
    }

    /// It takes no more parts once one is false.
    pub fn all(&self, parts: impl IntoIterator<Item = Lit>) -> Lit {
        let mut kept = SmallVec::<[Lit; 8]>::new();
        for part in parts {
            if part == Lit::FALSE || !self.budget.spend(1) {
                return Lit::FALSE;
            }
            kept.extend((part != Lit::TRUE).then_some(part));
        }
        kept.sort_unstable();
        kept.dedup();
        match kept[..] {
            [] => Lit::TRUE,
            [only] => only,
            _ if kept.windows(2).any(|pair| pair[0] == !pair[1]) => Lit::FALSE,
            _ => self.intern(Node::All(kept[..].into())),
        }
    }

    pub fn any(&self, parts: impl IntoIterator<Item = Lit>) -> Lit {
        !self.all(parts.into_iter().map(|part| !part))
    }

    /// Builds `second` only if it can matter.
    pub fn and(&self, first: Lit, second: impl FnOnce() -> Lit) -> Lit {
        if first == Lit::FALSE {
            first
        } else {
            self.all([first, second()])
        }
    }

    pub fn differ(&self, a: Lit, b: Lit) -> Lit {
        self.any([self.all([a, !b]), self.all([!a, b])])
    }

    /// Whether it had none. The first label of a node stays.
    pub fn label(&self, lit: Lit, label: Label) -> bool {
        lit.node() > 0
            && *self
                .tables
                .borrow_mut()
                .labels
                .entry(lit.node())
                .or_insert(label)
                == label
    }

    pub(super) fn label_of(&self, lit: Lit) -> Option<Label> {
        self.tables.borrow().labels.get(&lit.node()).copied()
    }

    pub(super) fn term(&self, shape: Shape, sorts: Sorts, is_plain: bool) -> Term {
        if let Some(term) = self.tables.borrow().term_numbers.get(&shape) {
            return *term;
        }
        let contents = match &shape {
            Shape::Bound(depth, _) => Contents {
                free: 1 << depth,
                computes: false,
            },
            Shape::Computed(operation, args) => {
                let computes = !matches!(operation, Operation::Child | Operation::Keys);
                self.contents_of(operation.conditions(), args)
                    .and(Contents { free: 0, computes })
            }
            _ => Contents::default(),
        };
        self.budget.spend(STEPS_PER_NODE);
        let mut tables = self.tables.borrow_mut();
        let term = Term(tables.terms.len() as u32);
        tables.term_numbers.insert(shape.clone(), term);
        tables.terms.push(TermData {
            shape,
            sorts,
            contents,
            is_plain,
            expected: Sorts::default(),
            suggestions: Vec::new(),
        });
        term
    }

    fn data<R>(&self, term: Term, read: impl FnOnce(&mut TermData) -> R) -> R {
        read(&mut self.tables.borrow_mut().terms[term.0 as usize])
    }

    pub fn shape(&self, term: Term) -> Shape {
        self.data(term, |data| data.shape.clone())
    }

    /// All that it could ever be.
    pub fn sorts(&self, term: Term) -> Sorts {
        self.data(term, |data| data.sorts)
    }

    pub(super) fn is_plain(&self, term: Term) -> bool {
        self.data(term, |data| data.is_plain)
    }

    pub fn expect(&self, term: Term, sorts: impl Into<Sorts>) {
        self.data(term, |data| data.expected = data.expected | sorts);
    }

    pub(super) fn expected(&self, term: Term) -> Sorts {
        self.data(term, |data| data.expected)
    }

    pub fn suggestions(&self, term: Term) -> Vec<Text> {
        self.data(term, |data| data.suggestions.clone())
    }

    pub fn input(&self, input: Input) -> Term {
        let (sorts, is_plain) = (input.sorts(), !matches!(input, Input::Extra(_)));
        self.term(Shape::Input(input), sorts, is_plain)
    }

    pub fn part(&self, root: Root) -> Term {
        self.input(Input::Part(root))
    }

    pub fn constant(&self, value: impl Into<Value>) -> Term {
        self.prepared(known(value.into()))
    }

    pub fn prepared(&self, constant: Known) -> Term {
        let value = value_of(&constant);
        self.budget
            .spend(2 + value.map_or(0, |value| ValueRef::of(value).footprint() / 64));
        let (sort, is_plain) = (Sort::of(value), !value.is_some_and(has_integers));
        self.term(Shape::Constant(constant), sort.into(), is_plain)
    }

    /// Whether some formula so far has this string in it.
    pub fn has_constant(&self, text: &str) -> bool {
        self.tables
            .borrow()
            .term_numbers
            .contains_key(&Shape::Constant(known(text.into())))
    }

    pub fn as_constant(&self, term: Term) -> Option<Known> {
        self.data(term, |data| {
            if let Shape::Constant(constant) = &data.shape {
                Some(constant.clone())
            } else {
                None
            }
        })
    }

    /// Of constants that are equal, always the same one.
    pub(super) fn canonical(&self, term: Term) -> Term {
        match self.as_constant(term).flatten() {
            Some(constant)
                if !self.is_plain(term)
                    || !matches!(constant.prepared, crate::model::expr::Prepared::Nothing) =>
            {
                self.constant(canonical(&constant.value))
            }
            _ => term,
        }
    }

    /// `sorts` must hold whatever the operation can give on these arguments.
    pub fn computed(&self, operation: Operation, args: &[Term], sorts: Sorts) -> Term {
        if operation.is_pure()
            && let Some(constants) = args
                .iter()
                .map(|arg| self.as_constant(*arg))
                .collect::<Option<Vec<_>>>()
        {
            return self.prepared(apply(&operation, &constants, &|_| false, self.budget));
        }
        let is_plain = match operation {
            Operation::Child => self.is_plain(args[0]),
            Operation::List | Operation::Cases(_) | Operation::Overlay => {
                args.iter().all(|arg| self.is_plain(*arg))
            }
            _ => matches!(operation, Operation::Keys | Operation::Union(_)),
        };
        self.term(Shape::Computed(operation, args.into()), sorts, is_plain)
    }

    /// One term for several that exclude each other. It is unknown if none of their literals is true.
    pub fn cases(&self, cases: impl Iterator<Item = (Lit, Term)>) -> Term {
        let (conditions, terms): (Vec<Lit>, Vec<Term>) =
            cases.filter(|(lit, _)| *lit != Lit::FALSE).unzip();
        match (&conditions[..], &terms[..]) {
            ([], _) => self.prepared(None),
            ([Lit::TRUE], [only]) => *only,
            _ => {
                let sorts = terms
                    .iter()
                    .fold(Sort::Unknown.into(), |sorts: Sorts, term| {
                        sorts | self.sorts(*term)
                    });
                self.computed(Operation::Cases(conditions.into()), &terms, sorts)
            }
        }
    }

    pub fn child(&self, map: Term, key: Term) -> Term {
        if !(self.sorts(map).has(Sort::Map) && self.sorts(key).has(Sort::Text)) {
            return self.constant(Value::Null);
        }
        if self.as_constant(key).is_some() {
            self.expect(map, Sort::Map);
        }
        self.computed(
            Operation::Child,
            &[map, key],
            self.inner_sorts(map) | Sort::Absent,
        )
    }

    /// What the items of a list, or the values of a map, could be.
    pub(super) fn inner_sorts(&self, container: Term) -> Sorts {
        match self.shape(container) {
            Shape::Input(Input::Part(Root::SubjectRoles | Root::SubjectGroups | Root::Tags))
            | Shape::Computed(Operation::Keys | Operation::Union(_), _) => Sort::Text.into(),
            Shape::Input(Input::Part(_) | Input::Now) => Sorts::JSON,
            Shape::Computed(Operation::Child, args)
                if !self.inner_sorts(args[0]).has(Sort::Time) =>
            {
                Sorts::JSON
            }
            Shape::Constant(Some(constant))
                if ValueRef::of(&constant.value).to_plain() == constant.value =>
            {
                Sorts::JSON
            }
            _ => Sorts::KNOWN,
        }
    }

    pub fn is(&self, term: Term, sorts: impl Into<Sorts>) -> Lit {
        let (own, sorts) = (self.sorts(term), sorts.into());
        let (inside, outside) = (own & sorts, own & !sorts);
        let atoms =
            |sorts: Sorts| self.any(sorts.iter().map(|sort| self.atom(Atom::Is(term, sort))));
        // Of two halves, the one with the first sort is the other's negation, so each set has one spelling.
        let is_negated = (
            inside.len(),
            own.iter().next().is_some_and(|it| inside.has(it)),
        ) > (outside.len(), false);
        if is_negated {
            !atoms(outside)
        } else {
            atoms(inside)
        }
    }

    pub fn equal(&self, a: Term, b: Term) -> Lit {
        let [a, b] = [a, b].map(|term| self.canonical(term));
        let [a, b] = if (self.as_constant(a).is_some(), b) > (self.as_constant(b).is_some(), a) {
            [b, a]
        } else {
            [a, b]
        };
        if a == b || self.as_constant(a).is_some() || !self.sorts(a).meets(self.sorts(b)) {
            return (a == b).into();
        }
        let Some(constant) = self.as_constant(b) else {
            return self.atom(Atom::Equal(a, b));
        };
        self.expect(
            a,
            if self.sorts(b).meets(Sorts::BOOL) {
                Sorts::BOOL
            } else {
                self.sorts(b)
            },
        );
        match value_of(&constant) {
            None | Some(Value::Null | Value::Bool(_)) => return self.is(a, self.sorts(b)),
            Some(Value::Number(number)) if self.is_whole_beside(a, *number) => {
                let below = |bound: f64| self.less(a, self.constant(Value::Number(bound)));
                return self.all([
                    (number.fract() == 0.0).into(),
                    !below(*number),
                    below(number + 1.0),
                ]);
            }
            Some(Value::Text(text)) => self.data(a, |data| {
                let is_new =
                    data.suggestions.len() < MAX_SUGGESTIONS && !data.suggestions.contains(text);
                data.suggestions
                    .extend((is_new && !text.is_empty()).then(|| text.clone()));
            }),
            _ => {}
        }
        self.atom(Atom::Equal(a, b))
    }

    pub fn less(&self, a: Term, b: Term) -> Lit {
        let [a, b] = [a, b].map(|term| self.canonical(term));
        let [low, high] = [a, b].map(|term| self.as_constant(term).flatten());
        let number = |number: f64| self.constant(Value::Number(number));
        match (value_of(&low), value_of(&high)) {
            _ if a == b || !(self.sorts(a) & self.sorts(b)).meets(Sorts::ORDERED) => Lit::FALSE,
            (Some(low), Some(high)) => (order(low, high) == Some(Ordering::Less)).into(),
            // The order of numbers knows nothing of whole ones, so each bound on one is moved to a whole number.
            (Some(Value::Number(low)), _) if self.is_whole_beside(b, *low) => self.all([
                self.is(b, Sort::Number),
                !self.less(b, number(low.floor() + 1.0)),
            ]),
            (_, Some(Value::Number(high))) if self.is_whole_beside(a, *high) => {
                self.atom(Atom::Less(a, number(high.ceil())))
            }
            _ => {
                [(a, b), (b, a)]
                    .into_iter()
                    .filter(|(_, it)| self.sorts(*it).len() == 1)
                    .for_each(|(term, other)| self.expect(term, self.sorts(other)));
                self.atom(Atom::Less(a, b))
            }
        }
    }

    /// Whether the term is a whole number if it is a number at all, and `bound` is small enough to round.
    fn is_whole_beside(&self, term: Term, bound: f64) -> bool {
        let Shape::Computed(operation, args) = self.shape(term) else {
            return false;
        };
        bound.abs() < 1e15
            && operation.function().is_some_and(|function| {
                function.definition().gives_integer
                    || function == Function::Double
                        && !self.sorts(args[0]).has(Sort::Text)
                        && self.is_whole_beside(args[0], bound)
            })
    }
}
