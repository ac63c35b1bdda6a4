//! Names that are declared twice, and roles or groups that contain themselves.

use std::fmt::Display;
use std::hash::Hash;
use std::sync::Arc;

use petgraph::graph::{DiGraph, NodeIndex};

use super::findings::Findings;
use crate::engine::data_index::DataIndex;
use crate::model::collections::HashMap;
use crate::model::data::Data;
use crate::model::file::File;
use crate::model::policy::Entity;
use crate::model::source::{Name, Placed, Position};
use crate::model::text::quoted;

fn repeated(
    what: &str,
    name: &dyn Display,
    [earlier, later]: [(&File, Position); 2],
    findings: &mut Findings,
) {
    findings.error(later.0, later.1, || {
        let hint = format!(
            "it is also at {}:{}; rename one, or make the two one",
            earlier.0.source.name, earlier.1.line
        );
        (
            format!("repeated {what} {}", quoted(&name.to_string())),
            hint,
        )
    });
}

pub fn check_repeats(files: &[Arc<File>], directory: &DataIndex, findings: &mut Findings) {
    fn unique<'a, K: Hash + Eq + Display + 'a, I: IntoIterator<Item = &'a Placed<K>>>(
        files: &'a [Arc<File>],
        what: &str,
        names: impl Fn(&'a File) -> I,
        findings: &mut Findings,
    ) {
        let mut first: HashMap<&Placed<K>, (&File, Position)> = HashMap::default();
        for (file, name) in files
            .iter()
            .flat_map(|file| names(file).into_iter().map(move |name| (&**file, name)))
        {
            if let Some(earlier) = first.insert(name, (file, name.at)) {
                repeated(what, &name.item, [earlier, (file, name.at)], findings);
            }
        }
    }
    fn policy_ids(file: &File) -> Vec<&Name> {
        let mut ids = Vec::new();
        file.policies
            .iter()
            .for_each(|policy| policy.walk(&mut |policy| ids.push(&policy.id)));
        ids
    }
    unique(files, "policy id", policy_ids, findings);
    unique(
        files,
        "role",
        |file| file.data.roles.iter().map(|entry| &entry.0),
        findings,
    );
    unique(
        files,
        "group",
        |file| file.data.groups.iter().map(|entry| &entry.0),
        findings,
    );
    unique(
        files,
        "tenant",
        |file| file.data.tenants.iter().map(|entry| &entry.0),
        findings,
    );
    unique(
        files,
        "issuer",
        |file| file.data.issuers.iter().map(|issuer| &issuer.name),
        findings,
    );
    unique(
        files,
        "variable",
        |file| file.data.vars.iter().map(|entry| &entry.0),
        findings,
    );
    unique(
        files,
        "def",
        |file| file.data.defs.iter().map(|entry| &entry.0),
        findings,
    );
    unique(
        files,
        "type",
        |file| file.data.types.iter().map(|entry| &entry.0),
        findings,
    );
    for (what, stored) in [
        ("subject", &directory.subjects),
        ("resource", &directory.resources),
        ("member", &directory.members),
    ] {
        for pair in stored
            .repeats
            .iter()
            .map(|pair| [pair.earlier, pair.later].map(|id| (stored.part(id), stored.record(id))))
        {
            let name = Entity::new(pair[1].1.kind(), pair[1].1.id());
            repeated(
                what,
                &name,
                pair.map(|(part, record)| (&*files[part.file], record.at())),
                findings,
            );
        }
    }
}

pub fn check_cycles<'a>(
    files: &'a [Arc<File>],
    what: &str,
    entries: impl Fn(&'a Data) -> Vec<(&'a Name, &'a [Name])>,
    findings: &mut Findings,
) {
    let mut graph = DiGraph::<(&File, &Name, &[Name]), ()>::new();
    let mut nodes: HashMap<&Name, NodeIndex> = HashMap::default();
    for file in files {
        nodes.extend(
            entries(&file.data)
                .into_iter()
                .map(|(name, parents)| (name, graph.add_node((file, name, parents)))),
        );
    }
    for node in graph.node_indices() {
        for parent in graph[node].2.iter().filter_map(|parent| nodes.get(parent)) {
            graph.add_edge(node, *parent, ());
        }
    }
    for mut cycle in petgraph::algo::kosaraju_scc(&graph) {
        if cycle.len() > 1 || graph.contains_edge(cycle[0], cycle[0]) {
            cycle.sort_unstable();
            let names: Vec<String> = cycle
                .iter()
                .take(20)
                .map(|node| quoted(graph[*node].1))
                .collect();
            let (file, name, _) = graph[cycle[0]];
            findings.error(file, name.at, || {
                (
                    format!("a {what} cycle: {}", names.join(", ")),
                    "remove one of its links".to_owned(),
                )
            });
        }
    }
}
