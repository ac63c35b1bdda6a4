//! sayso beside its peers. Only ratios within one run count, and every contestant's answers are checked first.

mod database;
mod engines;
mod expressions;
mod helpers;
mod in_process;
mod network;
mod report;
mod sql;
mod timing;
mod workloads;

use std::path::Path;

use anyhow::{Context, Result, ensure};

use self::report::Report;

type Section = fn(&Path, &mut Report) -> Result<()>;

const SECTIONS: [(&str, Section); 17] = [
    ("decide", in_process::decide),
    ("crowded", in_process::crowded),
    ("tagged", in_process::tagged),
    ("people", network::people),
    ("tenants", network::tenants),
    ("expressions", expressions::expressions),
    ("fairness", network::fairness),
    ("plan", in_process::plan),
    ("sql", sql::sql),
    ("tools", in_process::tools),
    ("proofs", in_process::proofs),
    ("graph", network::graph),
    ("grpc", network::grpc),
    ("tokens", network::tokens),
    ("reload", network::reload),
    ("overhead", network::overhead),
    ("observers", network::observers),
];

fn main() -> Result<()> {
    let mut arguments = std::env::args().skip(1);
    let (sayso, chosen): (_, Vec<String>) = (
        arguments
            .next()
            .context("give the path of the sayso binary")?,
        arguments.collect(),
    );
    if sayso == helpers::FLAG {
        return helpers::main(&chosen.iter().map(String::as_str).collect::<Vec<_>>());
    }
    let names = SECTIONS.map(|(name, _)| name);
    ensure!(
        chosen.iter().all(|name| names.contains(&name.as_str())),
        "the sections are {}",
        names.join(", ")
    );
    let mut report = Report::default();
    for (name, section) in SECTIONS
        .into_iter()
        .filter(|(name, _)| chosen.is_empty() || chosen.iter().any(|it| it == name))
    {
        eprintln!("measuring {name}");
        section(Path::new(&sayso), &mut report).context(name)?;
    }
    println!("\n{}\n{}", report.table(), report.chart());
    Ok(())
}
