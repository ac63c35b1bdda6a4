//! The mistakes that show only when files are seen together.

use std::fmt::Display;
use std::hash::Hash;
use std::sync::Arc;

use petgraph::graph::{DiGraph, NodeIndex};

use super::catalogue::{self, Catalogue};
use crate::model::{
    Condition, Data, Diagnostic, File, Glob, HashMap, HashSet, MAX_DIAGNOSTICS, Name, Operand, Path, Placed, Policy,
    Position, Reading, Root, Rule, Value, did_you_mean, quoted,
};
use crate::relations::Graph;

#[derive(Default)]
pub struct Findings {
    errors: Vec<Diagnostic>,
    warnings: Vec<Diagnostic>,
}

impl Findings {
    /// `describe` gives the message and the hint, and is not called once there are too many.
    pub fn error(&mut self, file: &File, at: Position, describe: impl FnOnce() -> (String, String)) {
        if self.errors.len() < MAX_DIAGNOSTICS {
            let (message, hint) = describe();
            self.errors.push(file.error(at, message, hint));
        }
    }

    fn undefined<'a>(
        &mut self,
        file: &File,
        at: Position,
        what: &str,
        name: &str,
        known: impl Iterator<Item = &'a str>,
        cure: &str,
    ) {
        self.error(file, at, || {
            (format!("{what} {}", quoted(name)), did_you_mean(name, known).unwrap_or_else(|| cure.to_owned()))
        });
    }
}

/// `graph` is `None` if it could not be built.
pub fn check_directory(files: &[Arc<File>], graph: Option<&Graph>) -> Vec<Diagnostic> {
    let mut findings = Findings::default();
    check_repeats(files, &mut findings);
    check_cycles(
        files,
        "role",
        |data| data.roles.iter().map(|(name, inherits)| (name, &inherits[..])).collect(),
        &mut findings,
    );
    check_cycles(
        files,
        "group",
        |data| data.groups.iter().map(|(name, group)| (name, &group.groups[..])).collect(),
        &mut findings,
    );
    if !files.iter().any(|file| file.incomplete) {
        let declared = Declared::new(files, graph);
        files.iter().for_each(|file| declared.check_file(file, &mut findings));
    }
    [findings.errors, findings.warnings].concat()
}

/// Holds a draft to what the directory declares. It may reuse an id, since it may be a new version of that policy.
pub fn check_draft(files: &[Arc<File>], graph: &Graph, draft: &File) -> Vec<Diagnostic> {
    let mut findings = Findings::default();
    Declared::new(files, Some(graph)).check_file(draft, &mut findings);
    findings.errors
}

fn check_repeats(files: &[Arc<File>], findings: &mut Findings) {
    fn unique<'a, K: Hash + Eq + Display + 'a, I: IntoIterator<Item = &'a Placed<K>>>(
        files: &'a [Arc<File>],
        what: &str,
        names: impl Fn(&'a File) -> I,
        findings: &mut Findings,
    ) {
        let mut first: HashMap<&Placed<K>, (&File, Position)> = HashMap::default();
        for (file, name) in files.iter().flat_map(|file| names(file).into_iter().map(move |name| (&**file, name))) {
            if let Some((earlier, at)) = first.insert(name, (file, name.at)) {
                findings.error(file, name.at, || {
                    let hint =
                        format!("it is also at {}:{}; rename one, or make the two one", earlier.source.name, at.line);
                    (format!("repeated {what} {}", quoted(&name.item.to_string())), hint)
                });
            }
        }
    }
    fn policy_ids(file: &File) -> Vec<&Name> {
        let mut ids = Vec::new();
        file.policies.iter().for_each(|policy| policy.walk(&mut |policy| ids.push(&policy.id)));
        ids
    }
    unique(files, "policy id", policy_ids, findings);
    unique(files, "role", |file| file.data.roles.iter().map(|entry| &entry.0), findings);
    unique(files, "group", |file| file.data.groups.iter().map(|entry| &entry.0), findings);
    unique(files, "subject", |file| file.data.subjects.iter().map(|entry| &entry.0), findings);
    unique(files, "resource", |file| file.data.resources.iter().map(|entry| &entry.0), findings);
    unique(files, "tenant", |file| file.data.tenants.iter().map(|entry| &entry.0), findings);
    unique(files, "variable", |file| file.data.vars.iter().map(|entry| &entry.0), findings);
    unique(files, "type", |file| file.data.types.iter().map(|entry| &entry.0), findings);
    for file in files {
        // `ana` and `user:ana` are different keys and the same member. A plain list may repeat harmlessly.
        for members in file.data.tenants.iter().filter_map(|(_, tenant)| tenant.members.as_ref()) {
            if members.iter().any(|(_, member)| member.roles.len() + member.groups.len() + member.attrs.len() > 0) {
                unique(std::slice::from_ref(file), "member", |_| members.iter().map(|entry| &entry.0), findings);
            }
        }
    }
}

fn check_cycles<'a>(
    files: &'a [Arc<File>],
    what: &str,
    entries: impl Fn(&'a Data) -> Vec<(&'a Name, &'a [Name])>,
    findings: &mut Findings,
) {
    let mut graph = DiGraph::<(&File, &Name, &[Name]), ()>::new();
    let mut nodes: HashMap<&Name, NodeIndex> = HashMap::default();
    for file in files {
        nodes.extend(
            entries(&file.data).into_iter().map(|(name, parents)| (name, graph.add_node((file, name, parents)))),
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
            let names: Vec<String> = cycle.iter().take(20).map(|node| quoted(graph[*node].1)).collect();
            let (file, name, _) = graph[cycle[0]];
            findings.error(file, name.at, || {
                (format!("a {what} cycle: {}", names.join(", ")), "remove one of its links".to_owned())
            });
        }
    }
}

struct Declared<'a> {
    roles: HashSet<&'a str>,
    tenants: HashSet<&'a str>,
    vars: HashMap<&'a str, &'a Value>,
    catalogue: Catalogue<'a>,
    /// The graph and the names of its relations, if it has a model.
    model: Option<(&'a Graph, HashSet<&'a str>)>,
}

impl<'a> Declared<'a> {
    fn new(files: &'a [Arc<File>], graph: Option<&'a Graph>) -> Self {
        let data = || files.iter().map(|file| &file.data);
        Self {
            roles: data().flat_map(|data| &data.roles).map(|(name, _)| name.as_str()).collect(),
            tenants: data().flat_map(|data| &data.tenants).map(|(name, _)| name.as_str()).collect(),
            vars: data().flat_map(|data| &data.vars).map(|(name, value)| (name.as_str(), value)).collect(),
            catalogue: data().flat_map(|data| &data.types).map(|(name, kind)| (name.as_str(), kind)).collect(),
            model: graph.and_then(|graph| Some((graph, graph.relation_names()?.collect()))),
        }
    }

    fn check_file(&self, file: &File, findings: &mut Findings) {
        for role in
            file.data.roles.iter().flat_map(|(_, inherits)| inherits).filter(|role| !self.roles.contains(role.as_str()))
        {
            findings.undefined(
                file,
                role.at,
                "`inherits` names the undefined role",
                role,
                self.roles.iter().copied(),
                "declare it under `roles`",
            );
        }
        if !self.tenants.is_empty() {
            for at in &file.tenantless {
                let hint = "tenants are declared, so add \"tenant\" with its organization, or \"*\" for all of them";
                findings.error(file, *at, || ("a Nile policy does not name its `tenant`".to_owned(), hint.to_owned()));
            }
            for tenant in file
                .policies
                .iter()
                .filter_map(|policy| policy.tenant.as_ref())
                .filter(|name| !self.tenants.contains(name.as_str()))
            {
                findings.undefined(
                    file,
                    tenant.at,
                    "undeclared tenant",
                    tenant,
                    self.tenants.iter().copied(),
                    "declare it under `tenants`",
                );
            }
        }
        for condition in file.relationships.conditions() {
            self.check_condition(condition, Reading::default(), file, findings);
        }
        file.policies.iter().for_each(|policy| policy.walk(&mut |policy| self.check_policy(policy, file, findings)));
    }

    fn check_policy(&self, policy: &Policy, file: &File, findings: &mut Findings) {
        for modifier in &policy.modifiers {
            self.check_condition(&modifier.condition, policy.reading, file, findings);
        }
        for rule in &policy.rules {
            catalogue::check_rule(&self.catalogue, rule, file, findings);
            rule.selectors
                .iter()
                .for_each(|selector| selector.each_path(&mut |path| self.check_var(path, file, findings)));
            for condition in rule.conditions() {
                self.check_condition(condition, policy.reading, file, findings);
                self.check_relations(condition, rule, file, findings);
            }
        }
    }

    fn var(&self, path: &Path) -> Option<&Value> {
        let (name, keys) = path.keys.split_first().filter(|_| path.root == Root::Vars)?;
        self.vars.get(name.as_str())?.at(keys)
    }

    fn check_var(&self, path: &Placed<Path>, file: &File, findings: &mut Findings) {
        if path.root == Root::Vars && self.var(path).is_none() {
            findings.undefined(
                file,
                path.at,
                "undefined variable",
                &path.keys.join("."),
                self.vars.keys().copied(),
                "define it under `vars`",
            );
        }
    }

    fn check_condition(&self, condition: &Condition, reading: Reading, file: &File, findings: &mut Findings) {
        condition.each_path(&mut |path| self.check_var(path, file, findings));
        condition.walk(&mut |condition| {
            let Condition::Compare(operator, operands) = condition else { return };
            for (side, operand) in operands.iter().enumerate() {
                if let Operand::Attr { path, .. } = operand
                    && let Some(value) = self.var(path).filter(|value| !matches!(value, Value::Null))
                    && let Some((message, hint)) = operator.objection(side, value, reading)
                {
                    findings.error(file, path.at, || (format!("{message}, from `{}`", path.item), hint.to_owned()));
                }
            }
        });
    }

    fn check_relations(&self, condition: &Condition, rule: &Rule, file: &File, findings: &mut Findings) {
        let Some((graph, relations)) = &self.model else { return };
        condition.walk(&mut |condition| {
            let Condition::Related(related) = condition else { return };
            let relation = &related.relation;
            let lacks = |glob: &Placed<Glob>| matches!(&glob.item, Glob::Exact(kind) if graph.lacks(kind, relation));
            if !relations.contains(relation.as_str()) {
                findings.undefined(
                    file,
                    relation.at,
                    "the model has no relation",
                    relation,
                    relations.iter().copied(),
                    "define it in the .fga file",
                );
            } else if related.resource.is_none()
                && rule.types.iter().all(lacks)
                && findings.warnings.len() < MAX_DIAGNOSTICS
            {
                let message = format!(
                    "none of this rule's types has the relation {}, so the test is always false",
                    quoted(relation)
                );
                findings.warnings.push(
                    file.error(relation.at, message, "define it for the type, or name a `resource` in `rel`")
                        .into_warning(),
                );
            }
        });
    }
}
