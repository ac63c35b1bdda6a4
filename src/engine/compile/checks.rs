//! The mistakes that show only when files are seen together.

use std::cell::RefCell;
use std::sync::Arc;

use super::catalogue::{Catalogue, Entries};
use super::declarations::{check_cycles, check_repeats};
use super::defs::{Defs, MAX_DEF_DEPTH};
use super::findings::Findings;
use super::guards::check_guard;
use super::names::check_names;
use super::relation_names::RelationNames;
use super::stored_values::check_stored_values;
use super::types::{CheckedDefs, Scope, Vars, var};
use crate::engine::data_index::DataIndex;
use crate::expr::suspect::Comparison;
use crate::model::collections::HashSet;
use crate::model::data::{ResourceType, Route, RouteCheck};
use crate::model::expr::{Expr, Op, Path, Root, VariableUse};
use crate::model::file::File;
use crate::model::policy::{Glob, Policy, Rule};
use crate::model::slips::{Slip, SlipCode};
use crate::model::source::{Diagnostic, Name, Placed};
use crate::model::text::{Text, quoted};
use crate::model::value::{Kind, Value};
use crate::relations::Graph;

/// `graph` is `None` if it could not be built.
pub fn check_directory(
    files: &[Arc<File>],
    directory: &DataIndex,
    graph: Option<&Graph>,
) -> Vec<Diagnostic> {
    let mut findings = Findings::new(files);
    check_repeats(files, directory, &mut findings);
    check_cycles(
        files,
        "role",
        |data| {
            data.roles
                .iter()
                .map(|(name, inherits)| (name, &inherits[..]))
                .collect()
        },
        &mut findings,
    );
    check_cycles(
        files,
        "group",
        |data| {
            data.groups
                .iter()
                .map(|(name, group)| (name, &group.groups[..]))
                .collect()
        },
        &mut findings,
    );
    if !files.iter().any(|file| file.incomplete) {
        graph
            .iter()
            .flat_map(|graph| &graph.slips)
            .for_each(|(file, slip)| findings.slip(file, slip));
        let declared = Declared::new(files, graph);
        declared.check_defs(&mut findings);
        files
            .iter()
            .for_each(|file| declared.check_file(file, &mut findings));
        let files: Vec<&File> = files.iter().map(Arc::as_ref).collect();
        check_names(&files, &files, &mut findings);
        check_stored_values(&files, &mut findings);
    }
    findings.finish()
}

/// Holds a draft to what the directory declares. It may reuse an id, since it may be a new version of that policy.
pub fn check_draft(files: &[Arc<File>], graph: &Graph, draft: &File) -> Vec<Diagnostic> {
    let mut findings = Findings::new(files);
    Declared::new(files, Some(graph)).check_file(draft, &mut findings);
    check_names(
        &files
            .iter()
            .map(Arc::as_ref)
            .chain([draft])
            .collect::<Vec<_>>(),
        &[draft],
        &mut findings,
    );
    findings.finish()
}

struct Declared<'a> {
    roles: HashSet<&'a str>,
    tenants: HashSet<&'a str>,
    vars: Vars<'a>,
    catalogue: Catalogue<'a>,
    defs: Defs<'a>,
    checked_defs: RefCell<CheckedDefs<'a>>,
    followed_defs: RefCell<HashSet<(Vec<&'a Glob>, &'a str)>>,
    relations: Option<RelationNames<'a>>,
    /// A variable may be large and used in many places, so each use of one is judged once.
    sound_uses: RefCell<HashSet<&'a VariableUse>>,
    judged_tests: RefCell<HashSet<&'a Expr>>,
}

impl<'a> Declared<'a> {
    fn new(files: &'a [Arc<File>], graph: Option<&'a Graph>) -> Self {
        let data = || files.iter().map(|file| &file.data);
        Self {
            roles: data()
                .flat_map(|data| &data.roles)
                .map(|(name, _)| name.as_str())
                .collect(),
            tenants: data()
                .flat_map(|data| &data.tenants)
                .map(|(name, _)| name.as_str())
                .collect(),
            vars: data()
                .flat_map(|data| &data.vars)
                .map(|(name, value)| (name.as_str(), value))
                .collect(),
            catalogue: data()
                .flat_map(|data| &data.types)
                .map(|(name, kind)| (name.as_str(), kind))
                .collect(),
            relations: graph.map(RelationNames::of),
            defs: Defs::of(files.iter().map(Arc::as_ref)),
            checked_defs: RefCell::default(),
            followed_defs: RefCell::default(),
            sound_uses: RefCell::default(),
            judged_tests: RefCell::default(),
        }
    }

    fn check_defs(&self, findings: &mut Findings) {
        for cycle in &self.defs.cycles {
            let names: Vec<String> = cycle
                .iter()
                .take(20)
                .map(|(_, name)| quoted(name))
                .collect();
            let message = format!("a cycle of defs: {}", names.join(", "));
            findings.error(cycle[0].0, cycle[0].1.at, || {
                (
                    message,
                    "a def cannot use itself, even through others".to_owned(),
                )
            });
        }
        for def in self.defs.too_deep() {
            let message = format!(
                "with the defs that it uses, {} nests deeper than the limit of {MAX_DEF_DEPTH} levels",
                quoted(def.name)
            );
            findings.error(def.file, def.name.at, || {
                (message, "make the chain of defs shorter".to_owned())
            });
        }
    }

    fn check_file(&self, file: &'a File, findings: &mut Findings) {
        let is_declared = |(attribute, kind): &(Text, Kind)| {
            self.catalogue
                .values()
                .any(|declared| declared.kind_of(attribute) == Some(*kind))
        };
        for slip in file
            .slips
            .iter()
            .filter(|slip| !slip.unless_declared.as_ref().is_some_and(is_declared))
        {
            findings.slip(file, slip);
        }
        for role in file
            .data
            .roles
            .iter()
            .flat_map(|(_, inherits)| inherits)
            .filter(|role| !self.roles.contains(role.as_str()))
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
                findings.error(file, *at, || {
                    (
                        "a Nile policy does not name its `tenant`".to_owned(),
                        hint.to_owned(),
                    )
                });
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
        let of_model = file
            .model
            .iter()
            .flat_map(|model| &model.conditions)
            .map(|condition| &condition.body);
        for condition in file.relationships.conditions().chain(of_model) {
            self.scope(&Entries::default(), findings)
                .check(condition, true, file);
            if self.defs.asks_relations(condition) {
                let message = "a relationship's condition cannot use a def that has a `rel`";
                findings.error(file, condition.at, || {
                    (
                        message.to_owned(),
                        "combine relations in the model".to_owned(),
                    )
                });
            }
        }
        for (_, body) in &file.data.defs {
            self.scope(&Entries::default(), findings)
                .check(body, false, file);
            self.check_ids(body, &Rule::default(), file, findings);
            self.relations
                .iter()
                .for_each(|relations| relations.check(body, &Rule::default(), file, findings));
        }
        for mapping in file.data.issuers.iter().flat_map(|issuer| &issuer.mappings) {
            self.scope(&Entries::default(), findings)
                .check_mapping(mapping, file);
        }
        file.data
            .routes
            .iter()
            .for_each(|route| self.check_route(route, file, findings));
        file.variable_uses
            .iter()
            .for_each(|usage| self.check_variable_use(usage, file, findings));
        self.check_variable_tests(file, findings);
        file.policies
            .iter()
            .filter(|policy| policy.guard)
            .for_each(|guard| check_guard(guard, file, findings));
        file.policies.iter().for_each(|policy| {
            policy.walk(&mut |policy| self.check_policy(policy, file, findings))
        });
    }

    /// The catalogue holds a route's action and attributes to its type, as it does a rule's.
    fn check_route(&self, route: &Route, file: &File, findings: &mut Findings) {
        let exact = |name: &Name| [Placed::new(Glob::Exact(name.item.clone()), name.at)].into();
        let as_rule = |check: &RouteCheck| Rule {
            actions: exact(&check.action),
            types: exact(&check.resource_type),
            ..Rule::default()
        };
        let rule = route.check.as_ref().map(as_rule).unwrap_or_default();
        let entries = Entries::of(&self.catalogue, &rule);
        entries.check_actions(&rule, file, findings);
        let mut scope = self.scope(&entries, findings);
        route
            .mappings()
            .iter()
            .for_each(|mapping| scope.check_mapping(mapping, file));
        route
            .headers
            .iter()
            .for_each(|(_, value)| _ = scope.check(value, false, file));
    }

    fn check_policy(&self, policy: &'a Policy, file: &File, findings: &mut Findings) {
        for part in &policy.message {
            self.scope(&Entries::default(), findings)
                .check(part, false, file);
            self.relations
                .iter()
                .for_each(|relations| relations.check(part, &Rule::default(), file, findings));
        }
        for modifier in &policy.modifiers {
            self.scope(&Entries::default(), findings)
                .check(&modifier.condition, true, file);
        }
        for rule in &*policy.rules {
            let entries = Entries::of(&self.catalogue, rule);
            entries.check_actions(rule, file, findings);
            let mut scope = self.scope(&entries, findings);
            rule.tests()
                .for_each(|test| _ = scope.check(test, true, file));
            rule.values()
                .for_each(|value| _ = scope.check(value, false, file));
            for value in rule.values() {
                self.relations
                    .iter()
                    .for_each(|relations| relations.check(value, rule, file, findings));
            }
            for condition in rule.conditions() {
                self.check_ids(condition, rule, file, findings);
                self.check_relations(condition, rule, file, findings);
            }
        }
    }

    /// Follows defs too, each once for a list of types.
    fn check_relations(&self, expr: &Expr, rule: &'a Rule, file: &File, findings: &mut Findings) {
        self.relations
            .iter()
            .for_each(|relations| relations.check(expr, rule, file, findings));
        expr.walk(&mut |part| {
            if let Some(def) = self
                .defs
                .used_at(part)
                .filter(|def| def.asks_relations && def.is_sound())
                && self
                    .followed_defs
                    .borrow_mut()
                    .insert((rule.types.iter().map(|it| &it.item).collect(), def.name))
            {
                self.check_relations(def.body, rule, def.file, findings);
            }
        });
    }

    /// An id is a string in every request, so it equals no number.
    fn check_ids(&self, condition: &Expr, rule: &Rule, file: &File, findings: &mut Findings) {
        let is_numeric = |value: &Value| match value {
            Value::List(items) => items
                .iter()
                .take(1000)
                .any(|item| item.kind() == Kind::Number),
            other => other.kind() == Kind::Number,
        };
        let is_declared_numeric = |key: &str| {
            let is_so = |kind: &&ResourceType| kind.kind_of(key) == Some(Kind::Number);
            rule.types.iter().any(|glob| match &glob.item {
                Glob::Exact(name) => self.catalogue.get(name.as_str()).is_some_and(is_so),
                wide => self
                    .catalogue
                    .iter()
                    .take(100)
                    .any(|(name, kind)| wide.matches(name) && is_so(kind)),
            })
        };
        condition.walk(&mut |part| {
            let Some((_, [left, right])) = part.as_call().filter(|_| !part.is_typed) else {
                return;
            };
            for (side, other) in [(left.bare(), right.bare()), (right.bare(), left.bare())] {
                let Some(id) = side.as_path() else { continue };
                let is_text = id.root.is_always_text()
                    || matches!(id.root, Root::SubjectRoles | Root::SubjectGroups);
                let hint = match &other.op {
                    _ if !is_text => continue,
                    _ if other.as_value().is_some_and(is_numeric) => "put the number in quotes",
                    Op::Attr { path, .. } if self.var(path).is_some_and(is_numeric) => {
                        "put the variable's numbers in quotes"
                    }
                    Op::Attr { path, .. }
                        if path.root == Root::ResourceAttrs
                            && path.keys.len() == 1
                            && is_declared_numeric(&path.keys[0]) =>
                    {
                        "declare the attribute as `string`, and send it as one"
                    }
                    _ => continue,
                };
                let message = format!("`{id}` is always text, and is compared with a number");
                findings.slip(
                    file,
                    &Slip::new(SlipCode::IdAsNumber, side.at, message, hint),
                );
            }
        });
    }

    /// A variable may be large and used in many places, so each test of one is judged once.
    fn check_variable_tests(&self, file: &'a File, findings: &mut Findings) {
        for test in file
            .variable_tests
            .iter()
            .filter(|test| self.judged_tests.borrow_mut().insert(*test))
        {
            let Some(comparison) = Comparison::of(test) else {
                continue;
            };
            let Some(value) = comparison
                .constant
                .as_path()
                .and_then(|path| self.var(path))
            else {
                continue;
            };
            // A stray character has been reported where the variable is written.
            for slip in comparison
                .slips(value, comparison.constant)
                .iter()
                .filter(|it| it.code != SlipCode::StrayCharacter || comparison.is_regex())
            {
                findings.slip(file, slip);
            }
        }
    }

    fn var(&self, path: &Path) -> Option<&Value> {
        var(&self.vars, path)
    }

    fn scope<'s>(&'s self, entries: &'s Entries<'a>, findings: &'s mut Findings) -> Scope<'a, 's> {
        Scope {
            vars: &self.vars,
            entries,
            findings,
            defs: &self.defs,
            checked: &self.checked_defs,
        }
    }

    fn check_variable_use(&self, usage: &'a VariableUse, file: &File, findings: &mut Findings) {
        let VariableUse {
            ref path,
            operator,
            side,
            is_item,
            mode,
        } = *usage;
        let Some(value) = self.var(path).filter(|value| **value != Value::Null) else {
            return;
        };
        if !self.sound_uses.borrow_mut().insert(usage) {
            return;
        }
        let objection = if is_item {
            operator.objection_to_item(value, mode)
        } else {
            operator.objection(side, value, mode)
        };
        if let Some((message, hint)) = objection {
            findings.error(file, path.at, || {
                (format!("{message}, from `{}`", path.item), hint.to_owned())
            });
        }
    }
}
