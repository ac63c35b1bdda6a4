//! Expressions that the solver cannot look into, as uninterpreted functions of what they read.
//!
//! Each becomes one term, and the same term wherever the expression and its inputs are the same.
//! So a diff can prove that an untouched `rel` or `filter` changes nothing, without knowing what it
//! gives.

use std::rc::Rc;

use super::cases::{Cases, always, flat_map, where_is};
use super::encoder::Encoder;
use crate::analysis::logic::{Lit, Operation, Sort, Sorts, Term};
use crate::model::expr::{Expr, Macro, Op, Path, RelationCall, Root};
use crate::model::source::Position;
use crate::model::text::Text;
use crate::model::value::Value;

/// What can name the subject or the resource of a `rel`.
const ID_SORTS: Sorts = Sorts::all_of(&[Sort::Text, Sort::Number, Sort::Map]);

/// The subject or the resource of a `rel`.
struct RelationEnd {
    /// Absent if the type is not given apart from the id.
    kind: Term,
    id: Cases,
}

impl Encoder<'_> {
    /// A comprehension other than `all` and `exists`, or a map that is written out.
    pub(super) fn opaque(&self, expr: &Expr) -> Cases {
        let circuit = self.circuit;
        let mut parameters = Vec::new();
        let template = Rc::new(self.template(expr, &mut parameters));
        let operation = if template.any(&|part| part.as_relation().is_some()) {
            parameters.push(self.graph_identity());
            Operation::Foreign(template)
        } else {
            Operation::Template(template)
        };
        let sorts = match expr.op {
            Op::Comprehension(Macro::Filter | Macro::Map, _) => Sort::List.into(),
            Op::Comprehension(..) => Sorts::BOOL,
            _ => Sorts::KNOWN,
        };
        let has_range = self.has_range(expr);
        let term = circuit.computed(operation, &parameters, sorts | Sort::Unknown);
        vec![(
            circuit.all([has_range, circuit.is(term, Sorts::KNOWN)]),
            term,
        )]
    }

    /// Where a comprehension has a list or a map to go through. Any other expression needs none.
    fn has_range(&self, expr: &Expr) -> Lit {
        let (Op::Comprehension(..), Some(range)) = (&expr.op, expr.args.first()) else {
            return Lit::TRUE;
        };
        let range = self.cases(range);
        for (_, term) in &range {
            self.circuit.expect(*term, Sort::List);
        }
        where_is(self.circuit, &range, Sorts::CONTAINER)
    }

    /// The expression with `vars[N]` in place of each thing that it reads, which it adds to
    /// `parameters`. Its own variables lose their names, so that renaming one changes nothing.
    fn template(&self, expr: &Expr, parameters: &mut Vec<Term>) -> Expr {
        let outer_count = self.locals.borrow().len() as u32;
        let op = match &expr.op {
            Op::Local(_, depth) if *depth >= outer_count => {
                Op::Local(Text::default(), depth - outer_count)
            }
            Op::Comprehension(kind, _) => Op::Comprehension(*kind, Text::default()),
            Op::Attr { path, .. } if path.root == Root::Rel => expr.op.clone(),
            Op::Attr { .. } | Op::Now | Op::Def(..) | Op::Local(..) => {
                let index = self.parameter_index(self.single_term(expr), parameters);
                Op::Attr {
                    path: Path::of(Root::Vars).child(&index.to_string()),
                    is_checked: false,
                }
            }
            other => other.clone(),
        };
        let args = expr
            .args
            .iter()
            .map(|arg| self.template(arg, parameters))
            .collect();
        Expr { op, args, ..*expr }
    }

    /// The index of a term among the parameters, to which it is added if it is new.
    fn parameter_index(&self, term: Term, parameters: &mut Vec<Term>) -> usize {
        self.circuit.budget.spend(parameters.len());
        if let Some(index) = parameters.iter().position(|parameter| *parameter == term) {
            return index;
        }
        parameters.push(term);
        parameters.len() - 1
    }

    /// A string that stands for all that a `rel` depends on, besides its arguments and the request
    /// as it is sent: the relationships, and the conditions on them.
    fn graph_identity(&self) -> Term {
        if let Some(identity) = self.graph_identity.get() {
            return *identity;
        }
        let circuit = self.circuit;
        let outer_locals = self.locals.take();
        let mut parameters = vec![circuit.constant(Value::Int(self.graph_number))];
        // INVARIANT: each condition as it is written stands beside what it means in this snapshot.
        // Relationships refer to the written one, so by position alone two conditions could swap
        // their meanings unseen.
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
        self.locals.replace(outer_locals);
        let conditions = Rc::new(Expr::new(Op::List, conditions, Position::START));
        let identity = circuit.computed(
            Operation::Foreign(conditions),
            &parameters,
            Sort::Text.into(),
        );
        *self.graph_identity.get_or_init(|| identity)
    }

    /// A `rel`.
    ///
    /// INVARIANT: the term's arguments are the subject's type and id, the resource's type and id,
    /// the values of `ctx`, and the graph. `proof/relationships.rs` reads them in that order.
    pub(super) fn related(&self, call: RelationCall<'_>) -> Cases {
        let circuit = self.circuit;
        let subject = self.relation_end(call.subject, Root::SubjectType, Root::SubjectId);
        let resource = self.relation_end(call.resource, Root::ResourceType, Root::ResourceId);
        let graph = self.graph_identity();
        let context: Vec<Term> = call
            .ctx_values
            .iter()
            .map(|value| self.single_term(value))
            .collect();
        let relation = Rc::new(call.expr.with_args([]));
        let between = |subject_id: Term, resource_id: Term| {
            let ends = [subject.kind, subject_id, resource.kind, resource_id];
            let args = [&ends[..], &context, &[graph]].concat();
            let operation = Operation::Foreign(relation.clone());
            let term = circuit.computed(operation, &args, Sorts::BOOL | Sort::Unknown);
            let is_known = circuit.all([
                circuit.is(subject_id, ID_SORTS),
                circuit.is(resource_id, ID_SORTS),
                circuit.is(term, Sorts::BOOL),
            ]);
            vec![(is_known, term)]
        };
        flat_map(circuit, &subject.id, |subject_id| {
            flat_map(circuit, &resource.id, |resource_id| {
                between(subject_id, resource_id)
            })
        })
    }

    /// The type and id that a `rel` gives for one end, or else those of the request.
    fn relation_end(
        &self,
        given: Option<(Option<&str>, &Expr)>,
        type_root: Root,
        id_root: Root,
    ) -> RelationEnd {
        let circuit = self.circuit;
        match given {
            Some((kind, id)) => RelationEnd {
                kind: circuit.constant(kind.map_or(Value::Null, Value::from)),
                id: self.cases(id),
            },
            None => RelationEnd {
                kind: circuit.part(type_root),
                id: always(circuit.part(id_root)),
            },
        }
    }
}
