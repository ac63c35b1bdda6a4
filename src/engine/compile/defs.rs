//! The directory's defs in topological order: each after those that it uses.
//!
//! The checks learn from this which defs are safe to follow, and the compiler links them in this
//! order.

use petgraph::graph::{DiGraph, NodeIndex};

use super::cycles::components;
use crate::model::collections::HashMap;
use crate::model::expr::{Expr, Op};
use crate::model::file::File;
use crate::model::source::Name;

/// How deep an expression may get with its defs written out, which keeps recursion safe.
pub const MAX_DEF_DEPTH: usize = 200;

/// The depth of a def that is in a cycle, or that uses one which is.
const ENDLESS: usize = usize::MAX;

/// A def as its file has it, with what is known of the defs below it.
#[derive(Clone, Copy)]
pub struct WrittenDef<'a> {
    pub name: &'a Name,
    pub body: &'a Expr,
    pub file: &'a File,
    /// How deep its body is with all defs written out.
    depth: usize,
    /// It, or a def that it uses, has a `rel`.
    pub asks_relations: bool,
}

impl WrittenDef<'_> {
    /// Whether it leads into no cycle and is not too deep.
    pub fn is_safe_to_follow(&self) -> bool {
        self.depth <= MAX_DEF_DEPTH
    }
}

/// The defs of all files.
#[derive(Default)]
pub struct Defs<'a> {
    pub ordered: Vec<WrittenDef<'a>>,
    /// Each one's index in `ordered`.
    by_name: HashMap<&'a str, usize>,
    /// The groups of defs that use one another in a circle. None is empty.
    pub cycles: Vec<Vec<(&'a File, &'a Name)>>,
}

impl<'a> Defs<'a> {
    pub fn of(files: impl IntoIterator<Item = &'a File>) -> Self {
        let graph = graph_of_uses(files);
        let mut defs = Self::default();
        for component in components(&graph) {
            let members = component.nodes.iter().map(|node| graph[*node]);
            if component.is_cycle {
                let cycle = members.clone().map(|def| (def.file, def.name));
                defs.cycles.push(cycle.collect());
            }
            for mut def in members {
                if !component.is_cycle {
                    def.depth = defs.depth(def.body);
                }
                def.asks_relations = defs.asks_relations(def.body);
                defs.by_name.insert(def.name, defs.ordered.len());
                defs.ordered.push(def);
            }
        }
        defs
    }

    pub fn get(&self, name: &str) -> Option<&WrittenDef<'a>> {
        self.by_name.get(name).map(|index| &self.ordered[*index])
    }

    /// The def that this very node refers to, if it is a reference to one.
    pub fn used_at(&self, expr: &Expr) -> Option<&WrittenDef<'a>> {
        match &expr.op {
            Op::Def(name, _) => self.get(name),
            _ => None,
        }
    }

    fn depth(&self, expr: &Expr) -> usize {
        let mut below = self.used_at(expr).map_or(0, |def| def.depth);
        for arg in &expr.args {
            below = below.max(self.depth(arg));
        }
        below.saturating_add(1)
    }

    /// Whether the expression, or a def that it uses, has a `rel`.
    pub fn asks_relations(&self, expr: &Expr) -> bool {
        expr.any(&|part| {
            part.as_relation().is_some() || self.used_at(part).is_some_and(|def| def.asks_relations)
        })
    }

    /// The defs at which a chain first gets too deep. Those that use them are not reported again.
    pub fn too_deep(&self) -> impl Iterator<Item = &WrittenDef<'a>> {
        self.ordered.iter().filter(|def| {
            !def.is_safe_to_follow() && def.depth != ENDLESS && !self.uses_unsafe_def(def.body)
        })
    }

    fn uses_unsafe_def(&self, expr: &Expr) -> bool {
        expr.any(&|part| {
            self.used_at(part)
                .is_some_and(|def| !def.is_safe_to_follow())
        })
    }
}

/// A node for each def, and an edge to each def that it uses. [`Defs::of`] fills in the depths and
/// `asks_relations`.
fn graph_of_uses<'a>(files: impl IntoIterator<Item = &'a File>) -> DiGraph<WrittenDef<'a>, ()> {
    let mut graph = DiGraph::new();
    let mut nodes: HashMap<&str, NodeIndex> = HashMap::default();
    for file in files {
        for (name, body) in &file.data.defs {
            let def = WrittenDef {
                name,
                body,
                file,
                depth: ENDLESS,
                asks_relations: false,
            };
            nodes.insert(name.as_str(), graph.add_node(def));
        }
    }
    for node in graph.node_indices() {
        let body = graph[node].body;
        body.walk(&mut |part| {
            if let Op::Def(name, _) = &part.op
                && let Some(used) = nodes.get(name.as_str())
            {
                graph.add_edge(node, *used, ());
            }
        });
    }
    graph
}
