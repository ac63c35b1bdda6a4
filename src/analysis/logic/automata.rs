//! Finds a string that matches some regexes and none of some others, by a best-first search of
//! their product automaton.
//!
//! Each regex becomes a lazy DFA, and a state of the product is a state of each of them. Say that
//! the string must match `\Aab` and must not match `b\z`. Any first byte but `a` kills the first
//! DFA, and so does any second byte but `b`. The string cannot end at `ab`, because the second DFA
//! would match. One byte later it can, which gives `abx`.
//!
//! If the search visits every state and finds no string, that proves that there is none.

use std::cell::RefCell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::rc::Rc;

use regex_automata::hybrid::LazyStateID;
use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::util::start;
use regex_automata::{MatchKind, nfa::thompson};

use super::budget::StepBudget;
use crate::model::collections::{HashMap, HashSet};

/// Keeps the search to valid UTF-8.
const ANY_TEXT: &str = r"\A(?s:.)*\z";
const MAX_STATES: usize = 20_000;
const MAX_NFA_BYTES: usize = 1 << 20;
/// The bytes that are tried first, so that examples are easy to read.
const READABLE: &[u8] = b"xabcdefghijklmnopqrstuvwyz1234567890XABCDEFGHIJKLMNOPQRSTUVWYZ-_.";

const STEPS_PER_COMPILATION: usize = 500;
const STEPS_PER_CACHE: usize = 100;
const STEPS_PER_ALPHABET: usize = 64;

/// A regex that must be found in the string, or must not.
pub struct RegexConstraint {
    pub pattern: String,
    pub must_match: bool,
}

/// How a search for a string ended.
pub enum StringSearch {
    Found(String),
    /// It is certain that there is no such string.
    Impossible,
    /// A limit was reached, or a regex is beyond what a DFA can do.
    GaveUp,
}

/// The DFAs that have been built, by pattern. `None` is for a pattern that could not be built.
#[derive(Default)]
pub struct Automata(RefCell<HashMap<Rc<str>, Option<Rc<DFA>>>>);

/// One factor of the product.
struct Runner {
    dfa: Rc<DFA>,
    cache: Cache,
    must_match: bool,
}

/// The state of a runner that has neither matched nor died.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct LiveRunner {
    index: usize,
    state: LazyStateID,
}

/// A state of the product automaton.
#[derive(Clone, PartialEq, Eq, Hash)]
struct ProductState {
    live: Vec<LiveRunner>,
    /// The text so far, for as long as some excluded string starts with it. That keeps it apart
    /// from another text that leads to the same states, but can never become an excluded one.
    excluded_prefix: Option<Vec<u8>>,
}

/// The search cannot go on, so it shows nothing.
struct GaveUp;

impl Automata {
    /// Looks for a string that meets the constraints and is not in `excluded`, which is sorted.
    pub fn find_string(
        &self,
        constraints: &[RegexConstraint],
        excluded: &[&str],
        budget: &StepBudget<'_>,
    ) -> StringSearch {
        let result = self
            .runners(constraints, budget)
            .and_then(|mut runners| search(&mut runners, excluded, budget));
        match result {
            Ok(Some(text)) => StringSearch::Found(text),
            Ok(None) => StringSearch::Impossible,
            Err(GaveUp) => StringSearch::GaveUp,
        }
    }

    fn runners(
        &self,
        constraints: &[RegexConstraint],
        budget: &StepBudget<'_>,
    ) -> Result<Vec<Runner>, GaveUp> {
        let patterns = constraints
            .iter()
            .map(|constraint| (constraint.pattern.as_str(), constraint.must_match));
        let mut runners = Vec::new();
        for (pattern, must_match) in patterns.chain([(ANY_TEXT, true)]) {
            let dfa = self.dfa(pattern, budget).ok_or(GaveUp)?;
            if !budget.try_spend(STEPS_PER_CACHE + dfa.get_nfa().states().len()) {
                return Err(GaveUp);
            }
            runners.push(Runner {
                cache: dfa.create_cache(),
                dfa,
                must_match,
            });
        }
        Ok(runners)
    }

    fn dfa(&self, pattern: &str, budget: &StepBudget<'_>) -> Option<Rc<DFA>> {
        let mut built = self.0.borrow_mut();
        built
            .entry(pattern.into())
            .or_insert_with(|| compile(pattern, budget))
            .clone()
    }
}

fn compile(pattern: &str, budget: &StepBudget<'_>) -> Option<Rc<DFA>> {
    // INVARIANT: the DFA fails when its cache is full. Clearing the cache would make the states
    // that the search holds meaningless.
    let config = DFA::config()
        .match_kind(MatchKind::All)
        .unicode_word_boundary(true)
        .minimum_cache_clear_count(Some(0));
    let nfa = thompson::Config::new().nfa_size_limit(Some(MAX_NFA_BYTES));
    let dfa = DFA::builder()
        .configure(config)
        .thompson(nfa)
        .build(pattern)
        .ok()?;
    budget.spend(STEPS_PER_COMPILATION + dfa.get_nfa().memory_usage());
    Some(Rc::new(dfa))
}

/// One byte from each set of bytes that nothing tells apart, the readable ones first.
fn alphabet(runners: &[Runner], excluded: &[&str]) -> Vec<u8> {
    let in_excluded: HashSet<u8> = excluded.iter().flat_map(|text| text.bytes()).collect();
    let mut seen = HashSet::default();
    let mut alphabet = Vec::new();
    for byte in READABLE
        .iter()
        .copied()
        .chain(b' '..=u8::MAX)
        .chain(0..b' ')
    {
        let classes: Vec<u8> = runners
            .iter()
            .map(|runner| runner.dfa.byte_classes().get(byte))
            .collect();
        if seen.insert((classes, in_excluded.get(&byte))) {
            alphabet.push(byte);
        }
    }
    alphabet
}

/// Returns `Ok(None)` if it has visited every state that can be reached, and none accepts.
fn search(
    runners: &mut [Runner],
    excluded: &[&str],
    budget: &StepBudget<'_>,
) -> Result<Option<String>, GaveUp> {
    budget.spend(excluded.len() + STEPS_PER_ALPHABET * runners.len());
    let alphabet = alphabet(runners, excluded);
    let start = start_state(runners)?;
    let mut seen = HashSet::from_iter([start.clone()]);
    // The live runners of each state that has been reached, with the text that led there.
    let mut reached = vec![(start.live, Vec::new())];
    // The states with the fewest matches still to make go first, and of those the earliest.
    let mut queue = BinaryHeap::from([Reverse((0, 0))]);
    while let Some(Reverse((_, index))) = queue.pop() {
        let (live, text) = reached[index].clone();
        let steps = (4 + live.len()) * alphabet.len() / 2;
        if reached.len() > MAX_STATES || !budget.try_spend(steps) {
            return Err(GaveUp);
        }
        let is_excluded = excluded
            .binary_search_by(|other| other.as_bytes().cmp(&text))
            .is_ok();
        if !is_excluded && advance(runners, &live, None)?.is_some() {
            return String::from_utf8(text).map(Some).map_err(|_| GaveUp);
        }
        for &byte in &alphabet {
            let Some(live) = advance(runners, &live, Some(byte))? else {
                continue;
            };
            let text = [&text[..], &[byte]].concat();
            let state = ProductState {
                live,
                excluded_prefix: is_prefix_of_any(&text, excluded).then(|| text.clone()),
            };
            if seen.insert(state.clone()) {
                let unmatched = state
                    .live
                    .iter()
                    .filter(|live| runners[live.index].must_match);
                queue.push(Reverse((unmatched.count(), reached.len())));
                reached.push((state.live, text));
            }
        }
    }
    Ok(None)
}

fn start_state(runners: &mut [Runner]) -> Result<ProductState, GaveUp> {
    let mut live = Vec::with_capacity(runners.len());
    for (index, runner) in runners.iter_mut().enumerate() {
        let state = runner
            .dfa
            .start_state(&mut runner.cache, &start::Config::new())
            .map_err(|_| GaveUp)?;
        live.push(LiveRunner { index, state });
    }
    Ok(ProductState {
        live,
        excluded_prefix: Some(Vec::new()),
    })
}

fn is_prefix_of_any(prefix: &[u8], sorted: &[&str]) -> bool {
    let next = sorted.partition_point(|text| text.as_bytes() < prefix);
    sorted
        .get(next)
        .is_some_and(|text| text.as_bytes().starts_with(prefix))
}

/// Feeds the live runners a byte, or with `None` the end of the string. Returns those that are
/// still live, or `None` if one of them can no longer do what it must.
fn advance(
    runners: &mut [Runner],
    live: &[LiveRunner],
    byte: Option<u8>,
) -> Result<Option<Vec<LiveRunner>>, GaveUp> {
    let mut still_live = Vec::with_capacity(live.len());
    for &LiveRunner { index, state } in live {
        let runner = &mut runners[index];
        let next = match byte {
            Some(byte) => runner.dfa.next_state(&mut runner.cache, state, byte),
            None => runner.dfa.next_eoi_state(&mut runner.cache, state),
        };
        let state = next.map_err(|_| GaveUp)?;
        if state.is_quit() {
            return Err(GaveUp);
        }
        // A match shows one byte late, and an empty one inside a character does not count.
        let has_matched = state.is_match() && !byte.is_some_and(is_continuation_byte);
        let is_finished = has_matched || state.is_dead() || byte.is_none();
        if !is_finished {
            still_live.push(LiveRunner { index, state });
        } else if has_matched != runner.must_match {
            return Ok(None);
        }
    }
    Ok(Some(still_live))
}

/// Whether a byte of UTF-8 lies inside a character, and not at its start.
fn is_continuation_byte(byte: u8) -> bool {
    byte & 0xc0 == 0x80
}
