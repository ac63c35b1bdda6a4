//! Answers, from the model to the generated messages and back.

use serde::Deserialize;

use super::v1;
use super::values::{map_from_struct, struct_from_map, value_from_wire, value_to_wire};
use crate::model::answer::{
    Access, Answer, Decision, EvaluationError, Extras, Observation, Outcome, Permission, Plan,
    PlanError, PlanKind, Reason, Sql, Step, StepKind, Trial, Via,
};
use crate::model::answer::{Counts, History};
use crate::model::policy::Obligation;
use crate::model::source::Diagnostic;
use crate::model::value::Value;

/// Clients stop decoding at 100 messages inside one another, and a map in a list costs five.
const MAX_CONDITION_DEPTH: usize = 36;

/// Conversions between an enum and the generated one with the same variants. What is not known reads as the first.
macro_rules! same_variants {
    ($model:ident, $wire:ty, $fallback:ident, $($variant:ident),+) => {
        impl $model {
            pub(super) fn to_wire(self) -> i32 {
                match self { Self::$fallback => <$wire>::$fallback as i32, $(Self::$variant => <$wire>::$variant as i32),+ }
            }

            fn from_wire(number: i32) -> Self {
                [$(Self::$variant),+].into_iter().find(|variant| variant.to_wire() == number).unwrap_or(Self::$fallback)
            }
        }
    };
}

same_variants!(
    Reason,
    v1::Reason,
    NoMatch,
    Matched,
    ExplicitDeny,
    Indeterminate,
    GuardNotPassed,
    ObligationFailed,
    InvalidRequest,
    InvalidToken
);
same_variants!(
    Outcome,
    v1::Outcome,
    Skipped,
    True,
    False,
    Unknown,
    Permit,
    Deny,
    Nothing
);
same_variants!(
    StepKind,
    v1::trace_step::Kind,
    Test,
    Policy,
    Rule,
    Modifier,
    Obligation,
    Relationship
);
same_variants!(Access, v1::permission::Access, Denied, Allowed, Conditional);
same_variants!(
    PlanKind,
    v1::plan_resources_response::Kind,
    Never,
    Always,
    Conditional
);

pub(super) fn via_parts(via: &Via) -> (v1::via::Kind, &str) {
    match via {
        Via::Direct(name) => (v1::via::Kind::Direct, name),
        Via::Role(name) => (v1::via::Kind::Role, name),
        Via::Group(name) => (v1::via::Kind::Group, name),
        Via::Everyone => (v1::via::Kind::Everyone, ""),
    }
}

fn via_to_wire(via: Via) -> v1::Via {
    let (kind, name) = via_parts(&via);
    v1::Via {
        kind: kind.into(),
        name: name.into(),
    }
}

fn via_from_wire(via: v1::Via) -> Via {
    match via.kind() {
        v1::via::Kind::Direct => Via::Direct(via.name.into()),
        v1::via::Kind::Role => Via::Role(via.name.into()),
        v1::via::Kind::Group => Via::Group(via.name.into()),
        v1::via::Kind::Everyone | v1::via::Kind::Unspecified => Via::Everyone,
    }
}

fn doubt_to_wire(
    EvaluationError {
        policy_id,
        rule_id,
        attribute,
        message,
    }: EvaluationError,
) -> v1::EvaluationError {
    v1::EvaluationError {
        policy_id: policy_id.into(),
        rule_id: rule_id.into(),
        attribute,
        message,
    }
}

fn doubt_from_wire(
    v1::EvaluationError {
        policy_id,
        rule_id,
        attribute,
        message,
    }: v1::EvaluationError,
) -> EvaluationError {
    EvaluationError {
        policy_id: policy_id.into(),
        rule_id: rule_id.into(),
        attribute,
        message,
    }
}

fn step_to_wire(
    Step {
        depth,
        kind,
        text,
        outcome,
        values,
        note,
    }: Step,
) -> v1::TraceStep {
    let values = values
        .into_iter()
        .map(|Observation { path, value }| v1::Observation { path, value })
        .collect();
    v1::TraceStep {
        depth,
        kind: kind.to_wire(),
        text,
        outcome: outcome.to_wire(),
        values,
        note,
    }
}

fn step_from_wire(
    v1::TraceStep {
        depth,
        kind,
        text,
        outcome,
        values,
        note,
    }: v1::TraceStep,
) -> Step {
    let values = values
        .into_iter()
        .map(|v1::Observation { path, value }| Observation { path, value })
        .collect();
    Step {
        depth,
        kind: StepKind::from_wire(kind),
        text,
        outcome: Outcome::from_wire(outcome),
        values,
        note,
    }
}

fn each<A, B>(items: Vec<A>, convert: impl Fn(A) -> B) -> Vec<B> {
    items.into_iter().map(convert).collect()
}

pub fn check_response(
    mut decision: Decision<'_>,
    revision: &str,
    request_id: &str,
) -> v1::CheckResponse {
    let Extras {
        obligations,
        challenge,
        message,
        errors,
        trace,
    } = decision.take_extras();
    v1::CheckResponse {
        allowed: decision.allowed,
        reason: decision.reason.to_wire(),
        policy_id: decision.policy_id.into(),
        rule_id: decision.rule_id.into(),
        via: decision.via.map(via_to_wire),
        obligations: each(obligations, |it| v1::Obligation {
            r#type: it.kind.into(),
            attrs: struct_from_map(&it.attrs),
        }),
        challenge: challenge.into(),
        errors: each(errors, doubt_to_wire),
        revision: revision.to_owned(),
        request_id: request_id.to_owned(),
        trace: each(trace, step_to_wire),
        message,
    }
}

pub fn answer_from_wire(response: v1::CheckResponse) -> Answer<'static> {
    let extras = Extras {
        obligations: each(response.obligations, |it| Obligation {
            kind: it.r#type.into(),
            attrs: map_from_struct(it.attrs),
        }),
        challenge: response.challenge.into(),
        errors: each(response.errors, doubt_from_wire),
        message: response.message,
        trace: each(response.trace, step_from_wire),
    };
    let decision = Decision {
        allowed: response.allowed,
        reason: Reason::from_wire(response.reason),
        policy_id: response.policy_id.into(),
        rule_id: response.rule_id.into(),
        via: response.via.map(via_from_wire),
        extras: Some(extras.into()),
    };
    Answer {
        decision,
        revision: response.revision.into(),
        request_id: response.request_id.into(),
    }
}

pub fn try_response(trial: Trial, revision: &str) -> v1::TryPolicyResponse {
    v1::TryPolicyResponse {
        outcome: trial.outcome.to_wire(),
        policy_id: trial.policy_id.into(),
        rule_id: trial.rule_id.into(),
        challenge: trial.challenge.into(),
        errors: each(trial.errors, doubt_to_wire),
        trace: each(trial.trace, step_to_wire),
        revision: revision.to_owned(),
    }
}

pub fn trial_from_wire(response: v1::TryPolicyResponse) -> Trial {
    Trial {
        outcome: Outcome::from_wire(response.outcome),
        policy_id: response.policy_id.into(),
        rule_id: response.rule_id.into(),
        challenge: response.challenge.into(),
        errors: each(response.errors, doubt_from_wire),
        trace: each(response.trace, step_from_wire),
    }
}

impl Permission {
    pub fn into_wire(self) -> v1::Permission {
        v1::Permission {
            resource_type: self.resource_type.into(),
            action: self.action.into(),
            access: self.access.to_wire(),
            reason: self.reason.to_wire(),
            policy_id: self.policy_id.into(),
            rule_id: self.rule_id.into(),
            via: self.via.map(via_to_wire),
            condition: self.condition,
            challenge: self.challenge.into(),
            errors: each(self.errors, doubt_to_wire),
        }
    }
}

pub fn permission_from_wire(permission: v1::Permission) -> Permission {
    Permission {
        resource_type: permission.resource_type.into(),
        action: permission.action.into(),
        access: Access::from_wire(permission.access),
        reason: Reason::from_wire(permission.reason),
        policy_id: permission.policy_id.into(),
        rule_id: permission.rule_id.into(),
        via: permission.via.map(via_from_wire),
        condition: permission.condition,
        challenge: permission.challenge.into(),
        errors: each(permission.errors, doubt_from_wire),
    }
}

pub fn plan_response(plan: Plan, revision: &str) -> Result<v1::PlanResourcesResponse, PlanError> {
    let condition = Value::deserialize(plan.condition)
        .ok()
        .filter(|condition| condition.depth() <= MAX_CONDITION_DEPTH);
    let too_deep = || {
        PlanError::Inexpressible(
            "the plan nests deeper than gRPC clients can decode; flatten the policies".to_owned(),
        )
    };
    let Sql {
        sql,
        params,
        named_params,
    } = plan.sql.unwrap_or_default();
    Ok(v1::PlanResourcesResponse {
        kind: plan.kind.to_wire(),
        condition: Some(value_to_wire(&condition.ok_or_else(too_deep)?)),
        text: plan.text,
        errors: each(plan.errors, doubt_to_wire),
        obligations: plan.obligations,
        sql,
        params: params.iter().map(value_to_wire).collect(),
        named_params: struct_from_map(&named_params),
        revision: revision.to_owned(),
    })
}

pub fn plan_from_wire(response: v1::PlanResourcesResponse) -> Plan {
    Plan {
        kind: PlanKind::from_wire(response.kind),
        condition: response
            .condition
            .map_or(Value::Bool(false), value_from_wire)
            .to_json(),
        text: response.text,
        errors: each(response.errors, doubt_from_wire),
        obligations: response.obligations,
        sql: (!response.sql.is_empty()).then(|| Sql {
            sql: response.sql,
            params: each(response.params, value_from_wire),
            named_params: map_from_struct(response.named_params),
        }),
    }
}

fn diagnostic_to_wire(diagnostic: &Diagnostic) -> v1::Diagnostic {
    let Diagnostic {
        file,
        line,
        column,
        message,
        hint,
        source_line,
        code,
        ..
    } = diagnostic.clone();
    v1::Diagnostic {
        file,
        line,
        column,
        message,
        hint,
        source_line,
        code: code.unwrap_or_default().into(),
    }
}

pub fn diagnostic_from_wire(
    v1::Diagnostic {
        file,
        line,
        column,
        message,
        hint,
        source_line,
        code,
    }: v1::Diagnostic,
) -> Diagnostic {
    let code = (!code.is_empty()).then(|| code.into());
    Diagnostic {
        line,
        column,
        source_line,
        code,
        ..Diagnostic::unplaced(&file, message, hint)
    }
}

pub fn status_response(
    revision: &str,
    counts: Counts,
    history: &History,
    warnings: &[Diagnostic],
    checker: &str,
) -> v1::GetStatusResponse {
    let time = |time: jiff::Timestamp| prost_types::Timestamp {
        seconds: time.as_second(),
        nanos: time.subsec_nanosecond(),
    };
    let [files, policies, rules, relationships] = [
        counts.files,
        counts.policies,
        counts.rules,
        counts.relationships,
    ]
    .map(|count| count as u32);
    v1::GetStatusResponse {
        revision: revision.to_owned(),
        loaded_at: Some(time(history.loaded_at)),
        counts: Some(v1::Counts {
            files,
            policies,
            rules,
            relationships,
        }),
        warnings: warnings.iter().map(diagnostic_to_wire).collect(),
        errors: history
            .rejection
            .iter()
            .flat_map(|(_, errors)| errors)
            .map(diagnostic_to_wire)
            .collect(),
        rejected_at: history.rejection.as_ref().map(|(at, _)| time(*at)),
        version: env!("CARGO_PKG_VERSION").to_owned(),
        relationship_checker: checker.to_owned(),
    }
}
