//! A string that matches some regexes and none of some others, found by running all their automata side by side.

use std::cell::RefCell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::rc::Rc;

use regex_automata::hybrid::LazyStateID;
use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::util::start;
use regex_automata::{MatchKind, nfa::thompson};

use crate::analysis::logic::StepBudget;
use crate::model::collections::{HashMap, HashSet};

/// Keeps the search to valid UTF-8.
const ANY_TEXT: &str = r"\A(?s:.)*\z";
const MAX_STATES: usize = 20_000;
const READABLE: &[u8] = b"xabcdefghijklmnopqrstuvwyz1234567890XABCDEFGHIJKLMNOPQRSTUVWYZ-_.";

pub enum Witness {
    Found(String),
    Nothing,
    Unsure,
}

/// Those that have been built, by pattern.
#[derive(Default)]
pub struct Automata(RefCell<HashMap<Rc<str>, Option<Rc<DFA>>>>);

struct Runner {
    dfa: Rc<DFA>,
    cache: Cache,
    must_match: bool,
}

/// The automata that have neither matched nor died, and the text so far while some excluded string starts with it.
type State = (Vec<(usize, LazyStateID)>, Option<Vec<u8>>);

/// An automaton gave up.
struct Stuck;

impl Automata {
    fn get(&self, pattern: &str, budget: &StepBudget<'_>) -> Option<Rc<DFA>> {
        let build = || {
            // Clearing the cache would make the states that the search holds meaningless.
            let config = DFA::config()
                .match_kind(MatchKind::All)
                .unicode_word_boundary(true)
                .minimum_cache_clear_count(Some(0));
            let nfa = thompson::Config::new().nfa_size_limit(Some(1 << 20));
            let dfa = DFA::builder()
                .configure(config)
                .thompson(nfa)
                .build(pattern)
                .ok()?;
            budget.spend(500 + dfa.get_nfa().memory_usage());
            Some(Rc::new(dfa))
        };
        self.0
            .borrow_mut()
            .entry(pattern.into())
            .or_insert_with(build)
            .clone()
    }

    /// Each pattern comes with whether it must be found in the string, or must not. `excluded` is sorted.
    pub fn witness(
        &self,
        patterns: &[(String, bool)],
        excluded: &[&str],
        budget: &StepBudget<'_>,
    ) -> Witness {
        let runner = |(pattern, must_match): (&str, bool)| {
            let dfa = self
                .get(pattern, budget)
                .filter(|dfa| budget.spend(100 + dfa.get_nfa().states().len()))?;
            Some(Runner {
                cache: dfa.create_cache(),
                dfa,
                must_match,
            })
        };
        let all = patterns
            .iter()
            .map(|(pattern, must_match)| (pattern.as_str(), *must_match))
            .chain([(ANY_TEXT, true)]);
        match all
            .map(runner)
            .collect::<Option<Vec<_>>>()
            .map(|mut runners| search(&mut runners, excluded, budget))
        {
            Some(Ok(found)) => found.map_or(Witness::Nothing, Witness::Found),
            _ => Witness::Unsure,
        }
    }
}

/// One of each set of bytes that nothing tells apart, the readable ones first.
fn alphabet(runners: &[Runner], excluded: &[&str]) -> Vec<u8> {
    let (mut seen, special): (HashSet<_>, HashSet<u8>) = (
        HashSet::default(),
        excluded.iter().flat_map(|it| it.bytes()).collect(),
    );
    let classes = |byte: u8| {
        runners
            .iter()
            .map(|runner| runner.dfa.byte_classes().get(byte))
            .collect::<Vec<_>>()
    };
    let bytes = READABLE
        .iter()
        .copied()
        .chain(b' '..=u8::MAX)
        .chain(0..b' ');
    bytes
        .filter(|byte| seen.insert((classes(*byte), special.get(byte))))
        .collect()
}

fn search(
    runners: &mut [Runner],
    excluded: &[&str],
    budget: &StepBudget<'_>,
) -> Result<Option<String>, Stuck> {
    budget.spend(excluded.len() + 64 * runners.len());
    let alphabet = alphabet(runners, excluded);
    let start = |(place, runner): (usize, &mut Runner)| {
        Ok((
            place,
            runner
                .dfa
                .start_state(&mut runner.cache, &start::Config::new())
                .map_err(|_| Stuck)?,
        ))
    };
    let first: State = (
        runners
            .iter_mut()
            .enumerate()
            .map(start)
            .collect::<Result<_, _>>()?,
        Some(Vec::new()),
    );
    let (mut seen, mut found) = (
        HashSet::from_iter([first.clone()]),
        vec![(first, Vec::new())],
    );
    // Those with the fewest matches still to make go first, and of those the earliest.
    let mut waiting = BinaryHeap::from([Reverse((0, 0))]);
    while let Some(Reverse((_, number))) = waiting.pop() {
        let ((live, _), text) = found[number].clone();
        if found.len() > MAX_STATES || !budget.spend((4 + live.len()) * alphabet.len() / 2) {
            return Err(Stuck);
        }
        let is_excluded = excluded
            .binary_search_by(|it| it.as_bytes().cmp(&text))
            .is_ok();
        if !is_excluded && step(runners, &live, None)?.is_some() {
            return String::from_utf8(text).map(Some).map_err(|_| Stuck);
        }
        for byte in &alphabet {
            let Some(live) = step(runners, &live, Some(*byte))? else {
                continue;
            };
            let text = [&text[..], &[*byte]].concat();
            let next = excluded.get(excluded.partition_point(|it| it.as_bytes() < &text[..]));
            let unmatched = live
                .iter()
                .filter(|(place, _)| runners[*place].must_match)
                .count();
            let state = (
                live,
                next.filter(|it| it.as_bytes().starts_with(&text))
                    .map(|_| text.clone()),
            );
            if seen.insert(state.clone()) {
                waiting.push(Reverse((unmatched, found.len())));
                found.push((state, text));
            }
        }
    }
    Ok(None)
}

/// Reads a byte, or the end. `None` if some automaton can then no longer do what it must.
fn step(
    runners: &mut [Runner],
    live: &[(usize, LazyStateID)],
    byte: Option<u8>,
) -> Result<Option<Vec<(usize, LazyStateID)>>, Stuck> {
    let mut next = Vec::with_capacity(live.len());
    for &(place, state) in live {
        let Runner {
            dfa,
            cache,
            must_match,
        } = &mut runners[place];
        let state = match byte {
            Some(byte) => dfa.next_state(cache, state, byte),
            None => dfa.next_eoi_state(cache, state),
        };
        let state = state.ok().filter(|state| !state.is_quit()).ok_or(Stuck)?;
        // A match shows one byte late, and an empty one inside a character does not count.
        let has_matched = state.is_match() && byte.is_none_or(|byte| byte & 0xc0 != 0x80);
        if !(has_matched || state.is_dead() || byte.is_none()) {
            next.push((place, state));
        } else if has_matched != *must_match {
            return Ok(None);
        }
    }
    Ok(Some(next))
}
