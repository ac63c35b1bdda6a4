//! Findings about policies that load, and probably do not mean what their author thinks.

mod names;
mod policies;
mod rules;
mod shadows;

use jiff::Timestamp;

use crate::engine::Snapshot;
use crate::model::{Diagnostic, File, Policy, Position};

const SILENCER: &str = "sayso-lint: allow";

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
        if !places.iter().any(|at| is_silenced(file, at.line, code)) {
            self.0.push(Diagnostic { code: Some(code), ..file.error(places[0], message, cure).into_warning() });
        }
    }
}

/// By a comment on the line itself, or among the comment lines just above it.
fn is_silenced(file: &File, line: u32, code: &str) -> bool {
    let is_comment = |text: &&str| text.trim_start().starts_with(['#', '/']);
    let above = (1..line).rev().map(|number| file.source.line(number)).take_while(is_comment);
    // A file that is one huge line has no comments to find, and would be searched once for each finding.
    above
        .chain([file.source.line(line)])
        .filter(|text| text.len() < 10_000)
        .filter_map(|text| text.split_once(SILENCER))
        .any(|(_, codes)| codes.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').any(|word| word == code))
}

pub fn lint(snapshot: &Snapshot, now: Timestamp) -> Vec<Diagnostic> {
    let (mut all, mut active, mut findings) = (Vec::new(), Vec::new(), Findings::default());
    for (file, top) in snapshot.policies() {
        top.walk(&mut |policy| all.push(Site { file, top, policy }));
        top.walk_active(&mut |policy| active.push(Site { file, top, policy }));
    }
    for site in &all {
        policies::check(*site, now, &mut findings);
        site.policy.rules.iter().for_each(|rule| rules::check(snapshot, *site, rule, now, &mut findings));
    }
    policies::check_open_tenants(snapshot, &mut findings);
    policies::check_guards(snapshot, &active, &mut findings);
    shadows::check(&active, &mut findings);
    names::check(snapshot, &all, &mut findings);

    // Loading warns of an unassigned allow too; here that has a code, by which it can be silenced.
    let from_loading = snapshot.warnings.iter().filter(|warning| !warning.message.contains("applies to nobody"));
    let mut findings: Vec<Diagnostic> = from_loading
        .map(|warning| Diagnostic { code: Some("LOAD_WARNING"), ..warning.clone() })
        .chain(findings.0)
        .collect();
    findings.sort();
    findings.dedup();
    findings
}
