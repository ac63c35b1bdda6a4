//! Gathering the obligations of rules.
//!
//! One that has a *requirement* is checked here, and is reported only if it is unmet. Any other is
//! passed on, for the caller to carry out.

use super::facts::Evaluator;
use crate::engine::program::{self, RuleId};
use crate::expr::{Fault, Tracer};
use crate::model::answer::{Outcome, StepKind};
use crate::model::expr::Expr;
use crate::model::policy::{Obligation, RuleObligation};
use crate::model::value::{Truth, ValueRef};

/// The limit on one computed value, since a batch may repeat it in every answer.
const MAX_COMPUTED_BYTES: usize = 64 << 10;

/// What the obligations of some rules come to. Neither list has repeats.
#[derive(Default)]
pub struct Obligations {
    /// Those that sayso cannot check.
    pub for_caller: Vec<Obligation>,
    /// Those whose requirement is false or unknown.
    pub unmet: Vec<Obligation>,
    /// The challenge of the first unmet one.
    pub challenge: Option<Challenge>,
    /// The first rule with a computed value that is unknown.
    pub unknown: Option<RuleId>,
}

/// What the user must do to meet an obligation, and the rule that has the obligation.
#[derive(Clone, Copy)]
pub struct Challenge {
    pub rule: RuleId,
    pub name: &'static str,
}

impl<'a, T: Tracer> Evaluator<'a, T> {
    pub fn obligations(&mut self, rules: &[RuleId]) -> Obligations {
        let program = &self.facts.snapshot.program;
        let mut gathered = Obligations::default();
        for &id in rules {
            let rule = program.rule(id);
            self.facts.current_rule.set(Some(rule.source()));
            let as_written = &program.written(rule).obligations;
            for (compiled, written) in rule.obligations().iter().zip(as_written) {
                self.tracer.open(StepKind::Obligation, || {
                    let policy = &program.policy(rule.top).id;
                    format!("{} (of {policy}/{})", written.obligation.kind, rule.id)
                });
                let outcome = self.gather_obligation(id, compiled, written, &mut gathered);
                self.tracer.close(outcome);
            }
        }
        gathered
    }

    /// Adds one obligation to `gathered`, and returns what a trace shows for it.
    #[inline]
    fn gather_obligation(
        &mut self,
        rule: RuleId,
        compiled: &'a program::Obligation,
        written: &RuleObligation,
        gathered: &mut Obligations,
    ) -> Outcome {
        // A condition that is unknown keeps the obligation.
        if let Some(condition) = &compiled.condition
            && self.test(condition) == Truth::False
        {
            self.add_note("dropped, since its condition is false");
            return Outcome::Skipped;
        }
        let Some(obligation) = self.with_computed_values(written, &compiled.computed) else {
            gathered.unknown.get_or_insert(rule);
            return Truth::Unknown.into();
        };
        match &compiled.requirement {
            Some((test, name)) => {
                if self.test(test) != Truth::True {
                    gathered.challenge.get_or_insert(Challenge { rule, name });
                    push_unique(&mut gathered.unmet, obligation);
                    return Truth::False.into();
                }
            }
            None => {
                self.add_note("for the caller to carry out");
                push_unique(&mut gathered.for_caller, obligation);
            }
        }
        Truth::True.into()
    }

    /// The obligation with its computed values, or `None` if one of them is unknown.
    fn with_computed_values(
        &mut self,
        written: &RuleObligation,
        computed: &'a [Expr],
    ) -> Option<Obligation> {
        let mut obligation = written.obligation.clone();
        for ((name, _), expr) in written.computed.iter().zip(computed) {
            let value = self.value(expr)?;
            self.or_unknown(expr.bare(), self.check_computed_value(value))?;
            obligation.attrs.insert(name.clone(), value.to_plain());
        }
        Some(obligation)
    }

    /// Charges for reading the value, and refuses one that an answer cannot hold.
    fn check_computed_value(&self, value: ValueRef<'a>) -> Result<(), Fault> {
        self.facts.scratch.visit(value)?;
        if value.is_absent() {
            return Err(Fault::Absent(0));
        }
        if !value.is_exact() {
            return Err(Fault::Inexact(0));
        }
        if value.footprint() > MAX_COMPUTED_BYTES {
            return Err(Fault::Unfit(
                0,
                "passes the limit of 64 KiB for a computed value",
            ));
        }
        Ok(())
    }
}

fn push_unique(list: &mut Vec<Obligation>, obligation: Obligation) {
    if !list.contains(&obligation) {
        list.push(obligation);
    }
}
