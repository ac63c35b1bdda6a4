//! The formula for "allowed", over literals.

use super::Encoder;
use crate::analysis::formula::{Fact, Formula, Logic};
use crate::analysis::logic::{Input, Lit, Operation, Sort, Sorts};
use crate::engine::program::{Policy, Rule, RuleId};
use crate::model::expr::{Expr, Function, Root};
use crate::model::policy::{Audience, Entity, Glob, any_matches};
use crate::model::source::{Name, Placed};
use crate::model::text::Text;
use crate::model::value::Value;

/// A type and an action that the request is taken to have, as far as rules and `targets` name them.
#[derive(Clone, Copy, Default)]
pub struct Fixed<'a> {
    pub kind: Option<&'a str>,
    pub action: Option<&'a str>,
}

#[derive(Clone, Copy)]
pub struct Allowed<'e, 'a> {
    pub encoder: &'e Encoder<'a>,
    pub fixed: Fixed<'e>,
    /// One obligation for the caller, which the search chooses, counts as unmet.
    pub refuses_one: bool,
}

impl<'a> Encoder<'a> {
    pub fn formula(&self) -> Allowed<'_, 'a> {
        Allowed {
            encoder: self,
            fixed: Fixed::default(),
            refuses_one: false,
        }
    }

    pub fn is_named(&self, root: Root, name: &str) -> Lit {
        self.circuit
            .equal(self.circuit.part(root), self.circuit.constant(name))
    }

    pub fn is_subject_among<'s>(&self, subjects: impl Iterator<Item = &'s Entity>) -> Lit {
        self.stored.is_subject_among(subjects)
    }

    /// An empty list is no constraint, here and below.
    fn matches_any(&self, root: Root, globs: &[Placed<Glob>]) -> Lit {
        let circuit = self.circuit;
        let matches = |glob: &Placed<Glob>| match &glob.item {
            Glob::Any => Lit::TRUE,
            Glob::Exact(name) => self.is_named(root, name),
            Glob::Prefix(prefix) => {
                let args = [circuit.part(root), circuit.constant(prefix.as_str())];
                circuit.is(
                    circuit.computed(Operation::Total(Function::StartsWith), &args, Sorts::BOOL),
                    Sort::True,
                )
            }
        };
        circuit.any(
            [globs.is_empty().into()]
                .into_iter()
                .chain(globs.iter().map(matches)),
        )
    }

    fn has_any(&self, root: Root, names: &[Name]) -> Lit {
        self.circuit.any(
            [names.is_empty().into()]
                .into_iter()
                .chain(names.iter().map(|name| self.stored.has(root, name))),
        )
    }

    /// Whether the subject is named in it, and whether it is in it in any way.
    fn is_in(&self, audience: &Audience) -> [Lit; 2] {
        let is_named = self.is_subject_among(audience.subjects.iter().map(|subject| &subject.item));
        let names = [
            (Root::SubjectRoles, &audience.roles),
            (Root::SubjectGroups, &audience.groups),
        ];
        let has = names
            .into_iter()
            .flat_map(|(root, names)| names.iter().map(move |name| self.stored.has(root, name)));
        [is_named, self.circuit.any(has.chain([is_named]))]
    }

    /// Whether the policy is assigned to the subject by name, and whether it applies but for its modifiers, actions and types.
    fn assignment(&self, policy: &Policy) -> [Lit; 2] {
        let written = &*policy.written;
        if policy.applicability.is_none() {
            return [Lit::FALSE, Lit::TRUE];
        }
        let find = || {
            let [is_direct, is_assigned] = written
                .assign
                .to
                .as_ref()
                .map_or([Lit::FALSE, Lit::TRUE], |to| self.is_in(to));
            let names = [
                (Root::Tenant, &written.tenant),
                (Root::Application, &written.application),
            ];
            let names = names
                .into_iter()
                .filter_map(|(root, name)| Some(self.is_named(root, name.as_ref()?)));
            let who = [
                is_assigned,
                !self.is_in(&written.assign.except)[1],
                self.has_any(Root::SubjectRoles, &written.targets.roles),
            ];
            [is_direct, self.circuit.all(names.chain(who))]
        };
        *self
            .assignments
            .borrow_mut()
            .entry(written)
            .or_insert_with(find)
    }

    /// Whether an obligation for the caller is the one that the search has chosen.
    fn is_chosen(&self, rule: &'a Rule, place: usize) -> Lit {
        let (circuit, written) = (
            self.circuit,
            &self.snapshot.program.written(rule).obligations[place],
        );
        let chosen = |name: &str| circuit.input(Input::Extra(name.into()));
        let computed = written
            .computed
            .iter()
            .map(|(key, _)| key)
            .zip(&rule.obligations()[place].computed);
        let fixed = || {
            written
                .obligation
                .attrs
                .iter()
                .filter(|(key, _)| written.computed.iter().all(|(own, _)| own != *key))
        };
        let mut keys: Vec<&Text> = computed
            .clone()
            .map(|(key, _)| key)
            .chain(fixed().map(|(key, _)| key))
            .collect();
        keys.sort_unstable();
        let shape = Value::List(
            [&written.obligation.kind]
                .into_iter()
                .chain(keys)
                .cloned()
                .map(Value::Text)
                .collect(),
        );
        let is_value = |key: &Text, value| circuit.equal(chosen(&format!(".{key}")), value);
        let fixed = fixed().map(|(key, value)| is_value(key, circuit.constant(value.clone())));
        let computed = computed.map(|(key, expr)| {
            circuit.any(
                self.cases(expr)
                    .into_iter()
                    .map(|(guard, it)| circuit.all([guard, is_value(key, it)])),
            )
        });
        let is_shaped_so = circuit.equal(chosen("shape"), circuit.constant(&*shape.to_string()));
        circuit.and(written.requirement.is_none().into(), || {
            circuit.all([is_shaped_so].into_iter().chain(fixed).chain(computed))
        })
    }
}

impl<'a> Allowed<'_, 'a> {
    /// `rules` are sorted, and include every rule that could matter.
    pub fn by(mut self, rules: &[RuleId]) -> Lit {
        Formula::new(&self.encoder.snapshot.program, &mut self)
            .directory(rules)
            .allowed
    }

    /// Where the rule and the policies around it all match, or where one of them surely does not.
    pub fn reaches(mut self, rule: &'a Rule, want: bool) -> Lit {
        let program = &self.encoder.snapshot.program;
        let mut parts = vec![
            self.fact(Fact::Covers(rule), want),
            Formula::new(program, &mut self).matches(rule, want),
        ];
        for policy in program.policies_around(rule) {
            parts.push(self.fact(Fact::Applies(policy), want));
            parts.extend(
                policy
                    .applicability
                    .iter()
                    .flat_map(|it| &it.modifiers)
                    .map(|(_, test)| self.evaluates_to(rule, test, want)),
            );
        }
        self.join(parts, want)
    }

    fn names(&self, types: &[Placed<Glob>], actions: &[Placed<Glob>]) -> Lit {
        let parts = [
            (Root::ResourceType, types, self.fixed.kind),
            (Root::Action, actions, self.fixed.action),
        ];
        self.encoder
            .circuit
            .all(parts.into_iter().map(|(root, globs, fixed)| match fixed {
                Some(name) => (globs.is_empty() || any_matches(globs, name)).into(),
                None => self.encoder.matches_any(root, globs),
            }))
    }
}

impl<'a> Logic<'a> for Allowed<'_, 'a> {
    type Set = Lit;

    fn join(&mut self, parts: Vec<Lit>, all: bool) -> Lit {
        if all {
            self.encoder.circuit.all(parts)
        } else {
            self.encoder.circuit.any(parts)
        }
    }

    fn complement(&mut self, set: &Lit) -> Lit {
        !*set
    }

    fn fact(&mut self, fact: Fact<'a>, want: bool) -> Lit {
        let (encoder, circuit) = (self.encoder, self.encoder.circuit);
        let holds = match fact {
            Fact::Covers(rule) => {
                let written = encoder.snapshot.program.written(rule);
                circuit.and(
                    (!written.types.is_empty() && !written.actions.is_empty()).into(),
                    || self.names(&written.types, &written.actions),
                )
            }
            Fact::SubjectFits(rule) => {
                let written = encoder.snapshot.program.written(rule);
                let subject = written.subject.iter().flat_map(|it| {
                    let is_of_type = encoder.matches_any(Root::SubjectType, &it.types);
                    [
                        is_of_type,
                        encoder.has_any(Root::SubjectRoles, &it.roles),
                        encoder.has_any(Root::SubjectGroups, &it.groups),
                    ]
                });
                circuit.all(subject.chain([encoder.has_any(Root::SubjectRoles, &written.roles)]))
            }
            Fact::Applies(policy) => {
                let targets = &policy.written.targets;
                circuit.all([
                    encoder.assignment(policy)[1],
                    self.names(&targets.resources, &targets.actions),
                ])
            }
            Fact::Direct(policy) => encoder.assignment(policy)[0],
            Fact::Outsider(policy) => circuit.and(
                (!policy.guard && policy.written.tenant.is_some()).into(),
                || encoder.stored.is_outsider(),
            ),
        };
        holds.signed(want)
    }

    fn evaluates_to(&mut self, rule: &'a Rule, test: &'a Expr, want: bool) -> Lit {
        self.encoder.test(Some(rule), test).get(want)
    }

    fn is_known(&mut self, rule: &'a Rule, value: &'a Expr) -> Lit {
        let encoder = self.encoder;
        encoder.rule.set(Some(rule));
        let exact = encoder.each(&encoder.cases(value), |term| {
            vec![(encoder.circuit.is_exact(term), term)]
        });
        let is_known = encoder.where_is(&exact, Sorts::PRESENT);
        encoder
            .prover
            .label([is_known; 2], value, Some(encoder.locate(rule)));
        is_known
    }

    fn is_refused(&mut self, rule: &'a Rule, place: usize) -> Lit {
        self.encoder.circuit.and(self.refuses_one.into(), || {
            self.encoder.is_chosen(rule, place)
        })
    }

    fn bounded(&mut self, set: Lit) -> Lit {
        set
    }
}
