//! What a walk builds: a gate for each goal of each object that it meets, and the wires between them.

use std::collections::VecDeque;
use std::ops::Range;

use super::layer::{Edge, NONE, ObjectId, Stack};
use super::schema::Goal;
use crate::model::collections::HashMap;
use crate::model::value::Truth;

pub type GateId = u32;

pub struct Gate<'a> {
    pub object: ObjectId,
    pub kind: GateKind,
    pub depth: u8,
    pub value: Truth,
    /// The latest wire that leads out of this gate.
    pub output: u32,
    /// The input, and the relationship on the way to it, that last raised the value.
    pub cause: (GateId, Option<&'a Edge>),
}

pub enum GateKind {
    /// Any of the goal's terms; `None` once they have been visited.
    Any(Option<Goal>),
    /// All of the gates that these wires come from.
    All(Range<usize>),
    /// Its one input, unless this goal holds.
    Unless(Goal),
}

#[derive(Clone, Copy)]
pub struct Wire<'a> {
    pub from: GateId,
    pub to: GateId,
    /// The most that the wire lets through: its relationship's condition.
    pub ceiling: Truth,
    pub edge: Option<&'a Edge>,
    /// The wire before this one that leads out of `from`.
    pub next: u32,
}

pub struct Fixpoint<'a> {
    pub gates: Vec<Gate<'a>>,
    pub wires: Vec<Wire<'a>>,
    known: HashMap<(ObjectId, Goal), GateId>,
    pub queue: VecDeque<GateId>,
}

impl<'a> Fixpoint<'a> {
    pub fn new() -> Self {
        let known = HashMap::with_capacity_and_hasher(28, Default::default());
        Self {
            gates: Vec::with_capacity(16),
            wires: Vec::with_capacity(24),
            known,
            queue: VecDeque::with_capacity(16),
        }
    }

    pub fn add(&mut self, object: ObjectId, kind: GateKind, depth: u8) -> GateId {
        self.gates.push(Gate {
            object,
            kind,
            depth,
            value: Truth::False,
            output: NONE,
            cause: (NONE, None),
        });
        self.gates.len() as GateId - 1
    }

    /// The gate for a goal. One that costs no further relationship goes first, so each is met at its least depth.
    pub fn visit(&mut self, object: ObjectId, goal: Goal, depth: u8, same_depth: bool) -> GateId {
        let fresh = self.gates.len() as GateId;
        let id = *self.known.entry((object, goal)).or_insert(fresh);
        if id == fresh {
            self.add(object, GateKind::Any(Some(goal)), depth);
        } else if depth < self.gates[id as usize].depth {
            self.gates[id as usize].depth = depth;
        } else {
            return id;
        }
        if same_depth {
            self.queue.push_front(id)
        } else {
            self.queue.push_back(id)
        }
        id
    }

    pub fn wire(
        &mut self,
        from: GateId,
        to: GateId,
        ceiling: Truth,
        edge: Option<&'a Edge>,
    ) -> Wire<'a> {
        let next = std::mem::replace(
            &mut self.gates[from as usize].output,
            self.wires.len() as u32,
        );
        self.wires.push(Wire {
            from,
            to,
            ceiling,
            edge,
            next,
        });
        self.wires[self.wires.len() - 1]
    }

    pub fn value(&self, gate: GateId) -> Truth {
        self.gates[gate as usize].value
    }

    pub fn path(&self, stack: &Stack<'_>) -> Vec<String> {
        let (mut path, mut pending, mut seen) =
            (Vec::new(), vec![0], vec![false; self.gates.len()]);
        while let Some(id) = pending.pop() {
            if id == NONE || std::mem::replace(&mut seen[id as usize], true) {
                continue;
            }
            let gate = &self.gates[id as usize];
            path.extend(
                gate.cause
                    .1
                    .map(|edge| stack.relationship(gate.object, edge).to_string()),
            );
            match &gate.kind {
                GateKind::All(inputs) => pending.extend(
                    self.wires[inputs.clone()]
                        .iter()
                        .rev()
                        .map(|wire| wire.from),
                ),
                _ => pending.push(gate.cause.0),
            }
        }
        path
    }
}
