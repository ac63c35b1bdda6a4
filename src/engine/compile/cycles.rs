//! Finding cycles among roles, groups or defs, as strongly connected components.

use petgraph::graph::{DiGraph, NodeIndex};

use crate::model::source::Name;
use crate::model::text::quoted;

/// How many members of a cycle a message names.
const MAX_NAMES_SHOWN: usize = 20;

/// Nodes that all lead to one another, or one node that is in no cycle.
pub struct Component {
    /// In the order in which they were added to the graph. Never empty.
    pub nodes: Vec<NodeIndex>,
    pub is_cycle: bool,
}

/// The graph's components, each after those that it has edges to.
pub fn components<N>(graph: &DiGraph<N, ()>) -> impl Iterator<Item = Component> {
    petgraph::algo::kosaraju_scc(graph)
        .into_iter()
        .map(|mut nodes| {
            nodes.sort_unstable();
            let is_cycle = nodes.len() > 1 || graph.contains_edge(nodes[0], nodes[0]);
            Component { nodes, is_cycle }
        })
}

/// The names of a cycle, for a message.
pub fn listed<'a>(names: impl Iterator<Item = &'a Name>) -> String {
    let names: Vec<String> = names
        .take(MAX_NAMES_SHOWN)
        .map(|name| quoted(name))
        .collect();
    names.join(", ")
}
