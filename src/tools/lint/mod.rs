//! Findings about policies that load, and probably do not mean what their author thinks.

mod idle;
mod names;
mod policies;
mod routes;
mod rules;
mod shadows;
mod unreachable_denies;

use jiff::Timestamp;

use crate::analysis::proof::Effort;
use crate::engine::Snapshot;
use crate::model::collections::HashSet;
use crate::model::file::File;
use crate::model::policy::Policy;
use crate::model::source::{Diagnostic, Position};

/// A policy at any depth, with the top-level policy and the file that hold it.
#[derive(Clone, Copy)]
struct Site<'a> {
    file: &'a File,
    top: &'a Policy,
    policy: &'a Policy,
}

#[derive(Default)]
struct Findings(Vec<Diagnostic>);

impl Findings {
    /// `places` is where the finding points, and then where else a comment may silence it.
    fn add(
        &mut self,
        code: &'static str,
        file: &File,
        places: &[Position],
        message: impl Into<String>,
        cure: impl Into<String>,
    ) {
        if !places.iter().any(|at| file.source.allows(at.line, code)) {
            self.0.push(
                file.error(places[0], message, cure)
                    .into_warning()
                    .with_code(code),
            );
        }
    }
}

/// The findings, and how many rules were not examined for want of budget.
pub fn lint(snapshot: &Snapshot, now: Timestamp, effort: Effort<'_>) -> (Vec<Diagnostic>, usize) {
    let (mut all, mut active, mut findings) = (Vec::new(), Vec::new(), Findings::default());
    for (file, top) in snapshot.policies() {
        top.walk(&mut |policy| all.push(Site { file, top, policy }));
        top.walk_active(&mut |policy| active.push(Site { file, top, policy }));
    }
    for site in &all {
        policies::check(*site, now, &mut findings);
        site.policy
            .rules
            .iter()
            .for_each(|rule| rules::check(snapshot, *site, rule, now, &mut findings));
    }
    policies::check_open_tenants(snapshot, &mut findings);
    policies::check_guards(snapshot, &active, &mut findings);
    shadows::check(&active, &mut findings);
    names::check(snapshot, &mut findings);
    routes::check(snapshot, &mut findings);
    unreachable_denies::check(snapshot, &active, &mut findings);
    let unexamined = idle::check(snapshot, &active, effort, &mut findings);

    // Loading warns of some of these too, in words of its own.
    let place = |finding: &Diagnostic| {
        (
            finding.file.clone(),
            finding.line,
            finding.column,
            finding.code.clone(),
        )
    };
    let warned: HashSet<_> = snapshot.warnings.iter().map(place).collect();
    let mut findings: Vec<Diagnostic> = (snapshot
        .warnings
        .iter()
        .cloned()
        .map(Diagnostic::with_some_code))
    .chain(
        findings
            .0
            .into_iter()
            .filter(|finding| !warned.contains(&place(finding))),
    )
    .filter(|finding| {
        !finding
            .code
            .as_ref()
            .is_some_and(|code| snapshot.is_meant(code))
    })
    .collect();
    findings.sort();
    findings.dedup();
    (findings, unexamined)
}
