//! Asking SpiceDB again and again, until a call's requests have no question left that matters.
//!
//! Most calls take one round. An answer leads to another where it chooses a branch, or the items of a list, that no
//! guess had led to.

use std::time::Instant;

use super::SpiceDb;
use crate::decider::pacer::Pacer;
use crate::engine::{Answers, Call, Query, Questions};
use crate::model::request::{InvalidRequest, Request};
use crate::server::error::CallError;

const MAX_ROUNDS: usize = 32;

/// What one request still needs to know: [`Call::open_questions`] or [`Call::trial_questions`].
pub type Needs<'s, 'r> =
    fn(&Call<'s, 'r>, &Query<'_>, &Answers) -> Result<Questions, InvalidRequest>;

impl SpiceDb {
    /// All that the requests need to know. With nothing to ask, SpiceDB is not called. A bad request asks nothing.
    pub async fn answers<'s, 'r>(
        &self,
        call: &Call<'s, 'r>,
        requests: &[&Request],
        needs: Needs<'s, 'r>,
    ) -> Result<Answers, CallError> {
        let mut answers = Answers::default();
        // All rounds share one timeout.
        let mut time_left = self.timeout;
        for round in 0.. {
            let questions = next_round(call, requests, &answers, needs).await?;
            if questions.is_settled() {
                break;
            }
            let questions = questions.into_set();
            if questions.is_empty() {
                answers
                    .stop("the call passes its limit of 4 MiB of questions for SpiceDB; send smaller batches or lists");
                break;
            }
            if round == MAX_ROUNDS {
                answers.stop("the call passes its limit of 32 rounds of questions for SpiceDB; nest fewer `rel`s");
                break;
            }
            let began = Instant::now();
            answers.add(self.ask(questions, time_left).await);
            time_left = time_left.saturating_sub(began.elapsed());
        }
        Ok(answers)
    }
}

/// Each round has a budget of its own, so that the last one, which finds nothing open, runs just as deciding will.
async fn next_round<'s, 'r>(
    call: &Call<'s, 'r>,
    requests: &[&Request],
    answers: &Answers,
    needs: Needs<'s, 'r>,
) -> Result<Questions, CallError> {
    let rehearsal = call.afresh();
    let guessing = call.afresh();
    let mut needed = answers.next_round();
    let mut likely = answers.next_round();
    let mut pacer = Pacer::default();
    for request in requests {
        pacer.pause().await;
        let Ok(query) = rehearsal.query(request) else {
            continue;
        };
        let Ok(open) = needs(&rehearsal, &query, answers) else {
            continue;
        };
        if !open.is_settled() {
            needed.add(open);
            likely.add(guessing.likely_questions(&query, answers));
        }
        if rehearsal.has_given_up() || guessing.has_given_up() {
            return Err(CallError::RanLong);
        }
    }
    // Where there is no room for all, the guesses are the ones left out.
    needed.add(likely);
    Ok(needed)
}
