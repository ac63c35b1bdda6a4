//! What must hold of every directory and every request.

use std::collections::BTreeMap;

use sayso::v1::CheckResponse;
use serde_json::{Value, json};

use crate::generate::{Generator, Style};
use crate::naive;
use crate::support::*;

const REQUESTS: usize = 30;

fn spoilt_request(generator: &mut Generator) -> Value {
    let mut request = generator.request();
    while generator.chance(35) {
        generator.spoil(&mut request);
    }
    request
}

#[test]
fn the_engine_agrees_with_the_naive_evaluator() {
    let mut reasons: BTreeMap<&str, usize> = BTreeMap::new();
    for seed in 0..400 {
        let mut generator = Generator::new(seed, Style::Everything);
        let documents = generator.directory();
        let policies = Dir::of_documents(&documents).load();
        for _ in 0..REQUESTS {
            let request = spoilt_request(&mut generator);
            let (wanted, got) = (naive::decide(&documents, &request), check(&policies, &request));
            let obligations =
                got.obligations.iter().filter(|_| got.allowed).map(|obligation| obligation.r#type.clone()).collect();
            let policy_id = wanted.policy_id.as_ref().map(|_| got.policy_id.clone());
            let context = || format!("seed {seed}\n{request}\n{}\n{got:?}", json!(documents));
            assert!(
                (reason(&got).as_str(), got.allowed) == (wanted.reason, wanted.reason == "matched"),
                "{wanted:?}, {}",
                context()
            );
            assert!(
                (&policy_id, &obligations) == (&wanted.policy_id, &wanted.obligations),
                "{wanted:?}, {}",
                context()
            );
            assert!(
                wanted.reason != "indeterminate" || !got.errors.is_empty(),
                "an unknown deny names no cause: {}",
                context()
            );
            *reasons.entry(wanted.reason).or_default() += 1;
        }
    }
    assert!(reasons.len() == 6 && reasons.values().all(|count| *count > 100), "the cases are lopsided: {reasons:?}");
}

#[test]
fn explain_never_changes_an_answer() {
    for seed in 0..100 {
        let mut generator = Generator::new(seed, Style::Everything);
        let policies = Dir::of_documents(&generator.directory()).load();
        for _ in 0..REQUESTS {
            let request = spoilt_request(&mut generator);
            let explained = check(&policies, &with(request.clone(), json!({ "explain": true })));
            assert!(!explained.trace.is_empty() || reason(&explained) == "no_match", "seed {seed}");
            assert_eq!(
                CheckResponse { trace: Vec::new(), ..explained },
                check(&policies, &request),
                "seed {seed}: {request}"
            );
        }
    }
}

#[test]
fn dropping_or_mistyping_an_attribute_never_turns_a_denial_into_an_allow() {
    let mut allows_lost = 0;
    for seed in 0..300 {
        let mut generator = Generator::new(seed, Style::FailClosed);
        let documents = generator.directory();
        let policies = Dir::of_documents(&documents).load();
        for _ in 0..REQUESTS {
            let mut request = generator.request();
            let mut was_allowed = check(&policies, &request).allowed;
            for _ in 0..3 {
                let before = request.clone();
                generator.spoil(&mut request);
                let is_allowed = check(&policies, &request).allowed;
                assert!(was_allowed || !is_allowed, "seed {seed}\n{before}\n{request}\n{}", json!(documents));
                allows_lost += usize::from(was_allowed && !is_allowed);
                was_allowed = is_allowed;
            }
        }
    }
    assert!(allows_lost > 50, "spoiling hardly mattered: {allows_lost}");
}

#[test]
fn renaming_reordering_or_converting_files_never_changes_an_answer() {
    for seed in 0..60 {
        let mut generator = Generator::new(seed, Style::Everything);
        let mut documents = generator.directory();
        let original = Dir::of_documents(&documents).load();
        generator.rng.shuffle(&mut documents);
        let (first, rest) = documents.split_at(documents.len() / 2);
        let moved = Dir::new([("z/deep/all.JSON", json!(first).to_string()), ("a.jsonc", json!(rest).to_string())]);
        let converted = Dir::new([
            ("one.yaml", moved.run("convert z/deep/all.JSON").stdout),
            ("two.yml", moved.run("convert a.jsonc").stdout),
        ]);
        let others = [moved.load(), converted.load()];
        for _ in 0..REQUESTS {
            let request = spoilt_request(&mut generator);
            let answer = |policies| CheckResponse { revision: String::new(), ..check(policies, &request) };
            others.iter().for_each(|other| assert_eq!(answer(other), answer(&original), "seed {seed}: {request}"));
        }
    }
}

#[tokio::test]
async fn a_batch_equals_check_item_by_item() {
    for seed in 0..25 {
        let mut generator = Generator::new(seed, Style::Everything);
        let dir = Dir::of_documents(&generator.directory());
        let sidecar = Sidecar::start(dir.path(), "").await;
        let (defaults, mut items) = (spoilt_request(&mut generator), Vec::new());
        for number in 0..REQUESTS {
            let mut item = with(spoilt_request(&mut generator), json!({ "request_id": number.to_string() }));
            item.as_object_mut().unwrap().retain(|_, _| generator.chance(50));
            item.get_mut("context")
                .into_iter()
                .for_each(|context| context.as_object_mut().unwrap().retain(|_, _| generator.chance(50)));
            items.push(item);
        }
        let answered = sidecar.client().batch_check(batch(&defaults, &items)).await.unwrap().into_inner();
        assert_eq!(answered.results.len(), items.len());
        for (item, result) in items.iter().zip(answered.results) {
            let mut whole = with(defaults.clone(), item.clone());
            whole["context"] = with(defaults["context"].clone(), item.get("context").cloned().unwrap_or(json!({})));
            whole["relationships"] =
                [&defaults, item].iter().flat_map(|part| naive::items(&part["relationships"])).cloned().collect();
            assert_eq!(result, sidecar.check(&whole).await, "seed {seed}: {whole}");
            assert_eq!(result.revision, answered.revision);
        }
    }
}
