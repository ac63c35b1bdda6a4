//! What a search builds: a gate for each goal of each object that it meets, and the wires between
//! them. This file only stores them. `walk` is what adds them and raises their values.

use std::collections::VecDeque;
use std::ops::Range;

use super::edge::{Edge, ObjectId};
use super::schema::Goal;
use super::stack::Stack;
use crate::model::collections::HashMap;
use crate::model::value::Truth;

/// An index into [`Circuit::gates`].
pub type GateId = u32;
/// An index into [`Circuit::wires`].
type WireId = u32;

/// The first gate, whose value is the answer.
const ROOT: GateId = 0;
const NO_GATE: GateId = GateId::MAX;
/// The end of a list of wires. It is past the end of any circuit's.
const NO_WIRE: WireId = WireId::MAX;

// What a circuit starts with, so that a small search allocates each list only once.
const USUAL_GATES: usize = 16;
const USUAL_WIRES: usize = 24;
const USUAL_GOALS: usize = 28;

/// One statement about the subject and an object, such as "is a viewer of `doc:plan`".
pub struct Gate<'a> {
    pub object: ObjectId,
    pub kind: GateKind,
    /// The fewest relationships on any path that has led here from the resource.
    pub depth: u8,
    /// INVARIANT: it starts as false and only ever rises, through unknown to true.
    pub value: Truth,
    /// The wires that lead out of this gate are a linked list, and this is the latest.
    pub last_output: WireId,
    /// What last raised the value.
    pub support: Support<'a>,
}

/// How a gate's value follows from its inputs.
pub enum GateKind {
    /// `or`: any of a goal's terms. The goal is taken out once its terms are wired in.
    Any { unexpanded: Option<Goal> },
    /// `and`: all of the gates that these wires come from.
    All { inputs: Range<usize> },
    /// `but not`: its one input, unless this goal holds on the same object.
    Unless { excluded: Goal },
}

/// Why a gate has its value. A trace follows these to show the path.
#[derive(Clone, Copy)]
pub struct Support<'a> {
    /// The input that raised it, or [`NO_GATE`].
    gate: GateId,
    /// The relationship that leads to that input, or straight to the subject.
    edge: Option<&'a Edge>,
}

impl<'a> Support<'a> {
    /// Nothing has raised the gate, or a limit has.
    pub const NONE: Self = Self {
        gate: NO_GATE,
        edge: None,
    };

    /// A relationship to the subject itself.
    #[inline]
    pub fn edge(edge: &'a Edge) -> Self {
        Self {
            gate: NO_GATE,
            edge: Some(edge),
        }
    }

    /// The gate at the start of a wire.
    #[inline]
    pub fn wire(wire: Wire<'a>) -> Self {
        Self {
            gate: wire.from,
            edge: wire.edge,
        }
    }
}

/// Carries the value of one gate to another that depends on it. That is against the direction of
/// the relationship, if it stands for one.
#[derive(Clone, Copy)]
pub struct Wire<'a> {
    pub from: GateId,
    pub to: GateId,
    /// The most that it lets through, which is the value of its relationship's condition.
    pub ceiling: Truth,
    /// `None` between two gates of one object.
    pub edge: Option<&'a Edge>,
    /// The wire before this one that leads out of `from`.
    pub previous_output: WireId,
}

/// How a search got to a goal.
#[derive(Clone, Copy)]
pub enum Reached {
    /// From another goal of the same object, or as the first.
    OnSameObject,
    /// By a relationship, so one level deeper.
    ByEdge,
}

/// The state of one search.
pub struct Circuit<'a> {
    pub gates: Vec<Gate<'a>>,
    pub wires: Vec<Wire<'a>>,
    /// Each goal of each object has one gate, however many paths lead to it.
    by_goal: HashMap<(ObjectId, Goal), GateId>,
    /// The gates to expand, in the order of their depth.
    pub queue: VecDeque<GateId>,
}

impl<'a> Circuit<'a> {
    pub fn new() -> Self {
        Self {
            by_goal: HashMap::with_capacity_and_hasher(USUAL_GOALS, Default::default()),
            gates: Vec::with_capacity(USUAL_GATES),
            wires: Vec::with_capacity(USUAL_WIRES),
            queue: VecDeque::with_capacity(USUAL_GATES),
        }
    }

    pub fn add_gate(&mut self, object: ObjectId, kind: GateKind, depth: u8) -> GateId {
        self.gates.push(Gate {
            object,
            kind,
            depth,
            value: Truth::False,
            last_output: NO_WIRE,
            support: Support::NONE,
        });
        self.gates.len() as GateId - 1
    }

    /// The gate for a goal, which is queued if it is new or has been reached by a shorter path.
    ///
    /// This is a **0-1 breadth-first search**: a goal that costs no further relationship goes to
    /// the front of the queue, so that each gate is expanded at its least depth.
    pub fn visit(&mut self, object: ObjectId, goal: Goal, depth: u8, reached: Reached) -> GateId {
        let new_id = self.gates.len() as GateId;
        let id = *self.by_goal.entry((object, goal)).or_insert(new_id);
        if id == new_id {
            let unexpanded = Some(goal);
            self.add_gate(object, GateKind::Any { unexpanded }, depth);
        } else if depth < self.gate(id).depth {
            self.gate_mut(id).depth = depth;
        } else {
            return id;
        }
        match reached {
            Reached::OnSameObject => self.queue.push_front(id),
            Reached::ByEdge => self.queue.push_back(id),
        }
        id
    }

    /// Adds a wire, and carries nothing over it yet.
    pub fn add_wire(
        &mut self,
        from: GateId,
        to: GateId,
        ceiling: Truth,
        edge: Option<&'a Edge>,
    ) -> Wire<'a> {
        let id = self.wires.len() as WireId;
        let previous_output = std::mem::replace(&mut self.gate_mut(from).last_output, id);
        let wire = Wire {
            from,
            to,
            ceiling,
            edge,
            previous_output,
        };
        self.wires.push(wire);
        wire
    }

    #[inline]
    pub fn gate(&self, id: GateId) -> &Gate<'a> {
        &self.gates[id as usize]
    }

    #[inline]
    pub fn gate_mut(&mut self, id: GateId) -> &mut Gate<'a> {
        &mut self.gates[id as usize]
    }

    pub fn value(&self, id: GateId) -> Truth {
        self.gate(id).value
    }

    /// The relationships that make the root true, from the resource to the subject. An `and` gives
    /// those of each of its operands in turn.
    pub fn path(&self, stack: &Stack<'_>) -> Vec<String> {
        let mut path = Vec::new();
        let mut pending = vec![ROOT];
        let mut seen = vec![false; self.gates.len()];
        while let Some(id) = pending.pop() {
            if id == NO_GATE || seen[id as usize] {
                continue;
            }
            seen[id as usize] = true;
            let gate = self.gate(id);
            if let Some(edge) = gate.support.edge {
                path.push(stack.relationship(gate.object, edge).to_string());
            }
            if let GateKind::All { inputs } = &gate.kind {
                let wires = self.wires[inputs.clone()].iter();
                pending.extend(wires.rev().map(|wire| wire.from));
            } else {
                pending.push(gate.support.gate);
            }
        }
        path
    }
}
