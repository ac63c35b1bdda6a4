//! Who may do one action to one resource.
//!
//! The subjects that the files know are simply decided, one by one. Everyone else is found by model
//! enumeration with blocking clauses. For each permit, the solver finds a request that it lets in,
//! say one that shrinks to the role `editor`. That is listed as a *way*, and "has the role
//! `editor`" is ruled out. This repeats until the solver proves that no other way is left.

use serde::Serialize;

use super::encode::Encoder;
use super::example::{Rationale, confirmed_example, decide, replay};
use super::prover::Prover;
use super::regions::{Region, RulesByType};
use super::undecided::Undecided;
use crate::analysis::formula::{Fact, Logic};
use crate::analysis::logic::{Input, Lit, STRANGER, SearchResult, Solver, StepBudget};
use crate::engine::program::Rule;
use crate::engine::{Call, Snapshot};
use crate::model::answer::Via;
use crate::model::collections::HashSet;
use crate::model::expr::{Expr, Op, Root};
use crate::model::policy::{DEFAULT_SUBJECT_TYPE, Effect, Entity, RuleRef, any_matches};
use crate::model::request::{InvalidRequest, Request, Resource, Subject};
use crate::model::text::Text;
use crate::model::value::{Map, Value};

const MAX_WAYS: usize = 1_000;
/// How much of a rule's condition a way quotes.
const MAX_CONDITION_LENGTH: usize = 300;

/// Everyone who may make a request.
#[derive(Serialize)]
pub struct Who {
    /// Those whom the files know, and who are allowed as the request stands.
    pub subjects: Vec<Permitted>,
    /// How anyone else could be allowed.
    pub ways: Vec<Way>,
    /// Unless this is empty, there may be more ways than are listed.
    pub undecided: Vec<Undecided>,
}

/// A known subject, and the rule that lets it in.
#[derive(Serialize)]
pub struct Permitted {
    #[serde(rename = "type")]
    pub kind: Text,
    pub id: Text,
    pub policy_id: String,
    pub rule_id: String,
    pub via: Option<Via>,
}

/// What is enough for one rule to let someone in. None of its roles or groups can be spared.
#[derive(Serialize)]
pub struct Way {
    /// `None` for anyone.
    pub subject: Option<String>,
    pub roles: Vec<Text>,
    pub groups: Vec<Text>,
    #[serde(flatten)]
    pub rule: RuleRef,
    /// The rule's patterns and condition.
    pub condition: Option<String>,
    /// A request that is allowed in this way.
    pub request: Request,
}

/// `given` is the request without a subject. Whatever else it leaves out may be anything.
pub fn who(
    snapshot: &Snapshot,
    given: &Request,
    budget: &StepBudget<'_>,
) -> Result<Who, InvalidRequest> {
    // One trial decision shows whether the request is valid.
    let trial = asked_by(&Entity::new("", STRANGER), given);
    let call = Call::new(snapshot, jiff::Timestamp::UNIX_EPOCH);
    let query = call.query(&trial)?;
    call.decide(&query)?;

    let prover = Prover::new(budget);
    let known = snapshot.known_subjects();
    let mut search = WaySearch {
        prover: &prover,
        encoder: Encoder::new(&prover, snapshot),
        given,
        known: &known,
        who: Who {
            subjects: permitted(snapshot, given, &known),
            ways: Vec::new(),
            undecided: Vec::new(),
        },
    };

    let program = &snapshot.program;
    let mut rules = RulesByType::of(snapshot).rules_in(&Region::of_type(&query.resource.kind));
    rules.retain(|id| any_matches(&program.written(program.rule(*id)).actions, query.action));
    let is_unlisted = !search.is_listed();
    let goal = prover.circuit.all([
        search.is_as_given(query.resource),
        is_unlisted,
        search.encoder.rules().allowed_by(&rules),
    ]);
    for id in rules {
        let rule = program.rule(id);
        // A guard's permit lets nobody in.
        if rule.effect != Effect::Permit || program.policy(rule.top).guard {
            continue;
        }
        let first = search.who.ways.len();
        if let Err(undecided) = search.add_ways(rule, goal) {
            undecided.add_to(&mut search.who.undecided);
        }
        search.who.ways[first..]
            .sort_by_cached_key(|way| (way.subject.clone(), way.roles.clone(), way.groups.clone()));
    }
    Ok(search.who)
}

fn asked_by(subject: &Entity, given: &Request) -> Request {
    let subject = Subject {
        kind: subject.kind.clone(),
        id: subject.id.clone(),
        ..Subject::default()
    };
    Request {
        subject: Some(subject),
        ..given.clone()
    }
}

/// Those of `known` who are allowed. If the request gives no time, someone whose decision depends
/// on the time is left for the ways.
fn permitted(snapshot: &Snapshot, given: &Request, known: &[Entity]) -> Vec<Permitted> {
    let mut permitted = Vec::new();
    for subject in known {
        if let Some(decision) = decide(snapshot, &asked_by(subject, given), &StepBudget::endless())
            && decision.allowed
        {
            permitted.push(Permitted {
                kind: subject.kind.clone(),
                id: subject.id.clone(),
                policy_id: decision.policy_id.into(),
                rule_id: decision.rule_id.into(),
                via: decision.via,
            });
        }
    }
    permitted
}

/// What an example needs of its subject. It tells one way of a rule from another.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Credentials {
    /// `None` if the rules do not single the subject out. Its id then only has to fit a pattern or
    /// an attribute.
    subject: Option<Entity>,
    roles: Vec<Text>,
    groups: Vec<Text>,
}

struct WaySearch<'a> {
    prover: &'a Prover<'a>,
    encoder: Encoder<'a>,
    given: &'a Request,
    /// The subjects that the files know, sorted.
    known: &'a [Entity],
    who: Who,
}

impl<'a> WaySearch<'a> {
    /// Whether the subject is one of [`Who::subjects`].
    fn is_listed(&self) -> Lit {
        let subjects = self.who.subjects.iter();
        let listed: Vec<Entity> = subjects
            .map(|subject| Entity::new(&subject.kind, &subject.id))
            .collect();
        self.encoder.is_subject_among(listed.iter())
    }

    /// Whether the request says all that `given` does, and overrides nothing else that is stored
    /// about the resource.
    fn is_as_given(&self, resource: &Resource) -> Lit {
        let given = self.given;
        let names = [
            (Root::Action, given.action.as_ref()),
            (Root::ResourceType, Some(&resource.kind)),
            (Root::ResourceId, Some(&resource.id)),
            (Root::Tenant, given.tenant.as_ref()),
            (Root::Application, given.application.as_ref()),
        ];
        let has_names = names.into_iter().filter_map(|(root, name)| match name {
            Some(name) if !name.is_empty() => Some(self.encoder.is_named(root, name)),
            _ => None,
        });
        let attrs = self.pinned_entries(resource, Root::ResourceAttrs, &resource.attrs);
        let tags = self.pinned_entries(resource, Root::Tags, &resource.tags);
        let maps = [
            (Root::ResourceAttrs, &attrs),
            (Root::Tags, &tags),
            (Root::Context, &given.context),
        ];
        let has_entries = maps.into_iter().flat_map(|(root, map)| {
            map.iter()
                .map(move |(key, value)| self.sends(root, key, value))
        });
        self.prover.circuit.all(has_names.chain(has_entries))
    }

    /// The entries that were `sent`, and a null for each other key that is stored for the resource.
    fn pinned_entries(&self, resource: &Resource, root: Root, sent: &Map) -> Map {
        let stored = self
            .encoder
            .snapshot
            .data
            .resources
            .get(0, &resource.kind, &resource.id);
        let unsent: Map = stored
            .iter()
            .flat_map(|record| record.map(root).iter())
            .map(|(key, _)| (key.into(), Value::Null))
            .collect();
        unsent.overlaid(sent)
    }

    /// Whether the request itself has this value under a key.
    fn sends(&self, root: Root, key: &str, value: &Value) -> Lit {
        let circuit = &self.prover.circuit;
        let term = if root == Root::Context && key == "now" {
            circuit.input(Input::Now)
        } else {
            circuit.child(circuit.part(root), circuit.constant(key))
        };
        circuit.equal(term, circuit.constant(value.clone()))
    }

    /// Lists the ways in which `rule` lets someone in where `goal` is true. An error says why the
    /// list may be incomplete.
    fn add_ways(&mut self, rule: &'a Rule, goal: Lit) -> Result<(), Box<Undecided>> {
        let circuit = &self.prover.circuit;
        let snapshot = self.encoder.snapshot;
        let mut solver = self.solver(rule, goal);
        let mut listed = HashSet::default();
        loop {
            let confirm = |request: &Request| self.confirm(rule, request);
            let request = match solver
                .example(|values| confirmed_example(circuit, values, &[snapshot], &confirm))
            {
                SearchResult::Found(request) => request,
                SearchResult::Impossible(_) => return Ok(()),
                SearchResult::Undecided(obstacle) => {
                    return Err(self.prover.explain(obstacle).into());
                }
            };
            if self.who.ways.len() >= MAX_WAYS {
                let why = format!("the list stops at {MAX_WAYS} ways");
                return Err(Box::new(Undecided {
                    why,
                    test: None,
                    rule: None,
                }));
            }

            let subject = request.subject.clone().unwrap_or_default();
            let credentials = self.credentials(&subject);
            // After shrinking, the same id under another type may be a way that is listed already.
            let is_repeat = !listed.insert(credentials.clone());
            // This must be asked before the blocking clause puts these names into the circuit.
            let has_made_up_name = self.has_made_up_name(&credentials);
            let is_that_subject = if is_repeat || self.has_made_up_type(&subject) {
                self.encoder.is_named(Root::SubjectId, &subject.id)
            } else {
                self.encoder
                    .is_subject_among([&entity_of(&subject)].into_iter())
            };
            solver.require(!self.presents(&credentials, is_that_subject));
            if is_repeat {
                continue;
            }

            let way = self.way(rule, credentials, request);
            if has_made_up_name {
                // There would be no end of such names.
                let undecided = Undecided {
                    why: "any role or group that fits the condition would do, and one is shown"
                        .to_owned(),
                    test: way.condition.clone(),
                    rule: Some(way.rule.clone()),
                };
                self.who.ways.push(way);
                return Err(undecided.into());
            }
            self.who.ways.push(way);
        }
    }

    /// A search for requests that `rule` lets in. It finds those of a stranger first, and then
    /// those that need a certain subject.
    fn solver(&self, rule: &'a Rule, goal: Lit) -> Solver<'a> {
        let encoder = &self.encoder;
        let circuit = encoder.circuit;
        let policies = encoder.snapshot.program.policies_around(rule).into_iter();
        let is_member =
            circuit.all(policies.map(|policy| encoder.rules().fact(Fact::Outsider(policy), false)));
        let matches = encoder.rules().reaches(rule, true);
        let mut solver = self.prover.solver(circuit.all([goal, is_member, matches]));
        solver.prefer(encoder.is_named(Root::SubjectType, DEFAULT_SUBJECT_TYPE));
        solver.prefer(!encoder.is_subject_among(self.known.iter()));
        solver
    }

    /// Accepts an example that keeps to what was given, and that `rule` lets in. The rationale is
    /// empty, since it does not matter which rule the decision names.
    fn confirm(&self, rule: &Rule, request: &Request) -> Option<Rationale> {
        let snapshot = self.encoder.snapshot;
        let is_as_given = keeps_to(request, self.given)?;
        // Shrinking would turn an example for `service:ana` into one for `user:ana`, who may be
        // listed already.
        let subject = request.subject.as_ref()?;
        let is_subject =
            |listed: &Permitted| listed.kind == subject.kind() && listed.id == subject.id;
        if self.who.subjects.iter().any(is_subject) {
            return None;
        }
        let request = Request {
            relationships: [&request.relationships[..], &self.given.relationships].concat(),
            ..request.clone()
        };
        let wanted = snapshot.program.key_of(rule);
        replay(
            snapshot,
            &request,
            self.prover.circuit.budget,
            |call, query| {
                let mut has_matched = false;
                let decision = call
                    .decide_covering(query, |matched| has_matched |= matched == wanted)
                    .ok()?;
                (is_as_given && has_matched && decision.allowed).then(Rationale::default)
            },
        )
    }

    fn credentials(&self, subject: &Subject) -> Credentials {
        let entity = entity_of(subject);
        let is_in_a_rule = subject.id != STRANGER && self.prover.circuit.has_constant(&subject.id);
        let is_singled_out = is_in_a_rule || self.known.binary_search(&entity).is_ok();
        Credentials {
            subject: is_singled_out.then_some(entity),
            roles: subject.roles.to_vec(),
            groups: subject.groups.clone(),
        }
    }

    /// Whether the solver invented a role or a group, which neither the data nor a formula has.
    fn has_made_up_name(&self, credentials: &Credentials) -> bool {
        let snapshot = self.encoder.snapshot;
        let any_made_up = |names: &[Text], known: &[Text]| {
            names
                .iter()
                .any(|name| !known.contains(name) && !self.prover.circuit.has_constant(name))
        };
        any_made_up(&credentials.roles, snapshot.role_names())
            || any_made_up(&credentials.groups, snapshot.group_names())
    }

    fn has_made_up_type(&self, subject: &Subject) -> bool {
        !subject.kind.is_empty() && !self.prover.circuit.has_constant(&subject.kind)
    }

    /// Whether a request presents at least these credentials. `is_that_subject` counts only if they
    /// name a subject.
    fn presents(&self, credentials: &Credentials, is_that_subject: Lit) -> Lit {
        let circuit = &self.prover.circuit;
        let sends = |root: Root, name: &Text| {
            circuit.member(circuit.part(root), circuit.constant(name.as_str()))
        };
        let roles = credentials
            .roles
            .iter()
            .map(|role| sends(Root::SubjectRoles, role));
        let groups = credentials
            .groups
            .iter()
            .map(|group| sends(Root::SubjectGroups, group));
        let subject = credentials.subject.is_some().then_some(is_that_subject);
        circuit.all(roles.chain(groups).chain(subject))
    }

    fn way(&self, rule: &Rule, credentials: Credentials, request: Request) -> Way {
        let written = self.encoder.snapshot.program.written(rule);
        let tests: Vec<Expr> = written
            .patterns
            .iter()
            .chain(&written.condition)
            .cloned()
            .collect();
        let condition = if tests.is_empty() {
            None
        } else {
            Some(Expr::joined(Op::All, tests, written.at).printed(MAX_CONDITION_LENGTH))
        };
        Way {
            subject: credentials.subject.as_ref().map(Entity::to_string),
            roles: credentials.roles,
            groups: credentials.groups,
            rule: self.encoder.locate(rule),
            condition,
            request,
        }
    }
}

fn entity_of(subject: &Subject) -> Entity {
    Entity::new(subject.kind(), &subject.id)
}

/// Whether an example still says all that `given` does. `None` if either lacks a resource.
fn keeps_to(example: &Request, given: &Request) -> Option<bool> {
    let resource = example.resource.as_ref()?;
    let given_resource = given.resource.as_ref()?;
    let keeps_entries = |map: &Map, given: &Map| {
        given
            .iter()
            .all(|(key, value)| map.get(key).unwrap_or(&Value::Null) == value)
    };
    let keeps_name = |name: &Option<Text>, given: &Option<Text>| given.is_none() || name == given;
    Some(
        (given_resource.id.is_empty() || resource.id == given_resource.id)
            && keeps_entries(&resource.attrs, &given_resource.attrs)
            && keeps_entries(&resource.tags, &given_resource.tags)
            && keeps_entries(&example.context, &given.context)
            && keeps_name(&example.tenant, &given.tenant)
            && keeps_name(&example.application, &given.application),
    )
}
