//! CEL beside the JSON form and beside the `cel` crate, and rules that search long lists.

use std::path::Path;

use anyhow::{Context, Result};

use crate::engines::cel;
use crate::report::Target::{Better, Within};
use crate::report::{Report, Unit::Seconds};
use crate::timing::{Contestant, checked, load_times, race};
use crate::workloads::types::{self, Case};
use crate::workloads::{self, REQUESTS, lists};

/// The value that an expression must have for a case.
type Truth = fn(&Case) -> bool;

/// Each expression's name in its row, its text, and its right value.
const EXPRESSIONS: [(&str, &str, Truth); 2] = [
    (
        "comparisons",
        "subject.attrs.department == resource.attrs.department && resource.attrs.level <= 3 && \
         !resource.attrs.locked",
        |case| case.department == case.resource_department && case.level <= 3 && !case.locked,
    ),
    (
        "strings and a list",
        "subject.attrs.email.endsWith('@example.com') && size(subject.id) > 8 && \
         resource.attrs.region in ['eu-north', 'eu-west']",
        |case| case.user.len() > 8,
    ),
];

pub fn expressions(_: &Path, report: &mut Report) -> Result<()> {
    let cases = types::cases(1_000);
    beside_the_json_form(&cases, report)?;
    beside_the_cel_crate(&cases, report)?;
    long_lists(report)
}

fn beside_the_json_form(cases: &[Case], report: &mut Report) -> Result<()> {
    let deciding = |directory| {
        checked(
            "sayso",
            workloads::contestant(&directory, cases.iter().map(Case::json))?,
            cases.iter().map(Case::is_allowed),
        )
    };
    let times = race(
        &mut [
            deciding(types::directory_in_cel(1_000)?)?,
            deciding(types::directory(1_000)?)?,
        ],
        REQUESTS,
    );
    report.add(
        "A decision in CEL, 1,000 rules",
        times[0],
        ("the JSON form", times[1]),
        Seconds,
        Within(1.05),
    );

    let directories = [types::directory_in_cel(10_000)?, types::directory(10_000)?];
    let [in_cel, in_json] = load_times(&directories, 9);
    report.add(
        "Loading 10,000 rules in CEL",
        in_cel,
        ("the JSON form", in_json),
        Seconds,
        Within(1.5),
    );
    Ok(())
}

fn beside_the_cel_crate(cases: &[Case], report: &mut Report) -> Result<()> {
    let requests = workloads::parsed(cases.iter().map(Case::json))?;
    for (name, text, truth) in EXPRESSIONS {
        let expression =
            sayso::internals::Expression::read(text).context("the expression loads")?;
        let ours: Contestant<'_> = Box::new(|n| expression.holds(&requests[n]));
        let wanted = || cases.iter().map(truth);
        let times = race(
            &mut [
                checked("sayso", ours, wanted())?,
                checked("cel", cel::contestant(text, cases)?, wanted())?,
            ],
            REQUESTS,
        );
        report.add(
            format!("An expression: {name}"),
            times[0],
            ("the `cel` crate", times[1]),
            Seconds,
            Better(Some(10.0)),
        );
    }
    Ok(())
}

fn long_lists(report: &mut Report) -> Result<()> {
    let (requests, wanted): (Vec<_>, Vec<_>) = lists::cases().into_iter().unzip();
    let searching = |rules| {
        checked(
            "sayso",
            workloads::contestant(&lists::directory(rules)?, requests.clone())?,
            wanted.clone(),
        )
    };
    let times = race(&mut [searching(1_000)?, searching(10)?], requests.len());
    report.add(
        "A decision on 4,500 teams, 1,000 rules",
        times[0],
        ("10 rules", times[1]),
        Seconds,
        Within(3.0),
    );
    Ok(())
}
