//! What needs no socket: deciding, planning, loading and the tools.

use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use serde_json::json;

use crate::engines::{casbin, cedar, regorus};
use crate::report::Target::{Better, Within};
use crate::report::{Report, Unit::Seconds};
use crate::timing::{Contestant, checked, load_times, median, race, seconds};
use crate::workloads::types::{self, Case};
use crate::workloads::{self, REQUESTS, crowded, tagged};

/// Numbers of rules, and how a row spells them.
pub const SIZES: [(usize, &str); 4] = [
    (10, "10"),
    (1_000, "1,000"),
    (10_000, "10,000"),
    (100_000, "100,000"),
];

fn sayso_on_types(rules: usize) -> Result<Contestant<'static>> {
    let cases = types::cases(rules);
    checked(
        "sayso",
        workloads::contestant(&types::directory(rules)?, cases.iter().map(Case::json))?,
        cases.iter().map(Case::is_allowed),
    )
}

/// A decision beside the peers, and how it grows with the number of rules.
pub fn decide(_: &Path, report: &mut Report) -> Result<()> {
    for (rules, label) in &SIZES[..3] {
        let cases = types::cases(*rules);
        let peer = |name, contestant: Result<_>| {
            checked(name, contestant?, cases.iter().map(Case::is_allowed))
        };
        let mut contestants = [
            sayso_on_types(*rules)?,
            peer("regorus", regorus::contestant(*rules, &cases))?,
            peer("Cedar", cedar::contestant(*rules, &cases))?,
            peer("casbin", casbin::contestant(*rules, &cases))?,
        ];
        let times = race(&mut contestants, REQUESTS);
        for (peer, target) in [
            (("regorus", times[1]), Some(25.0)),
            (("Cedar", times[2]), Some(75.0)),
            (("casbin", times[3]), None),
        ] {
            report.add(
                format!("A decision, {label} rules"),
                times[0],
                peer,
                Seconds,
                Better(target),
            );
        }
    }
    let times = race(
        &mut [
            sayso_on_types(10)?,
            sayso_on_types(10_000)?,
            sayso_on_types(100_000)?,
        ],
        REQUESTS,
    );
    report.add(
        "A decision, 10,000 rules",
        times[1],
        ("10 rules", times[0]),
        Seconds,
        Within(2.0),
    );
    report.add(
        "A decision, 100,000 rules",
        times[2],
        ("10 rules", times[0]),
        Seconds,
        Within(3.0),
    );
    Ok(())
}

/// Deciding and loading when every policy is on the same type and action.
pub fn crowded(_: &Path, report: &mut Report) -> Result<()> {
    let among = |policies| {
        let (requests, wanted): (Vec<_>, Vec<_>) = crowded::cases(policies).into_iter().unzip();
        checked(
            "sayso",
            workloads::contestant(&crowded::directory(policies)?, requests)?,
            wanted,
        )
    };
    let times = race(&mut [among(100)?, among(100_000)?], REQUESTS);
    report.add(
        "A decision, 100,000 crowded policies",
        times[1],
        ("100", times[0]),
        Seconds,
        Within(3.0),
    );
    let directories = [crowded::directory(10_000)?, crowded::directory(100_000)?];
    let [few, many] = load_times(&directories, 5);
    report.add(
        "Loading 100,000 crowded policies",
        many,
        ("10,000", few),
        Seconds,
        Within(15.0),
    );
    Ok(())
}

/// Deciding among rules that only the value of an attribute tells apart.
pub fn tagged(_: &Path, report: &mut Report) -> Result<()> {
    let among = |rules, form| {
        let (requests, wanted) = tagged::cases(rules);
        checked(
            "sayso",
            workloads::contestant(&tagged::directory(rules, form)?, requests)?,
            wanted,
        )
    };
    for (form, name) in tagged::FORMS {
        let times = race(&mut [among(20, form)?, among(20_000, form)?], REQUESTS);
        report.add(
            format!("A decision, 20,000 rules that differ by {name}"),
            times[1],
            ("20", times[0]),
            Seconds,
            Within(3.0),
        );
    }
    let (requests, wanted) = tagged::cases(2_000);
    let mut contestants = [
        among(2_000, tagged::Form::Cel)?,
        checked(
            "regorus",
            regorus::tagged(2_000, &requests)?,
            wanted.clone(),
        )?,
        checked("Cedar", cedar::tagged(2_000, &requests)?, wanted)?,
    ];
    let times = race(&mut contestants, REQUESTS / 10);
    for peer in [("regorus", times[1]), ("Cedar", times[2])] {
        report.add(
            "A decision, 2,000 rules that differ by attributes",
            times[0],
            peer,
            Seconds,
            Better(None),
        );
    }
    Ok(())
}

/// Making a plan, beside making a decision.
pub fn plan(_: &Path, report: &mut Report) -> Result<()> {
    for (rules, label) in [SIZES[0], SIZES[3]] {
        let cases = types::cases(rules);
        let open = |case: &Case| {
            json!({
                "subject": case.json()["subject"],
                "action": case.action,
                "resource": { "type": case.type_name() },
            })
        };
        let policies = sayso::Policies::load(types::directory(rules)?.path())?;
        let requests = workloads::parsed(cases.iter().map(open))?;
        // Whether any resource of the type would be allowed.
        let is_possible = |case: &Case| {
            Case {
                level: 0,
                locked: false,
                resource_department: case.department.clone(),
                ..case.clone()
            }
            .is_allowed()
        };
        let planner = |written| {
            let policies = &policies;
            let requests = &requests;
            checked(
                "the plan",
                Box::new(move |n| {
                    sayso::internals::plan(policies, &requests[n], written) == Some(true)
                }),
                cases.iter().map(is_possible),
            )
        };
        let times = race(
            &mut [sayso_on_types(rules)?, planner(false)?, planner(true)?],
            REQUESTS,
        );
        report.add(
            format!("A plan, {label} rules"),
            times[1],
            ("a decision", times[0]),
            Seconds,
            Within(20.0),
        );
        report.add(
            format!("A plan written out as JSON and CEL, {label} rules"),
            times[2],
            ("a decision", times[0]),
            Seconds,
            Within(20.0),
        );
    }
    Ok(())
}

/// `lint` and `test`, beside `validate`.
pub fn tools(sayso: &Path, report: &mut Report) -> Result<()> {
    let directory = types::directory(10_000)?;
    let test = |case: &Case| {
        json!({
            "subject": case.json()["subject"],
            "resource": case.json()["resource"],
            "expect": { &case.action: case.is_allowed() },
        })
    };
    let suite = json!({ "tests": types::cases(10_000).iter().map(test).collect::<Vec<_>>() });
    std::fs::write(
        directory.path().join("types_test.json"),
        format!("{suite:#}"),
    )?;
    let mut samples = [const { Vec::new() }; 3];
    for _ in 0..7 {
        for (command, samples) in ["validate", "lint", "test"].into_iter().zip(&mut samples) {
            samples.push(time_command(sayso, command, &[directory.path()], 0)?);
        }
    }
    let [validate, lint, test] = samples.map(median);
    report.add(
        "`lint`, 10,000 rules",
        lint,
        ("`validate`", validate),
        Seconds,
        Within(5.0),
    );
    report.add(
        "`test`, 10,000 rules and 1,000 cases",
        test,
        ("`validate`", validate),
        Seconds,
        Within(5.0),
    );
    Ok(())
}

/// The seconds that a command takes, which must exit with `code`.
fn time_command(sayso: &Path, command: &str, directories: &[&Path], code: i32) -> Result<f64> {
    let mut status = None;
    let took = seconds(|| {
        status = Command::new(sayso)
            .arg(command)
            .args(directories)
            .stdout(Stdio::null())
            .status()
            .ok()
    });
    ensure!(
        status.and_then(|status| status.code()) == Some(code),
        "sayso {command} gives the wrong answer"
    );
    Ok(took)
}

/// `diff` and an invariant, beside `validate`.
pub fn proofs(sayso: &Path, report: &mut Report) -> Result<()> {
    let [old, new, promised] = [
        types::directory(10_000)?,
        types::directory(10_000)?,
        types::directory(10_000)?,
    ];
    let [old, new, promised] = [&old, &new, &promised].map(|directory| directory.path());
    let file = std::fs::read_dir(new)?
        .flatten()
        .map(|entry| entry.path())
        .max()
        .context("it has files")?;
    std::fs::write(
        &file,
        std::fs::read_to_string(&file)?.replacen("<=", "<", 1),
    )?;
    let never = "subject.attrs.department != resource.attrs.department || resource.attrs.level > 6";
    std::fs::write(
        promised.join("types_test.json"),
        json!({ "invariants": [{ "never": never }] }).to_string(),
    )?;
    let round = |_| {
        let [one, other] = [
            time_command(sayso, "validate", &[old], 0)?,
            time_command(sayso, "validate", &[new], 0)?,
        ];
        Ok([
            one,
            one + other,
            time_command(sayso, "diff", &[old, new], 1)?,
            time_command(sayso, "test", &[promised], 0)?,
        ])
    };
    let rounds = (0..7).map(round).collect::<Result<Vec<_>>>()?;
    let [one, both, diff, invariant] =
        [0, 1, 2, 3].map(|figure| median(rounds.iter().map(|round| round[figure]).collect()));
    report.add(
        "`diff`, one rule changed among 10,000",
        diff,
        ("`validate` of both", both),
        Seconds,
        Within(3.0),
    );
    report.add(
        "An invariant over 10,000 rules",
        invariant,
        ("`validate`", one),
        Seconds,
        Within(20.0),
    );
    Ok(())
}
