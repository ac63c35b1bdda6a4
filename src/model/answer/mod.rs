//! What a caller is told.

mod decision;
mod filter;
mod plan;
mod status;
mod trace;

pub use self::decision::{
    Answer, Change, Decision, Evaluation, EvaluationError, Extras, Reason, Trial, Via,
};
pub use self::filter::{Atom, Filter, PlanOperand, Predicate};
pub use self::plan::{Access, Dialect, Permission, Plan, PlanError, PlanKind, Sql, SqlOptions};
pub use self::status::{Counts, History, Rejection};
pub use self::trace::{Observation, Outcome, Step, StepKind};
