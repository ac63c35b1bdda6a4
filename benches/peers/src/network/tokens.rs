//! What a token and a route add to a Check.

use std::path::Path;

use anyhow::{Result, ensure};

use super::load::{CALLERS, Exchanges};
use super::runner::{Runner, rounds};
use super::server::Server;
use super::{RULES, block_on, calls, cerbos, sayso_runner};
use crate::report::Report;
use crate::report::Target::{Better, Within};
use crate::report::Unit::Seconds;
use crate::timing::seconds;
use crate::workloads::tokens::{self, Issuer};
use crate::workloads::{REQUESTS, types};

pub fn tokens(binary: &Path, report: &mut Report) -> Result<()> {
    let (cases, issuer) = (types::cases(RULES), Issuer::new()?);
    let tokens = cases
        .iter()
        .map(|case| issuer.token(case))
        .collect::<Result<Vec<_>>>()?;
    let (ours, theirs) = (
        tokens::directory(RULES)?,
        cerbos::directory_with_tokens(RULES)?,
    );
    let [checks, from_envoy, of_cerbos] = [
        calls::check_with_token,
        calls::envoy,
        cerbos::check_with_token,
    ]
    .map(|make| {
        cases
            .iter()
            .zip(&tokens)
            .map(move |(case, token)| make(case, token))
    });
    let (checks, from_envoy): (Exchanges, Exchanges) = (checks.collect(), from_envoy.collect());
    let verifies = issuer.verifier(&tokens[0])?;
    block_on(async {
        let (sayso, cerbos) = (
            sayso_runner(binary, ours.path(), &[]).await?,
            Runner::checked(Server::cerbos(theirs.path())?, of_cerbos).await?,
        );
        sayso.callers[0].check_all(&checks).await?;
        sayso.callers[0].check_all(&from_envoy).await?;
        let [plain, envoy, seen, peer, added, bare] = rounds(11, async || {
            // The callers start 31 exchanges apart, so a new server sees each of these tokens for the first time.
            let (new, each) = (
                sayso_runner(binary, ours.path(), &[]).await?,
                REQUESTS / CALLERS,
            );
            new.cpu_a_call(&new.exchanges, each).await?;
            let added =
                new.cpu_a_call(&checks, each).await? - new.cpu_a_call(&checks, each).await?;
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
