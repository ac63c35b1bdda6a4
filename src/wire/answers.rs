//! Answers, from the model to the generated messages and back.
//!
//! The server and the library make the messages. The command line reads them back, so that it
//! prints a server's answer by the same code as one of its own.

use serde::Deserialize;

use super::enums::{via_from_wire, via_to_wire};
use super::v1;
use super::values::{map_from_struct, struct_from_map, value_from_wire, value_to_wire};
use crate::model::answer::{
    Access, Answer, Decision, EvaluationError, Extras, Observation, Outcome, Permission, Plan,
    PlanError, PlanKind, Reason, Sql, Step, StepKind, Trial,
};
use crate::model::policy::Obligation;
use crate::model::value::Value;

/// Clients stop decoding at 100 messages inside one another, and a map in a list costs five.
const MAX_CONDITION_DEPTH: usize = 36;

/// The answer to `Check`. `encode` writes the same without building it.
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
        obligations: convert_all(obligations, obligation_to_wire),
        challenge: challenge.into(),
        errors: convert_all(errors, error_to_wire),
        revision: revision.to_owned(),
        request_id: request_id.to_owned(),
        trace: convert_all(trace, step_to_wire),
        message,
    }
}

pub fn answer_from_wire(response: v1::CheckResponse) -> Answer<'static> {
    let extras = Extras {
        obligations: convert_all(response.obligations, obligation_from_wire),
        challenge: response.challenge.into(),
        errors: convert_all(response.errors, error_from_wire),
        message: response.message,
        trace: convert_all(response.trace, step_from_wire),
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

/// The answer to `TryPolicy`.
pub fn try_response(trial: Trial, revision: &str) -> v1::TryPolicyResponse {
    v1::TryPolicyResponse {
        outcome: trial.outcome.to_wire(),
        policy_id: trial.policy_id.into(),
        rule_id: trial.rule_id.into(),
        challenge: trial.challenge.into(),
        errors: convert_all(trial.errors, error_to_wire),
        trace: convert_all(trial.trace, step_to_wire),
        revision: revision.to_owned(),
    }
}

pub fn trial_from_wire(response: v1::TryPolicyResponse) -> Trial {
    Trial {
        outcome: Outcome::from_wire(response.outcome),
        policy_id: response.policy_id.into(),
        rule_id: response.rule_id.into(),
        challenge: response.challenge.into(),
        errors: convert_all(response.errors, error_from_wire),
        trace: convert_all(response.trace, step_from_wire),
    }
}

impl Permission {
    /// One row of the answer to `ListPermissions`.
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
            errors: convert_all(self.errors, error_to_wire),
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
        errors: convert_all(permission.errors, error_from_wire),
    }
}

/// The answer to `PlanResources`. It is an error if clients could not decode it.
pub fn plan_response(plan: Plan, revision: &str) -> Result<v1::PlanResourcesResponse, PlanError> {
    let condition = match Value::deserialize(plan.condition) {
        Ok(condition) if condition.depth() <= MAX_CONDITION_DEPTH => condition,
        _ => {
            let why = "the plan nests deeper than gRPC clients can decode; flatten the policies";
            return Err(PlanError::Inexpressible(why.to_owned()));
        }
    };
    let Sql {
        sql,
        params,
        named_params,
    } = plan.sql.unwrap_or_default();
    Ok(v1::PlanResourcesResponse {
        kind: plan.kind.to_wire(),
        condition: Some(value_to_wire(&condition)),
        text: plan.text,
        errors: convert_all(plan.errors, error_to_wire),
        obligations: plan.obligations,
        sql,
        params: params.iter().map(value_to_wire).collect(),
        named_params: struct_from_map(&named_params),
        revision: revision.to_owned(),
    })
}

/// A condition that is left out reads as `false`, which allows nothing.
pub fn plan_from_wire(response: v1::PlanResourcesResponse) -> Plan {
    let condition = response
        .condition
        .map_or(Value::Bool(false), value_from_wire);
    let sql = if response.sql.is_empty() {
        None
    } else {
        Some(Sql {
            sql: response.sql,
            params: convert_all(response.params, value_from_wire),
            named_params: map_from_struct(response.named_params),
        })
    };
    Plan {
        kind: PlanKind::from_wire(response.kind),
        condition: condition.to_json(),
        text: response.text,
        errors: convert_all(response.errors, error_from_wire),
        obligations: response.obligations,
        sql,
    }
}

fn convert_all<A, B>(items: Vec<A>, convert: impl Fn(A) -> B) -> Vec<B> {
    items.into_iter().map(convert).collect()
}

fn obligation_to_wire(obligation: Obligation) -> v1::Obligation {
    v1::Obligation {
        r#type: obligation.kind.into(),
        attrs: struct_from_map(&obligation.attrs),
    }
}

fn obligation_from_wire(obligation: v1::Obligation) -> Obligation {
    Obligation {
        kind: obligation.r#type.into(),
        attrs: map_from_struct(obligation.attrs),
    }
}

fn error_to_wire(error: EvaluationError) -> v1::EvaluationError {
    v1::EvaluationError {
        policy_id: error.policy_id.into(),
        rule_id: error.rule_id.into(),
        attribute: error.attribute,
        message: error.message,
    }
}

fn error_from_wire(error: v1::EvaluationError) -> EvaluationError {
    EvaluationError {
        policy_id: error.policy_id.into(),
        rule_id: error.rule_id.into(),
        attribute: error.attribute,
        message: error.message,
    }
}

fn step_to_wire(step: Step) -> v1::TraceStep {
    let observation_to_wire = |Observation { path, value }| v1::Observation { path, value };
    v1::TraceStep {
        depth: step.depth,
        kind: step.kind.to_wire(),
        text: step.text,
        outcome: step.outcome.to_wire(),
        values: convert_all(step.values, observation_to_wire),
        note: step.note,
    }
}

fn step_from_wire(step: v1::TraceStep) -> Step {
    let observation_from_wire = |v1::Observation { path, value }| Observation { path, value };
    Step {
        depth: step.depth,
        kind: StepKind::from_wire(step.kind),
        text: step.text,
        outcome: Outcome::from_wire(step.outcome),
        values: convert_all(step.values, observation_from_wire),
        note: step.note,
    }
}
