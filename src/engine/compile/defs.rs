//! The directory's defs, each after those that it uses.

use petgraph::graph::{DiGraph, NodeIndex};

use crate::model::collections::HashMap;
use crate::model::expr::{Expr, Op};
use crate::model::file::File;
use crate::model::source::Name;

/// How deep an expression may get with its defs written out, which keeps recursion safe.
pub const MAX_DEF_DEPTH: usize = 200;

pub struct Def<'a> {
    pub name: &'a Name,
    pub body: &'a Expr,
    pub file: &'a File,
    depth: usize,
    /// It, or a def that it uses, has a `rel`.
    pub asks_relations: bool,
}

#[derive(Default)]
pub struct Defs<'a> {
    pub ordered: Vec<Def<'a>>,
    places: HashMap<&'a str, usize>,
    /// Those that use one another in a circle.
    pub cycles: Vec<Vec<(&'a File, &'a Name)>>,
}

impl<'a> Defs<'a> {
    pub fn of(files: impl IntoIterator<Item = &'a File>) -> Self {
        let (mut graph, mut nodes) = (
            DiGraph::<_, ()>::new(),
            HashMap::<&str, NodeIndex>::default(),
        );
        for file in files {
            nodes.extend(
                file.data
                    .defs
                    .iter()
                    .map(|(name, body)| (name.as_str(), graph.add_node((file, name, body)))),
            );
        }
        for node in graph.node_indices() {
            graph[node].2.walk(&mut |part| {
                if let Op::Def(name, _) = &part.op {
                    nodes
                        .get(name.as_str())
                        .into_iter()
                        .for_each(|used| _ = graph.add_edge(node, *used, ()));
                }
            });
        }
        let mut defs = Self::default();
        // The components come with those that are used first.
        for mut component in petgraph::algo::kosaraju_scc(&graph) {
            component.sort_unstable();
            let is_cycle = component.len() > 1 || graph.contains_edge(component[0], component[0]);
            defs.cycles.extend(is_cycle.then(|| {
                component
                    .iter()
                    .map(|node| (graph[*node].0, graph[*node].1))
                    .collect()
            }));
            for (file, name, body) in component.into_iter().map(|node| graph[node]) {
                let depth = if is_cycle {
                    usize::MAX
                } else {
                    defs.depth(body)
                };
                let def = Def {
                    name,
                    body,
                    file,
                    depth,
                    asks_relations: defs.asks_relations(body),
                };
                defs.places.insert(name, defs.ordered.len());
                defs.ordered.push(def);
            }
        }
        defs
    }

    pub fn get(&self, name: &str) -> Option<&Def<'a>> {
        self.places.get(name).map(|place| &self.ordered[*place])
    }

    pub fn used_at(&self, expr: &Expr) -> Option<&Def<'a>> {
        if let Op::Def(name, _) = &expr.op {
            self.get(name)
        } else {
            None
        }
    }

    fn depth(&self, expr: &Expr) -> usize {
        let below = self
            .used_at(expr)
            .map(|def| def.depth)
            .into_iter()
            .chain(expr.args.iter().map(|arg| self.depth(arg)));
        below.max().unwrap_or(0).saturating_add(1)
    }

    pub fn asks_relations(&self, expr: &Expr) -> bool {
        expr.any(&|part| {
            part.as_relation().is_some() || self.used_at(part).is_some_and(|def| def.asks_relations)
        })
    }

    /// The defs at which a chain first gets too deep.
    pub fn too_deep(&self) -> impl Iterator<Item = &Def<'a>> {
        let uses_one = |def: &Def<'_>| {
            def.body
                .any(&|part| self.used_at(part).is_some_and(|used| !used.is_sound()))
        };
        self.ordered
            .iter()
            .filter(move |def| !def.is_sound() && def.depth != usize::MAX && !uses_one(def))
    }
}

impl Def<'_> {
    /// Whether it is in no cycle and not too deep, so that it is safe to follow.
    pub fn is_sound(&self) -> bool {
        self.depth <= MAX_DEF_DEPTH
    }
}
