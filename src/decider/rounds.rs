//! Asking SpiceDB again and again, until a call's requests have no question left that matters.
//!
//! Most calls take one round. An answer leads to another where it chooses a branch, or the items of
//! a list, that no guess had led to.

use std::time::Instant;

use super::pacer::Pacer;
use super::spicedb::SpiceDb;
use crate::engine::remote::{self, Answers, Questions};
use crate::engine::{Call, LimitedCall, Query, RanLong};
use crate::model::request::{InvalidRequest, Request};

const MAX_ROUNDS: usize = 32;

const TOO_MANY_QUESTIONS: &str =
    "the call passes its limit of 4 MiB of questions for SpiceDB; send smaller batches or lists";
const TOO_MANY_ROUNDS: &str =
    "the call passes its limit of 32 rounds of questions for SpiceDB; nest fewer `rel`s";

/// Says what one request still needs to know: `open_questions`, of `engine::remote` or
/// `engine::trial`.
pub type Needs = fn(&Call<'_, '_>, &Query<'_>, &Answers) -> Result<Questions, InvalidRequest>;

/// All that the requests need to know. With nothing to ask, SpiceDB is not called. A bad request
/// asks nothing.
pub async fn answers(
    spicedb: &SpiceDb,
    call: &LimitedCall<'_, '_>,
    requests: &[&Request],
    needs: Needs,
) -> Result<Answers, RanLong> {
    let mut answers = Answers::default();
    // All rounds share one timeout.
    let mut time_left = spicedb.timeout;
    for round in 0.. {
        let questions = next_round(call, requests, &answers, needs).await?;
        if questions.is_settled() {
            break;
        }
        let questions = questions.into_set();
        if questions.is_empty() {
            answers.stop(TOO_MANY_QUESTIONS);
            break;
        }
        if round == MAX_ROUNDS {
            answers.stop(TOO_MANY_ROUNDS);
            break;
        }
        let began = Instant::now();
        answers.add(spicedb.ask(questions, time_left).await);
        time_left = time_left.saturating_sub(began.elapsed());
    }
    Ok(answers)
}

/// Each round has a budget of its own, so that the last one, which finds nothing open, runs just as
/// deciding will.
async fn next_round(
    call: &LimitedCall<'_, '_>,
    requests: &[&Request],
    answers: &Answers,
    needs: Needs,
) -> Result<Questions, RanLong> {
    let rehearsal = call.afresh();
    let guessing = call.afresh();
    let mut needed = answers.next_round();
    let mut likely = answers.next_round();
    let mut pacer = Pacer::default();
    for request in requests {
        pacer.pause().await;
        let Ok(query) = call.defaults().query(request) else {
            continue;
        };
        let Ok(open) = rehearsal.run(|call| needs(call, &query, answers))? else {
            continue;
        };
        if !open.is_settled() {
            needed.add(open);
            likely.add(guessing.run(|call| remote::likely_questions(call, &query, answers))?);
        }
    }
    // Where there is no room for all, the guesses are the ones left out.
    needed.add(likely);
    Ok(needed)
}
