//! Who may do one action to one resource.

use serde::Serialize;

use super::encode::Encoder;
use super::example::{Gist, decide, example, replay};
use super::regions::{ByType, Region};
use super::{Prover, StepBudget, Undecided};
use crate::analysis::formula::{Fact, Logic};
use crate::analysis::logic::{Input, Lit, STRANGER, SearchResult};
use crate::engine::program::{Rule, RuleId};
use crate::engine::{Call, Snapshot};
use crate::model::collections::HashSet;
use crate::model::expr::{Expr, Root};
use crate::model::policy::{DEFAULT_SUBJECT_TYPE, Effect, Entity, RuleRef, any_matches};
use crate::model::request::{InvalidRequest, Request, Resource, Subject};
use crate::model::text::Text;
use crate::model::value::{Map, Value};

const MAX_WAYS: usize = 1_000;

#[derive(Default, Serialize)]
pub struct Who {
    /// Those whom the files know, and who are allowed as the request stands.
    pub subjects: Vec<Permitted>,
    pub ways: Vec<Way>,
    /// If there is any, the ways may be more.
    pub undecided: Vec<Undecided>,
}

#[derive(Serialize)]
pub struct Permitted {
    #[serde(rename = "type")]
    pub kind: Text,
    pub id: Text,
    pub policy_id: String,
    pub rule_id: String,
    pub via: Option<crate::model::answer::Via>,
}

/// What would do for one rule to let someone in. No role or group of it can be spared.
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
    /// One that is allowed in this way.
    pub request: Request,
}

struct Search<'a> {
    prover: &'a Prover<'a>,
    encoder: Encoder<'a>,
    /// The request without a subject. What it leaves out is open.
    given: &'a Request,
    who: Who,
}

pub fn who(
    snapshot: &Snapshot,
    given: &Request,
    budget: &StepBudget<'_>,
) -> Result<Who, InvalidRequest> {
    let asking = |Entity { kind, id }: &Entity| Request {
        subject: Some(Subject {
            kind: kind.clone(),
            id: id.clone(),
            ..Subject::default()
        }),
        ..given.clone()
    };
    let stranger = asking(&Entity::new("", STRANGER));
    let call = Call::new(snapshot, jiff::Timestamp::UNIX_EPOCH);
    let query = call.query(&stranger)?;
    call.decide(&query)?;
    let prover = Prover::new(budget);
    let mut search = Search {
        prover: &prover,
        encoder: Encoder::new(&prover, snapshot, 0),
        given,
        who: Who::default(),
    };
    let known = snapshot.known_subjects();
    for subject in &known {
        // Without a time in the request, one who is allowed only at some times is among the ways.
        if let Some(decision) =
            decide(snapshot, &asking(subject), &StepBudget::endless()).filter(|it| it.allowed)
        {
            let (Entity { kind, id }, policy_id, rule_id) = (
                subject.clone(),
                decision.policy_id.into(),
                decision.rule_id.into(),
            );
            search.who.subjects.push(Permitted {
                kind,
                id,
                policy_id,
                rule_id,
                via: decision.via,
            });
        }
    }
    let (circuit, program) = (&prover.circuit, &snapshot.program);
    let mut rules: Vec<RuleId> =
        ByType::of(snapshot).rules_in(&Region::of_type(&query.resource.kind));
    rules.retain(|id| any_matches(&program.written(program.rule(*id)).actions, query.action));
    let permitted: Vec<Entity> = search
        .who
        .subjects
        .iter()
        .map(|it| Entity::new(&it.kind, &it.id))
        .collect();
    let is_unlisted = !search.encoder.is_subject_among(permitted.iter());
    let goal = circuit.all([
        search.is_as_given(query.resource),
        is_unlisted,
        search.encoder.formula().by(&rules),
    ]);
    for rule in rules
        .iter()
        .map(|id| program.rule(*id))
        .filter(|it| it.effect == Effect::Permit && !program.policy(it.top).guard)
    {
        let first = search.who.ways.len();
        search.ways_by(rule, goal, &known);
        search.who.ways[first..]
            .sort_by_cached_key(|it| (it.subject.clone(), it.roles.clone(), it.groups.clone()));
    }
    Ok(search.who)
}

impl<'a> Search<'a> {
    /// The request says what `given` does, and takes the rest of a stored resource as it stands.
    fn is_as_given(&self, resource: &Resource) -> Lit {
        let (circuit, given) = (&self.prover.circuit, self.given);
        let names = [
            (Root::Action, given.action.as_ref()),
            (Root::ResourceType, Some(&resource.kind)),
            (Root::ResourceId, Some(&resource.id)),
            (Root::Tenant, given.tenant.as_ref()),
            (Root::Application, given.application.as_ref()),
        ];
        let names = names.into_iter().filter_map(|(root, name)| {
            Some(
                self.encoder
                    .is_named(root, name.filter(|it| !it.is_empty())?),
            )
        });
        let stored = self
            .encoder
            .snapshot
            .data
            .resources
            .get(0, &resource.kind, &resource.id);
        let maps = [
            (Root::ResourceAttrs, &resource.attrs),
            (Root::Tags, &resource.tags),
        ]
        .map(|(root, sent)| {
            let unsent = stored
                .iter()
                .flat_map(|it| it.map(root).iter())
                .map(|(key, _)| (key.into(), Value::Null));
            (root, unsent.collect::<Map>().overlaid(sent))
        });
        let maps = maps
            .iter()
            .map(|(root, map)| (*root, map))
            .chain([(Root::Context, &given.context)]);
        let entries =
            maps.flat_map(|(root, map)| map.iter().map(move |(key, value)| (root, key, value)));
        circuit.all(names.chain(entries.map(|(root, key, value)| {
            let is_now = root == Root::Context && key == "now";
            let term = if is_now {
                circuit.input(Input::Now)
            } else {
                circuit.child(circuit.part(root), circuit.constant(key.as_str()))
            };
            circuit.equal(term, circuit.constant(value.clone()))
        })))
    }

    /// Whether the example keeps to what was given, and the rule lets it in.
    fn confirm(&self, rule: &Rule, request: &Request) -> Option<Gist> {
        let (snapshot, budget, given) = (
            self.encoder.snapshot,
            self.prover.circuit.budget,
            self.given,
        );
        let (own, wanted) = (request.resource.as_ref()?, given.resource.as_ref()?);
        let keeps = |own: &Map, wanted: &Map| {
            wanted
                .iter()
                .all(|(key, value)| own.get(key).unwrap_or(&Value::Null) == value)
        };
        let is_as_given = (wanted.id.is_empty() || own.id == wanted.id)
            && [
                (&own.attrs, &wanted.attrs),
                (&own.tags, &wanted.tags),
                (&request.context, &given.context),
            ]
            .iter()
            .all(|(a, b)| keeps(a, b))
            && [
                (&request.tenant, &given.tenant),
                (&request.application, &given.application),
            ]
            .iter()
            .all(|(a, b)| b.is_none() || a == b);
        // Made smaller, an example for `service:ana` would be one for `user:ana`, who is listed already.
        let subject = request.subject.as_ref()?;
        if self
            .who
            .subjects
            .iter()
            .any(|it| it.kind == subject.kind() && it.id == subject.id)
        {
            return None;
        }
        let request = Request {
            relationships: [&request.relationships[..], &given.relationships].concat(),
            ..request.clone()
        };
        replay(snapshot, &request, budget, |call, query| {
            let mut has_matched = false;
            let decision = call
                .decide_covering(query, |it| {
                    has_matched |= it == snapshot.program.key_of(rule)
                })
                .ok()?;
            (is_as_given && has_matched && decision.allowed).then(|| Gist::of(&[]))
        })
    }

    /// First those for a stranger, and then those that need a certain subject.
    fn ways_by(&mut self, rule: &'a Rule, goal: Lit, known: &[Entity]) {
        let (circuit, snapshot) = (&self.prover.circuit, self.encoder.snapshot);
        let around = snapshot.program.policies_around(rule).into_iter();
        let is_member = circuit
            .all(around.map(|policy| self.encoder.formula().fact(Fact::Outsider(policy), false)));
        let mut solver = self.prover.solver(circuit.all([
            goal,
            is_member,
            self.encoder.formula().reaches(rule, true),
        ]));
        solver.prefer(
            self.encoder
                .is_named(Root::SubjectType, DEFAULT_SUBJECT_TYPE),
        );
        solver.prefer(!self.encoder.is_subject_among(known.iter()));
        let mut listed = HashSet::default();
        loop {
            let outcome = solver.example(|values| {
                example(circuit, values, &[snapshot], &|request| {
                    self.confirm(rule, request)
                })
            });
            let request = match outcome {
                SearchResult::Found(request) if self.who.ways.len() < MAX_WAYS => request,
                SearchResult::Impossible(_) => return,
                SearchResult::Found(_) => {
                    return self.give_up(Undecided {
                        why: format!("the list stops at {MAX_WAYS} ways"),
                        test: None,
                        rule: None,
                    });
                }
                SearchResult::Undecided(obstacle) => {
                    return self.give_up(self.prover.undecided(obstacle));
                }
            };
            let Subject {
                kind,
                id,
                roles,
                groups,
                ..
            } = request.subject.clone().unwrap_or_default();
            let subject = Entity::new(
                if kind.is_empty() {
                    DEFAULT_SUBJECT_TYPE
                } else {
                    &kind
                },
                &id,
            );
            // An id that the rules do not single out only has to fit a pattern or an attribute.
            let is_singled_out = known.binary_search(&subject).is_ok()
                || id != STRANGER && circuit.has_constant(&id);
            let sent = [
                (Root::SubjectRoles, &roles[..]),
                (Root::SubjectGroups, &groups[..]),
            ];
            let sent = sent.into_iter().flat_map(|(root, names)| {
                names.iter().map(move |it| {
                    circuit.member(circuit.part(root), circuit.constant(it.as_str()))
                })
            });
            // Made smaller, the same id under another type may have become a way that is listed already.
            let is_repeat = !listed.insert((
                roles.clone(),
                groups.clone(),
                is_singled_out.then(|| subject.clone()),
            ));
            let is_made_up =
                |name: &Text, known: &[Text]| !known.contains(name) && !circuit.has_constant(name);
            let has_made_up_type = !kind.is_empty() && is_made_up(&kind, &[]);
            let has_made_up_name = roles.iter().any(|it| is_made_up(it, snapshot.role_names()))
                || groups
                    .iter()
                    .any(|it| is_made_up(it, snapshot.group_names()));
            let is_that_subject = match is_repeat || has_made_up_type {
                true => self.encoder.is_named(Root::SubjectId, &id),
                false => self.encoder.is_subject_among([&subject].into_iter()),
            };
            solver.require(!circuit.all(sent.chain(is_singled_out.then_some(is_that_subject))));
            if is_repeat {
                continue;
            }
            let written = snapshot.program.written(rule);
            let tests: Vec<Expr> = written
                .patterns
                .iter()
                .chain(&written.condition)
                .cloned()
                .collect();
            let condition = (!tests.is_empty())
                .then(|| Expr::joined(crate::model::expr::Op::All, tests, written.at).printed(300));
            let (subject, rule) = (
                is_singled_out.then(|| subject.to_string()),
                self.encoder.locate(rule),
            );
            self.who.ways.push(Way {
                subject,
                roles: roles.into_vec(),
                groups,
                rule: rule.clone(),
                condition: condition.clone(),
                request,
            });
            if has_made_up_name {
                let why = "any role or group that fits the condition would do, and one is shown"
                    .to_owned();
                return self.give_up(Undecided {
                    why,
                    test: condition,
                    rule: Some(rule),
                });
            }
        }
    }

    fn give_up(&mut self, undecided: Undecided) {
        self.who
            .undecided
            .extend((!self.who.undecided.contains(&undecided)).then_some(undecided));
    }
}
