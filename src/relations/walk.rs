//! The general walk: a **least fixed point** in three-valued logic, computed on demand. Datalog
//! engines call this tabling.
//!
//! A breadth-first search builds a circuit, with one gate for each goal of each object that it
//! meets. Every gate starts as false. A relationship to the subject raises its gate, and the rise
//! is carried along the wires to the gates that depend on it. The search ends when the root is true
//! or nothing is left to expand. A gate can rise only twice, so cycles and diamonds in the graph
//! cost one visit each.
//!
//! Say that `doc:plan` has the viewers `group:a#member`, that the groups `a` and `b` are members of
//! each other, and that Ana is a member of `b` under a condition that is unknown:
//!
//! ```text
//! (doc:plan, viewer) ◀── (group:a, member) ◀──▶ (group:b, member) ◀── Ana, unknown
//! ```
//!
//! Expanding the first gate adds the second, and expanding that adds the third. There Ana's
//! relationship raises `b` to unknown, which raises `a`, which raises the root. `b` also leads back
//! to `a`, which has its gate already, so the queue is empty and the answer is unknown.
//!
//! Negation would let a value fall. So the right side of a `but not` is settled first, by a search
//! of its own. That ends because a valid model never recurses through one.

use std::fmt;

use smallvec::SmallVec;

use super::circuit::{Circuit, Gate, GateId, GateKind, Reached, Support, Wire};
use super::edge::{Condition, ConditionId, Edge, NONE, ObjectId, of_relation, usersets_and_plain};
use super::schema::{Goal, Schema, Term, goal_of};
use super::stack::Stack;
use crate::model::collections::HashMap;
use crate::model::data::Symbol;
use crate::model::value::Truth;

/// How many relationships a path may have.
const MAX_DEPTH: u8 = 50;
/// How many steps one question may take. A term, an operand of `and` and an edge are one each.
const MAX_WORK: usize = 100_000;
/// How many `but not` may stand inside one another's right side.
const MAX_EXCLUSIONS: usize = 50;

/// The subject, and the wildcard of its type, where the graph has them.
pub type Subjects = [Option<ObjectId>; 2];

/// Evaluates a relationship's condition. Its number lets the caller remember the result.
pub type EvaluateCondition<'a> = &'a mut dyn FnMut(ConditionId, &Condition) -> Truth;

/// A limit that made some part of a walk unknown.
#[derive(Clone, Copy)]
pub enum WalkLimit {
    Work,
    Depth,
    /// The right side of a `but not` could not be searched.
    Exclusion,
}

impl fmt::Display for WalkLimit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Work => "the walk passed its limit of 100,000 steps",
            Self::Depth => "the walk passed its limit of 50 relationships in a path",
            Self::Exclusion => {
                "the walk passed its limit of 100,000 steps or of 50 nested `but not`"
            }
        })
    }
}

/// What all the searches for one question share.
pub struct Walk<'a, 'q> {
    stack: Stack<'a>,
    schema: Option<&'a Schema>,
    subjects: Subjects,
    evaluate_condition: EvaluateCondition<'q>,
    /// The steps so far.
    pub work: usize,
    max_work: usize,
    /// The last limit that was met.
    pub limit: Option<WalkLimit>,
    /// How many searches for the right side of a `but not` are under way.
    exclusion_depth: usize,
    /// The results of those searches, by object, goal and the depth at which they began.
    exclusions: HashMap<(ObjectId, Goal, u8), Truth>,
}

impl<'a, 'q> Walk<'a, 'q> {
    #[inline]
    pub fn new(
        stack: Stack<'a>,
        schema: Option<&'a Schema>,
        subjects: Subjects,
        evaluate_condition: EvaluateCondition<'q>,
        max_work: usize,
    ) -> Self {
        Self {
            stack,
            schema,
            subjects,
            evaluate_condition,
            work: 0,
            max_work: max_work.min(MAX_WORK),
            limit: None,
            exclusion_depth: 0,
            exclusions: HashMap::default(),
        }
    }

    /// Whether the subject meets a goal on an object that is `depth` relationships from the
    /// resource, and the circuit that shows why.
    pub fn search(&mut self, object: ObjectId, goal: Goal, depth: u8) -> (Truth, Circuit<'a>) {
        let mut circuit = Circuit::new();
        let root = circuit.visit(object, goal, depth, Reached::OnSameObject);
        while let Some(id) = circuit.queue.pop_front() {
            // A gate may be queued twice, and is expanded only the first time.
            let GateKind::Any { unexpanded } = &mut circuit.gate_mut(id).kind else {
                continue;
            };
            let Some(goal) = unexpanded.take() else {
                continue;
            };
            let without_model = [Term::Direct(goal)];
            let terms = self
                .schema
                .map_or(&without_model[..], |schema| schema.terms(goal));
            for term in terms {
                self.expand_term(&mut circuit, id, term);
                if circuit.value(root) == Truth::True {
                    return (Truth::True, circuit);
                }
                // INVARIANT: what was not searched might have made it true, so this is not false.
                if self.is_out_of_work() {
                    self.limit = Some(WalkLimit::Work);
                    return (Truth::Unknown, circuit);
                }
            }
        }
        (circuit.value(root), circuit)
    }

    #[inline]
    fn is_out_of_work(&self) -> bool {
        self.work > self.max_work
    }

    /// Wires one term of a goal into that goal's gate.
    fn expand_term(&mut self, circuit: &mut Circuit<'a>, id: GateId, term: &Term) {
        self.work += 1;
        let Gate { object, depth, .. } = *circuit.gate(id);
        let input = match *term {
            Term::Direct(relation) => {
                self.expand_direct(circuit, id, relation);
                return;
            }
            Term::From { through, relation } => {
                for layer in self.stack.layers() {
                    let edges = of_relation(layer.edges_of(object), through);
                    self.follow(circuit, id, edges, |_| relation);
                }
                return;
            }
            Term::Computed(goal) => circuit.visit(object, goal, depth, Reached::OnSameObject),
            Term::All(ref goals) => self.add_all_gate(circuit, object, goals, depth),
            Term::ButNot { base, excluded } => {
                let unless = circuit.add_gate(object, GateKind::Unless { excluded }, depth);
                let base = circuit.visit(object, base, depth, Reached::OnSameObject);
                self.connect(circuit, base, unless, Truth::True, None);
                unless
            }
        };
        self.connect(circuit, input, id, Truth::True, None);
    }

    /// Adds the gate for an `and` of goals.
    #[inline]
    fn add_all_gate(
        &mut self,
        circuit: &mut Circuit<'a>,
        object: ObjectId,
        goals: &[Goal],
        depth: u8,
    ) -> GateId {
        self.work += goals.len();
        let first = circuit.wires.len();
        let inputs = first..first + goals.len();
        let all = circuit.add_gate(object, GateKind::All { inputs }, depth);
        for goal in goals {
            let input = circuit.visit(object, *goal, depth, Reached::OnSameObject);
            circuit.add_wire(input, all, Truth::True, None);
        }
        // The gate reads all of its wires at once, so they must all be there, and one carry will
        // do.
        self.carry(circuit, circuit.wires[first]);
        all
    }

    /// Raises the gate by its object's relationships to the subject, and follows those to usersets.
    fn expand_direct(&mut self, circuit: &mut Circuit<'a>, id: GateId, relation: Symbol) {
        for layer in self.stack.layers() {
            let edges = layer.edges_of(circuit.gate(id).object);
            let (usersets, plain) = usersets_and_plain(edges, relation);
            for subject in self.subjects.into_iter().flatten() {
                // One subject may have several edges, with different conditions.
                let start = plain.partition_point(|edge| edge.subject < subject);
                for edge in plain[start..]
                    .iter()
                    .take_while(|edge| edge.subject == subject)
                {
                    if let Some(value) = self.cross(circuit, id, edge) {
                        self.raise(circuit, id, value, Support::edge(edge));
                    }
                }
            }
            self.follow(circuit, id, usersets, |edge| edge.subject_relation);
        }
    }

    /// Makes the gate depend on the objects that `edges` lead to. `relation` says what to ask of
    /// each.
    fn follow(
        &mut self,
        circuit: &mut Circuit<'a>,
        id: GateId,
        edges: &'a [Edge],
        relation: impl Fn(&Edge) -> Symbol,
    ) {
        for edge in edges {
            if self.is_out_of_work() || circuit.value(id) == Truth::True {
                return;
            }
            if let Some(ceiling) = self.cross(circuit, id, edge)
                && let Some(goal) = goal_of(
                    self.schema,
                    || self.stack.kind(edge.subject),
                    relation(edge),
                )
            {
                let depth = circuit.gate(id).depth + 1;
                let input = circuit.visit(edge.subject, goal, depth, Reached::ByEdge);
                self.connect(circuit, input, id, ceiling, Some(edge));
            }
        }
    }

    /// Takes one step over a relationship of the gate's object, and returns the most that it can
    /// give. `None` if its condition is false, or if the path would be too long. In that case the
    /// gate becomes unknown.
    fn cross(&mut self, circuit: &mut Circuit<'a>, id: GateId, edge: &Edge) -> Option<Truth> {
        self.work += 1;
        let ceiling = match edge.condition {
            NONE => Truth::True,
            number => (self.evaluate_condition)(number, self.stack.condition(number)),
        };
        if ceiling == Truth::False {
            return None;
        }
        if circuit.gate(id).depth >= MAX_DEPTH {
            self.limit = Some(WalkLimit::Depth);
            self.raise(circuit, id, Truth::Unknown, Support::NONE);
            return None;
        }
        Some(ceiling)
    }

    /// Adds a wire, and carries over it whatever value its start has already.
    fn connect(
        &mut self,
        circuit: &mut Circuit<'a>,
        from: GateId,
        to: GateId,
        ceiling: Truth,
        edge: Option<&'a Edge>,
    ) {
        let wire = circuit.add_wire(from, to, ceiling, edge);
        self.carry(circuit, wire);
    }

    fn carry(&mut self, circuit: &mut Circuit<'a>, wire: Wire<'a>) {
        if circuit.value(wire.from) != Truth::False {
            let value = self.value_through(circuit, wire);
            self.raise(circuit, wire.to, value, Support::wire(wire));
        }
    }

    /// What the gate at the end of `wire` is worth at least, given the gate at its start.
    fn value_through(&mut self, circuit: &Circuit<'a>, wire: Wire<'a>) -> Truth {
        let input = circuit.value(wire.from).min(wire.ceiling);
        let gate = circuit.gate(wire.to);
        match &gate.kind {
            GateKind::Any { .. } => input,
            GateKind::All { inputs } => {
                let wires = circuit.wires[inputs.clone()].iter();
                Truth::all(wires.map(|wire| circuit.value(wire.from)))
            }
            GateKind::Unless { excluded } => {
                input.min(!self.is_excluded(gate.object, *excluded, gate.depth))
            }
        }
    }

    /// Raises a gate to `value` if it is lower, and then every gate that this raises in turn.
    fn raise(&mut self, circuit: &mut Circuit<'a>, id: GateId, value: Truth, support: Support<'a>) {
        let mut pending = SmallVec::<[_; 4]>::from_elem((id, value, support), 1);
        while let Some((id, value, support)) = pending.pop() {
            let gate = circuit.gate_mut(id);
            if value <= gate.value {
                continue;
            }
            gate.value = value;
            gate.support = support;
            let mut output = gate.last_output;
            while let Some(&wire) = circuit.wires.get(output as usize) {
                let value = self.value_through(circuit, wire);
                pending.push((wire.to, value, Support::wire(wire)));
                output = wire.previous_output;
            }
        }
    }

    /// Settles the right side of a `but not`, by a search of its own.
    fn is_excluded(&mut self, object: ObjectId, goal: Goal, depth: u8) -> Truth {
        if let Some(known) = self.exclusions.get(&(object, goal, depth)) {
            return *known;
        }
        if self.exclusion_depth == MAX_EXCLUSIONS || self.is_out_of_work() {
            self.limit = Some(WalkLimit::Exclusion);
            return Truth::Unknown;
        }
        self.exclusion_depth += 1;
        let (truth, _) = self.search(object, goal, depth);
        self.exclusion_depth -= 1;
        self.exclusions.insert((object, goal, depth), truth);
        truth
    }
}
