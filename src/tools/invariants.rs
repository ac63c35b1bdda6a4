//! Proving the invariants of suites.

use serde::Serialize;

use crate::analysis::proof::{Effort, StepBudget, Undecided, Verdict, check_invariant};
use crate::engine::{Call, Snapshot, compile_beside};
use crate::model::answer::Decision;
use crate::model::request::Request;
use crate::model::source::Diagnostic;
use crate::model::suite::Suite;
use crate::model::text::Text;

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Finding {
    Proved,
    Broken,
    Undecided,
}

#[derive(Serialize)]
pub struct InvariantResult<'s> {
    pub name: Text,
    pub result: Finding,
    /// One that breaks it, and the answer with its trace.
    pub request: Option<Request>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub decision: Option<Decision<'s>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub undecided: Option<Undecided>,
    pub file: Text,
    pub line: u32,
}

impl InvariantResult<'_> {
    /// Why it fails, in one line.
    pub fn failure(&self) -> Option<String> {
        let broken = self
            .request
            .as_ref()
            .map(|request| format!("this request is allowed: {}", request.to_json()));
        broken.or_else(|| {
            self.undecided
                .as_ref()
                .map(|undecided| format!("it is undecided: {undecided}"))
        })
    }
}

/// The results and the warnings, or else the mistakes in the conditions. Each invariant gets the whole of `effort`.
pub fn check_invariants<'s>(
    snapshot: &'s Snapshot,
    suites: &[Suite],
    effort: Effort<'_>,
) -> Result<(Vec<InvariantResult<'s>>, Vec<Diagnostic>), Vec<Diagnostic>> {
    let (mut results, mut warnings) = (Vec::new(), Vec::new());
    for Suite {
        file, invariants, ..
    } in suites
        .iter()
        .filter(|it| it.invariants.policies.iter().any(|it| !it.rules.is_empty()))
    {
        let beside = compile_beside(snapshot, invariants)?;
        warnings.extend(beside.warnings.iter().cloned());
        for (rule, never) in beside
            .program
            .rules
            .iter()
            .filter_map(|rule| Some((rule, rule.condition.as_ref()?)))
        {
            let at = beside.program.written(rule).at;
            let (result, request, undecided) =
                match check_invariant(snapshot, &beside, never, &StepBudget::new(effort)) {
                    Verdict::Proved => (Finding::Proved, None, None),
                    Verdict::Vacuous => {
                        let (message, hint) = (
                            "`never` is true of no request, so this invariant cannot fail",
                            "look for two tests that exclude each other",
                        );
                        warnings.push(invariants.error(at, message, hint).into_warning());
                        (Finding::Proved, None, None)
                    }
                    Verdict::Broken(request) => (Finding::Broken, Some(*request), None),
                    Verdict::Undecided(undecided) => (Finding::Undecided, None, Some(undecided)),
                };
            let traced = request.clone().map(|request| Request {
                explain: Some(true),
                ..request
            });
            let decision = traced.and_then(|request| {
                Call::new(snapshot, jiff::Timestamp::UNIX_EPOCH)
                    .check(&request)
                    .ok()
            });
            results.push(InvariantResult {
                name: rule.id.clone(),
                result,
                request,
                decision,
                undecided,
                file: file.clone(),
                line: at.line,
            });
        }
    }
    Ok((results, warnings))
}
