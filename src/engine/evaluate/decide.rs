//! The directory's decision, from what each top-level policy yields.

use super::policies::Unknown;
use super::tracer::Faults;
use super::{Judge, Tally, Tracer, Verdict};
use crate::engine::directory::shared;
use crate::engine::index::{Breadth, Candidates};
use crate::engine::program::{Program, Rule, RuleId};
use crate::model::{Decision, Doubt, Reason, Symbol, Symbols, Via};

/// How many causes of doubt an answer lists.
const MAX_ERRORS: usize = 10;

impl<'a, T: Tracer> Judge<'a, T> {
    /// `program` is the snapshot's own, given apart because the decision outlives the request.
    #[inline]
    pub fn decide<'s>(&mut self, program: &'s Program, breadth: Breadth) -> Decision<'s> {
        let mut candidates = Candidates::new();
        program.index.candidates(self.facts, breadth, &mut candidates);
        let mut tally = Tally::default();
        // Final denies, direct permits, overridable denies, other permits. The first that holds anything decides.
        let mut lines = [Verdict::Nothing; 4];
        for (id, rules) in program.by_top_level(&candidates) {
            let (policy, verdict) = (program.policy(id), self.top_level(id, rules, &mut tally));
            let line = match verdict {
                Verdict::Nothing => continue,
                Verdict::Permit(_) if policy.guard => continue,
                Verdict::Permit(_) if self.is_direct(policy) => 1,
                Verdict::Permit(_) => 3,
                _ if policy.overridable && !self.is_direct(policy) => 2,
                _ => 0,
            };
            lines[line].absorb(verdict, false);
        }
        self.conclude(
            program,
            lines.into_iter().find(|line| *line != Verdict::Nothing).unwrap_or(Verdict::Nothing),
            &tally,
        )
    }

    #[inline]
    pub fn conclude<'s>(&mut self, program: &'s Program, verdict: Verdict, tally: &Tally) -> Decision<'s> {
        let mut decision = Decision::new(match verdict {
            Verdict::Nothing => Reason::NoMatch,
            Verdict::Permit(_) => Reason::Matched,
            Verdict::Deny(_) => Reason::ExplicitDeny,
            Verdict::Suspect(_) => Reason::Indeterminate,
            Verdict::Barred(_) => Reason::GuardNotPassed,
        });
        let mut reported = verdict.rule();
        match verdict {
            Verdict::Permit(_) if !tally.owing.is_empty() => {
                let dues = self.dues(&tally.owing);
                decision.obligations = dues.for_caller;
                if let Some((rule, challenge)) = dues.challenge {
                    decision = Decision {
                        obligations: dues.unmet,
                        challenge: challenge.into(),
                        ..Decision::new(Reason::ObligationFailed)
                    };
                    reported = Some(rule);
                }
            }
            Verdict::Deny(rule) | Verdict::Suspect(rule) if !program.rule(rule).obligations().is_empty() => {
                let dues = self.dues(&[rule]);
                decision.challenge = dues.challenge.map_or("", |(_, challenge)| challenge).into();
                decision.obligations = [dues.unmet, dues.for_caller].concat();
            }
            _ => {}
        }
        if let Some(rule) = reported.map(|rule| program.rule(rule)) {
            decision.policy_id = program.policy(rule.top).id.as_str().into();
            // A guard that is not passed denies by no rule of its own.
            let by_rule = !matches!(verdict, Verdict::Barred(_));
            decision.rule_id = if by_rule { rule.id.as_str() } else { "" }.into();
            decision.via = Some(self.via(rule, by_rule));
        }
        if !tally.unknown.is_empty() {
            decision.errors = self.doubts(&tally.unknown, reported);
        }
        decision
    }

    /// By the top-level policy's assignment, or where that is to everyone, by the rule's own roles and groups.
    pub fn via(&self, rule: &Rule, by_rule: bool) -> Via {
        let (asker, snapshot) = (self.facts.asker, self.facts.snapshot);
        // The least name, since the numbers of symbols depend on the order of files.
        let first = |wanted: &[Symbol], held: &[Symbol], symbols: &Symbols| {
            shared(wanted, held).map(|symbol| symbols.name(symbol)).min().cloned()
        };
        let role = |roles: &[Symbol]| first(roles, &asker.roles, &snapshot.directory.roles).map(Via::Role);
        let group = |groups: &[Symbol]| first(groups, &asker.groups, &snapshot.directory.groups).map(Via::Group);
        let via = match snapshot.program.policy(rule.top).gate.as_ref().and_then(|gate| gate.to.as_ref()) {
            Some(to) if to.names(asker) => Some(Via::Direct(self.facts.query.subject.id.clone())),
            Some(to) => role(&to.roles).or_else(|| group(&to.groups)),
            None if !by_rule => None,
            None => role(&rule.roles).or_else(|| {
                rule.details.as_ref().and_then(|it| role(&it.subject_roles).or_else(|| group(&it.subject_groups)))
            }),
        };
        via.unwrap_or(Via::Everyone)
    }

    /// Evaluates what was unknown once more, this time keeping the causes. Those of the deciding rule come first.
    #[cold]
    fn doubts(&self, unknown: &[Unknown], deciding: Option<RuleId>) -> Vec<Doubt> {
        let program = &self.facts.snapshot.program;
        let rule_of = |unknown: &Unknown| match *unknown {
            Unknown::Rule(rule) | Unknown::Modifiers(_, rule) => rule,
        };
        let (first, rest): (Vec<Unknown>, Vec<Unknown>) =
            unknown.iter().partition(|unknown| Some(rule_of(unknown)) == deciding);
        let causes = first.into_iter().chain(rest).flat_map(|unknown| {
            let mut judge = Judge::new(self.facts, Faults::default());
            let rule = program.rule(rule_of(&unknown));
            match unknown {
                Unknown::Rule(_) => judge.rule(rule),
                Unknown::Modifiers(policy, _) => judge.applies(program.policy(policy)),
            };
            judge.tracer.found.dedup();
            judge.tracer.found.into_iter().map(move |(attribute, mut message)| {
                if matches!(unknown, Unknown::Modifiers(..)) {
                    message = message.replace(", or give it a `default` in the rule", ", for a modifier needs it");
                }
                Doubt { policy_id: program.policy(rule.top).id.clone(), rule_id: rule.id.clone(), attribute, message }
            })
        });
        causes.take(MAX_ERRORS).collect()
    }
}
