//! What a token and a route add to a Check.

use std::path::Path;

use anyhow::{Result, ensure};

use super::load::{CALLERS, Exchange, Exchanges};
use super::runner::{Runner, rounds};
use super::server::Server;
use super::setup::{RULES, block_on, sayso_runner};
use super::{calls, cerbos};
use crate::report::Report;
use crate::report::Target::{Better, Within};
use crate::report::Unit::Seconds;
use crate::timing::seconds;
use crate::workloads::REQUESTS;
use crate::workloads::tokens::{self, Issuer};
use crate::workloads::types::{self, Case};

pub fn tokens(binary: &Path, report: &mut Report) -> Result<()> {
    let cases = types::cases(RULES);
    let issuer = Issuer::new()?;
    let tokens = cases
        .iter()
        .map(|case| issuer.token(case))
        .collect::<Result<Vec<_>>>()?;
    let ours = tokens::directory(RULES)?;
    let theirs = cerbos::directory_with_tokens(RULES)?;
    let exchanges = |make: fn(&Case, &str) -> Exchange| {
        cases
            .iter()
            .zip(&tokens)
            .map(move |(case, token)| make(case, token))
    };
    let checks: Exchanges = exchanges(calls::check_with_token).collect();
    let from_envoy: Exchanges = exchanges(calls::envoy).collect();
    let of_cerbos = exchanges(cerbos::check_with_token);
    let verifies = issuer.verifier(&tokens[0])?;
    block_on(async {
        let sayso = sayso_runner(binary, ours.path(), &[]).await?;
        let cerbos = Runner::checked(Server::cerbos(theirs.path())?, of_cerbos).await?;
        sayso.callers[0].check_all(&checks).await?;
        sayso.callers[0].check_all(&from_envoy).await?;
        let [plain, envoy, seen, peer, added, bare] = rounds(11, async || {
            // The callers start 31 exchanges apart, so a new server sees each of these tokens for
            // the first time.
            let new = sayso_runner(binary, ours.path(), &[]).await?;
            let each = REQUESTS / CALLERS;
            // A warm-up without tokens, then each token twice.
            new.cpu_a_check(each).await?;
            let first_time = new.cpu_a_call(&checks, each).await?;
            let second_time = new.cpu_a_call(&checks, each).await?;
            let added = first_time - second_time;
            let mut is_valid = false;
            let bare = seconds(|| is_valid = (0..REQUESTS).all(|_| verifies())) / REQUESTS as f64;
            ensure!(is_valid, "the bare verification fails");
            let cpu = async |exchanges| sayso.cpu_a_call(exchanges, 300).await;
            let peer = cerbos.cpu_a_call(&cerbos.exchanges, 40).await?;
            Ok([
                cpu(&sayso.exchanges).await?,
                cpu(&from_envoy).await?,
                cpu(&checks).await?,
                peer,
                added,
                bare,
            ])
        })
        .await?;
        report.add(
            "An Envoy check with a known token, server CPU",
            envoy,
            ("Check", plain),
            Seconds,
            Within(1.5),
        );
        report.add(
            "What a new RS256 token adds",
            added,
            ("its signature alone", bare),
            Seconds,
            Within(2.0),
        );
        report.add(
            "Check with a token, server CPU",
            seen,
            ("Cerbos", peer),
            Seconds,
            Better(Some(15.0)),
        );
        Ok(())
    })
}
