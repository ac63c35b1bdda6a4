//! The walk: a breadth-first search that builds a circuit of gates, each of which only ever rises from false
//! through unknown to true. When nothing more rises, the root holds the least fixed point, so cycles and diamonds
//! cost one visit each. The right side of a `but not` is a search of its own, which ends because a valid model
//! never recurses through one.

use super::Graph;
use super::fixpoint::{Fixpoint, Gate, GateId, GateKind, Wire};
use super::layer::{
    Condition, Edge, Layer, NONE, ObjectId, Stack, of_relation, usersets_and_plain,
};
use super::schema::{Goal, Schema, Term, goal_of};
use crate::model::collections::HashMap;
use crate::model::data::{Symbol, WILDCARD};
use crate::model::value::Truth;

/// How many relationships a path may have.
const MAX_DEPTH: u8 = 50;
/// How many steps one question may take.
const MAX_WORK: usize = 100_000;
/// How many `but not` may stand inside one another's right side.
const MAX_EXCLUSIONS: usize = 50;

pub struct Question<'a> {
    /// Type and id.
    pub subject: (&'a str, &'a str),
    pub relation: &'a str,
    pub resource: (&'a str, &'a str),
    /// A batch's relationships, then the request's.
    pub overlays: [Option<&'a Layer>; 2],
    /// Evaluates a relationship's condition. Equal ones have the same number.
    pub condition: &'a mut dyn FnMut(u32, &Condition) -> Truth,
    pub wants_path: bool,
    /// The most steps that the caller can afford. The walk has a limit of its own too.
    pub max_work: usize,
}

pub struct Found {
    pub truth: Truth,
    /// How many steps it took.
    pub work: usize,
    /// The limit that was met, if any.
    pub limit: Option<&'static str>,
    /// The relationships that granted, if they were asked for.
    pub path: Vec<String>,
}

impl Graph {
    pub fn check(&self, question: Question<'_>) -> Found {
        let stack = self.stack(question.overlays);
        let [subject_type, resource_type] =
            [question.subject.0, question.resource.0].map(|name| stack.symbol(name));
        if let Some((subject_type, resource_type)) = subject_type.zip(resource_type) {
            self.base.read_ahead([
                (subject_type, question.subject.1),
                (resource_type, question.resource.1),
            ]);
        }
        let subjects = [question.subject.1, WILDCARD].map(|id| stack.find(subject_type?, id));
        let (schema, condition) = (self.schema.as_ref(), question.condition);
        let mut walk = Walk {
            stack,
            schema,
            subjects,
            condition,
            work: 0,
            max_work: question.max_work.min(MAX_WORK),
            nesting: 0,
            limit: None,
            excluded: HashMap::default(),
        };
        let start = resource_type.and_then(|kind| stack.find(kind, question.resource.1));
        let Some((object, relation, goal)) = start
            .zip(stack.symbol(question.relation))
            .and_then(|(object, relation)| Some((object, relation, walk.goal(object, relation)?)))
        else {
            return Found {
                truth: Truth::False,
                work: 0,
                limit: None,
                path: Vec::new(),
            };
        };
        if let (None, None, false) = (stack.overlays[0], stack.overlays[1], question.wants_path)
            && let Some((holds, work)) = self.fast_path(object, relation, subjects)
        {
            return Found {
                truth: holds.into(),
                work,
                limit: None,
                path: Vec::new(),
            };
        }
        let (truth, fixpoint) = walk.search(object, goal, 0);
        let path = if question.wants_path && truth == Truth::True {
            fixpoint.path(&stack)
        } else {
            Vec::new()
        };
        Found {
            truth,
            work: walk.work,
            limit: walk.limit,
            path,
        }
    }
}

struct Walk<'a, 'q> {
    stack: Stack<'a>,
    schema: Option<&'a Schema>,
    /// The subject, and the wildcard of its type, where the graph has them.
    subjects: [Option<ObjectId>; 2],
    condition: &'q mut dyn FnMut(u32, &Condition) -> Truth,
    work: usize,
    max_work: usize,
    nesting: usize,
    limit: Option<&'static str>,
    excluded: HashMap<(ObjectId, Goal, u8), Truth>,
}

impl<'a> Walk<'a, '_> {
    fn goal(&self, object: ObjectId, relation: Symbol) -> Option<Goal> {
        goal_of(self.schema, || self.stack.kind(object), relation)
    }

    fn search(&mut self, object: ObjectId, goal: Goal, depth: u8) -> (Truth, Fixpoint<'a>) {
        let mut fixpoint = Fixpoint::new();
        let root = fixpoint.visit(object, goal, depth, true);
        while let Some(id) = fixpoint.queue.pop_front() {
            let GateKind::Any(unvisited) = &mut fixpoint.gates[id as usize].kind else {
                continue;
            };
            let Some(goal) = unvisited.take() else {
                continue;
            };
            let without_model = [Term::Direct(goal)];
            for term in self
                .schema
                .map_or(&without_model[..], |schema| schema.terms(goal))
            {
                self.term(&mut fixpoint, id, term);
                if fixpoint.value(root) == Truth::True {
                    return (Truth::True, fixpoint);
                }
                if self.work > self.max_work {
                    self.limit = Some("the walk passed its limit of 100,000 steps");
                    return (Truth::Unknown, fixpoint);
                }
            }
        }
        (fixpoint.value(root), fixpoint)
    }

    fn term(&mut self, fixpoint: &mut Fixpoint<'a>, id: GateId, term: &Term) {
        self.work += 1;
        let Gate { object, depth, .. } = fixpoint.gates[id as usize];
        let inner = match *term {
            Term::Direct(relation) => return self.direct(fixpoint, id, relation),
            Term::From { through, relation } => {
                for layer in self.stack.layers() {
                    self.follow(
                        fixpoint,
                        id,
                        of_relation(layer.edges_of(object), through),
                        |_| relation,
                    );
                }
                return;
            }
            Term::Same(goal) => fixpoint.visit(object, goal, depth, true),
            Term::All(ref goals) => {
                self.work += goals.len();
                let first = fixpoint.wires.len();
                let all = fixpoint.add(object, GateKind::All(first..first + goals.len()), depth);
                for goal in goals {
                    let input = fixpoint.visit(object, *goal, depth, true);
                    fixpoint.wire(input, all, Truth::True, None);
                }
                self.carry(fixpoint, fixpoint.wires[first]);
                all
            }
            Term::ButNot(base, excluded) => {
                let unless = fixpoint.add(object, GateKind::Unless(excluded), depth);
                let input = fixpoint.visit(object, base, depth, true);
                self.connect(fixpoint, input, unless, Truth::True, None);
                unless
            }
        };
        self.connect(fixpoint, inner, id, Truth::True, None);
    }

    fn direct(&mut self, fixpoint: &mut Fixpoint<'a>, id: GateId, relation: Symbol) {
        for layer in self.stack.layers() {
            let (usersets, plain) =
                usersets_and_plain(layer.edges_of(fixpoint.gates[id as usize].object), relation);
            for subject in self.subjects.into_iter().flatten() {
                let from = plain.partition_point(|edge| edge.subject < subject);
                for edge in plain[from..]
                    .iter()
                    .take_while(|edge| edge.subject == subject)
                {
                    if let Some(value) = self.ceiling(fixpoint, id, edge) {
                        self.raise(fixpoint, id, value, (NONE, Some(edge)));
                    }
                }
            }
            self.follow(fixpoint, id, usersets, |edge| edge.subject_relation);
        }
    }

    fn follow(
        &mut self,
        fixpoint: &mut Fixpoint<'a>,
        id: GateId,
        edges: &'a [Edge],
        relation: impl Fn(&Edge) -> Symbol,
    ) {
        for edge in edges {
            if self.work > self.max_work || fixpoint.value(id) == Truth::True {
                return;
            }
            if let Some(ceiling) = self.ceiling(fixpoint, id, edge)
                && let Some(goal) = self.goal(edge.subject, relation(edge))
            {
                let input = fixpoint.visit(
                    edge.subject,
                    goal,
                    fixpoint.gates[id as usize].depth + 1,
                    false,
                );
                self.connect(fixpoint, input, id, ceiling, Some(edge));
            }
        }
    }

    /// The most that a relationship of this gate's object can give, or `None` if it is not to be followed.
    fn ceiling(&mut self, fixpoint: &mut Fixpoint<'a>, id: GateId, edge: &Edge) -> Option<Truth> {
        self.work += 1;
        let ceiling = if edge.condition == NONE {
            Truth::True
        } else {
            (self.condition)(edge.condition, self.stack.condition(edge.condition))
        };
        if ceiling == Truth::False {
            return None;
        }
        if fixpoint.gates[id as usize].depth >= MAX_DEPTH {
            self.limit = Some("the walk passed its limit of 50 relationships in a path");
            self.raise(fixpoint, id, Truth::Unknown, (NONE, None));
            return None;
        }
        Some(ceiling)
    }

    fn connect(
        &mut self,
        fixpoint: &mut Fixpoint<'a>,
        from: GateId,
        to: GateId,
        ceiling: Truth,
        edge: Option<&'a Edge>,
    ) {
        let wire = fixpoint.wire(from, to, ceiling, edge);
        self.carry(fixpoint, wire);
    }

    fn carry(&mut self, fixpoint: &mut Fixpoint<'a>, wire: Wire<'a>) {
        if fixpoint.value(wire.from) != Truth::False {
            let value = self.offered(fixpoint, wire);
            self.raise(fixpoint, wire.to, value, (wire.from, wire.edge));
        }
    }

    /// What the gate at the end of `wire` is worth at least, given the gate at its start.
    fn offered(&mut self, fixpoint: &Fixpoint<'a>, wire: Wire<'a>) -> Truth {
        let (input, gate) = (
            fixpoint.value(wire.from).min(wire.ceiling),
            &fixpoint.gates[wire.to as usize],
        );
        match &gate.kind {
            GateKind::Any(_) => input,
            GateKind::All(inputs) => Truth::all(
                fixpoint.wires[inputs.clone()]
                    .iter()
                    .map(|wire| fixpoint.value(wire.from)),
            ),
            GateKind::Unless(goal) => input.min(!self.is_excluded(gate.object, *goal, gate.depth)),
        }
    }

    fn raise(
        &mut self,
        fixpoint: &mut Fixpoint<'a>,
        id: GateId,
        value: Truth,
        cause: (GateId, Option<&'a Edge>),
    ) {
        let mut pending = smallvec::SmallVec::<[_; 4]>::from_elem((id, value, cause), 1);
        while let Some((id, value, cause)) = pending.pop() {
            let gate = &mut fixpoint.gates[id as usize];
            if value <= gate.value {
                continue;
            }
            (gate.value, gate.cause) = (value, cause);
            let mut next = gate.output;
            while let Some(&wire) = fixpoint.wires.get(next as usize) {
                pending.push((wire.to, self.offered(fixpoint, wire), (id, wire.edge)));
                next = wire.next;
            }
        }
    }

    fn is_excluded(&mut self, object: ObjectId, goal: Goal, depth: u8) -> Truth {
        if let Some(known) = self.excluded.get(&(object, goal, depth)) {
            return *known;
        }
        if self.nesting == MAX_EXCLUSIONS || self.work > self.max_work {
            self.limit =
                Some("the walk passed its limit of 100,000 steps or of 50 nested `but not`");
            return Truth::Unknown;
        }
        self.nesting += 1;
        let (truth, _) = self.search(object, goal, depth);
        self.nesting -= 1;
        self.excluded.insert((object, goal, depth), truth);
        truth
    }
}
