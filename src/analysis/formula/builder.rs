//! The state of a formula while it is built, and the sets that pass from one level to the next.

use super::logic::{Fact, Logic};
use crate::engine::program::{Program, Rule, RuleId};
use crate::model::expr::Expr;

/// Builds sets of requests for the rules of one program, in the logic `L`.
pub struct Formula<'a, 'l, L> {
    pub(super) program: &'a Program,
    pub(super) logic: &'l mut L,
    /// For the top-level policy that is being worked through.
    pub(super) notes: Notes,
    /// The permits so far that have obligations and may match.
    pub(super) obliging: Vec<RuleId>,
}

/// What a rule or a policy contributes to a decision, as four sets of requests.
///
/// All but `permit` hold where the rule or policy does nothing. That way round, they can be
/// combined without taking a complement.
pub(super) struct Yields<S> {
    /// It permits.
    pub permit: S,
    /// It does not deny.
    pub not_denied: S,
    /// It brings no obligation that is unmet.
    pub obligations_met: S,
    /// None of its permits covers the request. A guard lets such a request pass.
    pub uncovered: S,
}

impl<S: From<bool>> Yields<S> {
    /// What a rule or a policy yields if it applies to no request.
    pub fn nothing() -> Self {
        Self {
            permit: false.into(),
            not_denied: true.into(),
            obligations_met: true.into(),
            uncovered: true.into(),
        }
    }
}

/// The first rule of each sort in one top-level policy, from which an answer's reason is chosen.
#[derive(Default)]
pub(super) struct Notes {
    /// A permit that covers some request, whether or not it matches.
    pub covering: Option<RuleId>,
    /// A permit that matches every request.
    pub certain_permit: Option<RuleId>,
    /// A permit that may match.
    pub possible_permit: Option<RuleId>,
    /// A deny that denies every request.
    pub certain_deny: Option<RuleId>,
    pub unmet: Option<UnmetObligation>,
}

/// A permit with an obligation that may be unmet.
#[derive(Clone, Copy)]
pub struct UnmetObligation {
    pub rule: RuleId,
    /// What the caller could do about it, such as `mfa`. It may be empty.
    pub challenge: &'static str,
}

impl<'a, 'l, L: Logic<'a>> Formula<'a, 'l, L> {
    pub fn new(program: &'a Program, logic: &'l mut L) -> Self {
        Self {
            program,
            logic,
            notes: Notes::default(),
            obliging: Vec::new(),
        }
    }

    pub(super) fn all(&mut self, parts: impl Into<Vec<L::Set>>) -> L::Set {
        self.logic.join(parts.into(), true)
    }

    pub(super) fn any(&mut self, parts: impl Into<Vec<L::Set>>) -> L::Set {
        self.logic.join(parts.into(), false)
    }

    /// The requests for which `fact && tests…` is exactly `want`: all are true, or one is false.
    ///
    /// It looks at no further test once the result is settled.
    pub(super) fn conjunction(
        &mut self,
        fact: Fact<'a>,
        rule: &'a Rule,
        tests: impl Iterator<Item = &'a Expr>,
        want: bool,
    ) -> L::Set {
        let mut so_far = self.logic.fact(fact, want);
        for test in tests {
            if so_far == (!want).into() {
                break;
            }
            let next = self.logic.evaluates_to(rule, test, want);
            so_far = if so_far == want.into() {
                next
            } else {
                self.logic.join(vec![so_far, next], want)
            };
        }
        so_far
    }
}

/// Whether a set is plainly that of all requests.
pub(super) fn is_always<S: PartialEq + From<bool>>(set: &S) -> bool {
    *set == S::from(true)
}

/// Whether a set is plainly empty.
pub(super) fn is_never<S: PartialEq + From<bool>>(set: &S) -> bool {
    *set == S::from(false)
}
