//! What the search cannot look into. Each is one term, and the same one wherever the expression and its inputs are.

use std::rc::Rc;

use super::{Cases, Encoder};
use crate::analysis::logic::{Lit, Operation, Sort, Sorts, Term};
use crate::model::expr::{Expr, Macro, Op, Path, RelationCall, Root};
use crate::model::source::Position;
use crate::model::text::Text;
use crate::model::value::Value;

impl Encoder<'_> {
    /// A comprehension other than `all` and `exists`, or a map that is written out.
    pub(super) fn opaque(&self, expr: &Expr) -> Cases {
        let mut parameters = Vec::new();
        let template = Rc::new(self.template(expr, &mut parameters));
        let operation = if template.any(&|part| part.as_relation().is_some()) {
            parameters.push(self.graph_identity());
            Operation::Foreign(template)
        } else {
            Operation::Template(template)
        };
        let gives = match expr.op {
            Op::Comprehension(Macro::Filter | Macro::Map, _) => Sort::List.into(),
            Op::Comprehension(..) => Sorts::BOOL,
            _ => Sorts::KNOWN,
        };
        let ranges = expr
            .args
            .first()
            .filter(|_| matches!(expr.op, Op::Comprehension(..)))
            .map(|range| self.cases(range));
        ranges
            .iter()
            .flatten()
            .for_each(|(_, range)| self.circuit.expect(*range, Sort::List));
        let has_range = ranges.map_or(Lit::TRUE, |ranges| self.where_is(&ranges, Sorts::CONTAINER));
        let term = self
            .circuit
            .computed(operation, &parameters, gives | Sort::Unknown);
        vec![(
            self.circuit
                .all([has_range, self.circuit.is(term, Sorts::KNOWN)]),
            term,
        )]
    }

    /// The expression with a parameter in place of each thing that it reads, and with nameless variables.
    fn template(&self, expr: &Expr, parameters: &mut Vec<Term>) -> Expr {
        let outer = self.locals.borrow().len() as u32;
        let op = match &expr.op {
            Op::Local(_, depth) if *depth >= outer => Op::Local(Text::default(), depth - outer),
            Op::Comprehension(kind, _) => Op::Comprehension(*kind, Text::default()),
            Op::Attr { path, .. } if path.root == Root::Rel => expr.op.clone(),
            Op::Attr { .. } | Op::Now | Op::Def(..) | Op::Local(..) => {
                let term = self.circuit.cases(self.cases(expr).into_iter());
                self.circuit.budget.spend(parameters.len());
                let place = parameters
                    .iter()
                    .position(|it| *it == term)
                    .unwrap_or(parameters.len());
                parameters.extend((place == parameters.len()).then_some(term));
                Op::Attr {
                    path: Path::of(Root::Vars).child(&place.to_string()),
                    is_checked: false,
                }
            }
            other => other.clone(),
        };
        Expr {
            op,
            args: expr
                .args
                .iter()
                .map(|arg| self.template(arg, parameters))
                .collect(),
            ..*expr
        }
    }

    /// A string that stands for all that a `rel` depends on besides its arguments and the request as it is sent.
    fn graph_identity(&self) -> Term {
        if let Some(identity) = self.graph_identity.get() {
            return *identity;
        }
        let outer = self.locals.take();
        let mut parameters = vec![self.circuit.constant(Value::Int(self.graph))];
        // INVARIANT: each condition as it is written stands beside what it means in this snapshot. Relationships
        // refer to the written one, so by position alone two conditions could swap their meanings unseen.
        let written = self.snapshot.graph.conditions.iter();
        let mut pairs: Vec<_> = written
            .zip(&self.snapshot.program.relationship_conditions)
            .collect();
        pairs.sort_by_cached_key(|(written, _)| format!("{written:#}"));
        let mut conditions = Vec::new();
        for (written, linked) in pairs {
            conditions.push(written.clone());
            conditions.push(self.template(linked, &mut parameters));
        }
        let conditions = Rc::new(Expr::new(Op::List, conditions, Position::START));
        self.locals.replace(outer);
        *self.graph_identity.get_or_init(|| {
            self.circuit.computed(
                Operation::Foreign(conditions),
                &parameters,
                Sort::Text.into(),
            )
        })
    }

    /// Its arguments are the subject's type and id, the resource's, the values of `ctx` and the graph.
    /// A type that the id has in it is absent.
    pub(super) fn related(&self, call: RelationCall<'_>) -> Cases {
        let circuit = self.circuit;
        let side = |side: Option<(Option<&str>, &Expr)>, [own_type, own_id]: [Root; 2]| match side {
            Some((kind, id)) => (
                circuit.constant(kind.map_or(Value::Null, Value::from)),
                self.cases(id),
            ),
            None => (
                circuit.part(own_type),
                vec![(Lit::TRUE, circuit.part(own_id))],
            ),
        };
        let (subject_type, subjects) = side(call.subject, [Root::SubjectType, Root::SubjectId]);
        let (resource_type, resources) =
            side(call.resource, [Root::ResourceType, Root::ResourceId]);
        let ctx = call
            .ctx_values
            .iter()
            .map(|expr| circuit.cases(self.cases(expr).into_iter()));
        let (rest, relation): (Vec<Term>, _) = (
            ctx.chain([self.graph_identity()]).collect(),
            Rc::new(call.expr.with_args([])),
        );
        let can_be_id = |id| circuit.is(id, Sorts::all_of(&[Sort::Text, Sort::Number, Sort::Map]));
        self.each(&subjects, |subject| {
            self.each(&resources, |resource| {
                let args = [&[subject_type, subject, resource_type, resource], &rest[..]].concat();
                let term = circuit.computed(
                    Operation::Foreign(relation.clone()),
                    &args,
                    Sorts::BOOL | Sort::Unknown,
                );
                vec![(
                    circuit.all([
                        can_be_id(subject),
                        can_be_id(resource),
                        circuit.is(term, Sorts::BOOL),
                    ]),
                    term,
                )]
            })
        })
    }
}
