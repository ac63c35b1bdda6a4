//! One policy in isolation. It is compiled on its own beside the directory's data, so it touches no snapshot.

use std::sync::Arc;

use super::call::{Call, MAX_TRACE_STEPS};
use super::data_index::DataIndex;
use super::evaluate::{Evaluator, Facts, Tally, Verdict};
use super::index::Breadth;
use super::program::Candidates;
use super::snapshot::tidied;
use super::{Answers, Query, Questions, Snapshot, compile};
use crate::expr::Recorder;
use crate::model::answer::{Extras, Outcome, Step, StepKind, Trial};
use crate::model::data::RelationAnswer;
use crate::model::file::File;
use crate::model::memory::{MemoryBudget, UNLIMITED};
use crate::model::policy::{Assignment, Policy};
use crate::model::request::InvalidRequest;
use crate::model::source::{Diagnostic, Position};
use crate::model::text::{did_you_mean, quoted};

pub enum Candidate<'a> {
    /// A policy of the directory, active or not, top-level or in a set.
    Id(&'a str),
    Draft(&'a File),
}

const UNASSIGNED: &str =
    "it is assigned to nobody yet, so it is tried as if it were assigned to this subject";

/// A policy is tried before it is given to anyone, just as before it is made active.
fn as_if_assigned(policy: &Arc<Policy>) -> Arc<Policy> {
    if !policy.assign.is_nobody() {
        return policy.clone();
    }
    Arc::new(Policy {
        assign: Assignment {
            to: None,
            except: policy.assign.except.clone(),
        },
        ..Policy::clone(policy)
    })
}

impl Snapshot {
    /// A snapshot with this one's data and only the candidate as its policy.
    pub fn isolate(
        &self,
        candidate: Candidate<'_>,
        room: &MemoryBudget<'_>,
    ) -> Result<Self, Vec<Diagnostic>> {
        let policy = match candidate {
            Candidate::Id(id) => self.find(id).map_err(|error| vec![*error])?,
            Candidate::Draft(draft) => self.admit(draft)?,
        };
        let (policy, is_unassigned) = (as_if_assigned(&policy), policy.assign.is_nobody());
        let warning =
            is_unassigned.then(|| Diagnostic::unplaced(".", UNASSIGNED, "").into_warning());
        Ok(Self {
            warnings: Vec::from_iter(warning),
            ..self.with_only(vec![policy], self.files.clone(), room)
        })
    }

    /// A snapshot with this one's data and the policies of a file that is no part of it, and with that file's warnings.
    pub fn beside(&self, file: &File) -> Result<Self, Vec<Diagnostic>> {
        let warnings = tidied(compile::check_draft(&self.files, &self.graph, file));
        if warnings.iter().any(Diagnostic::is_error) {
            return Err(warnings);
        }
        Ok(Self {
            warnings,
            ..self.with_only(file.policies.clone(), self.files.clone(), &UNLIMITED)
        })
    }

    /// A snapshot of these policies, with the data of `files` and this one's graph.
    pub(super) fn with_only(
        &self,
        policies: Vec<Arc<Policy>>,
        files: Vec<Arc<File>>,
        room: &MemoryBudget<'_>,
    ) -> Self {
        let fits = room.claim(files.iter().map(|file| file.table_bytes()).sum());
        let mut data = DataIndex::compile(if fits { &files } else { &[] });
        let (program, index) = compile::program(policies, &files, &mut data, &self.graph, room);
        let (revision, graph, (warnings, roots_read)) = (
            self.revision.clone(),
            self.graph.clone(),
            Default::default(),
        );
        Self {
            revision,
            files,
            warnings,
            counts: self.counts,
            data,
            program,
            index,
            graph,
            gateway: self.gateway.clone(),
            roots_read,
        }
    }

    fn find(&self, id: &str) -> Result<Arc<Policy>, Box<Diagnostic>> {
        let mut all: Vec<&Arc<Policy>> = self.policies().map(|(_, policy)| policy).collect();
        let mut next = 0;
        while let Some(&policy) = all.get(next) {
            if policy.id.item == id {
                return Ok(policy.clone());
            }
            all.extend(&policy.policies);
            next += 1;
        }
        let hint = did_you_mean(id, all.iter().map(|policy| policy.id.as_str()));
        let hint = hint.unwrap_or_else(|| {
            "a policy without an `id` goes by its file's path, less the extension".to_owned()
        });
        Err(Box::new(Diagnostic::unplaced(
            ".",
            format!("there is no policy {}", quoted(id)),
            hint,
        )))
    }

    fn admit(&self, draft: &File) -> Result<Arc<Policy>, Vec<Diagnostic>> {
        let mut errors: Vec<Diagnostic> = draft
            .diagnostics
            .iter()
            .filter(|diagnostic| diagnostic.is_error())
            .cloned()
            .collect();
        errors.extend(
            compile::check_draft(&self.files, &self.graph, draft)
                .into_iter()
                .filter(Diagnostic::is_error),
        );
        // A role's permissions are a policy, and its declaration comes with them.

        match &draft.policies[..] {
            _ if !errors.is_empty() => Err(tidied(errors)),
            [policy] if !draft.data.has_more_than_roles() && !draft.feeds_graph() => {
                Ok(policy.clone())
            }
            _ => Err(vec![draft.error(
                Position::START,
                "a draft must be one policy and nothing else",
                "it is tried with the directory's data",
            )]),
        }
    }
}

impl Call<'_, '_> {
    /// Tries the policy of a snapshot that [`Snapshot::isolate`] made. `answers` are those of a remote checker.
    pub fn trial(
        &self,
        query: &Query<'_>,
        answers: Option<&Answers>,
    ) -> Result<Trial, InvalidRequest> {
        match answers {
            Some(answers) => {
                self.refuse_relationships(query)?;
                Ok(self.with_answers(query, answers, trial))
            }
            None => self.with_local_facts(query, trial),
        }
    }

    /// An author wants to see every test, so these are all that the trace runs into, whether or not they matter.
    pub fn trial_questions(
        &self,
        query: &Query<'_>,
        answers: &Answers,
    ) -> Result<Questions, InvalidRequest> {
        self.refuse_relationships(query)?;
        Ok(self
            .gather(query, answers, RelationAnswer::NotAsked, trial)
            .0)
    }
}

fn trial(facts: &Facts<'_>) -> Trial {
    let program = &facts.snapshot.program;
    let (mut candidates, mut tally) = (Candidates::new(), Tally::default());
    facts.candidates(Breadth::NearMisses, &mut candidates);
    let mut evaluator = Evaluator::new(facts, Recorder::new(MAX_TRACE_STEPS));
    let verdict: Verdict = evaluator.top_level(0, &candidates, &mut tally);
    let mut decision = evaluator.conclude(program, verdict, &tally);
    let mut trace = evaluator.tracer.finish();
    if let (Some(first), Some(warning)) = (trace.first_mut(), facts.snapshot.warnings.first()) {
        first.note = [&warning.message, &first.note]
            .map(String::as_str)
            .join("; ")
            .trim_end_matches("; ")
            .to_owned();
    }
    if candidates.is_empty() {
        let text = format!(
            "a rule covers {} on {}",
            quoted(facts.query.action),
            quoted(&facts.query.resource.kind)
        );
        trace.push(Step {
            depth: 1,
            kind: StepKind::Test,
            text,
            outcome: Outcome::False,
            values: Vec::new(),
            note: String::new(),
        });
    }
    let Extras {
        challenge, errors, ..
    } = decision.take_extras();
    Trial {
        policy_id: program.policy(0).id.clone(),
        outcome: verdict.outcome(),
        rule_id: decision.rule_id.into(),
        challenge,
        errors,
        trace,
    }
}
