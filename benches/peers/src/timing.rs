//! Timing in this process.
//!
//! Contestants take turns in short rounds, so that a busy moment costs them all alike, and each is
//! given the median of its rounds.

use std::time::{Duration, Instant};

use tempfile::TempDir;

const ROUNDS: usize = 15;
/// The least time of one turn. A turn ends only after a whole pass over the requests.
const ROUND: Duration = Duration::from_millis(30);

/// The sample that `share` of the samples, from 0 to 1, do not exceed.
pub fn quantile(mut samples: Vec<f64>, share: f64) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[((samples.len() - 1) as f64 * share).round() as usize]
}

pub fn median(samples: Vec<f64>) -> f64 {
    quantile(samples, 0.5)
}

/// How long `work` takes, without the time to drop its result.
pub fn seconds<T>(work: impl FnOnce() -> T) -> f64 {
    let began = Instant::now();
    let result = work();
    let took = began.elapsed().as_secs_f64();
    drop(std::hint::black_box(result));
    took
}

/// Says whether request number `n` of a workload is allowed.
pub type Contestant<'a> = Box<dyn FnMut(usize) -> bool + 'a>;

/// Each contestant's seconds a request, over requests `0..count`.
pub fn race(contestants: &mut [Contestant<'_>], count: usize) -> Vec<f64> {
    let mut samples = vec![Vec::new(); contestants.len()];
    for _ in 0..ROUNDS {
        for (contestant, samples) in contestants.iter_mut().zip(&mut samples) {
            let began = Instant::now();
            let mut answered = 0;
            while began.elapsed() < ROUND {
                std::hint::black_box((0..count).filter(|n| contestant(*n)).count());
                answered += count;
            }
            samples.push(began.elapsed().as_secs_f64() / answered as f64);
        }
    }
    samples.into_iter().map(median).collect()
}

/// Hands the contestant back only if it gives every `wanted` answer.
pub fn checked<'a>(
    name: &str,
    mut contestant: Contestant<'a>,
    wanted: impl IntoIterator<Item = bool>,
) -> anyhow::Result<Contestant<'a>> {
    for (number, wanted) in wanted.into_iter().enumerate() {
        anyhow::ensure!(
            contestant(number) == wanted,
            "{name} answers request {number} wrongly"
        );
    }
    Ok(contestant)
}

/// The median seconds to load each of two directories, which take turns for `rounds` rounds.
pub fn load_times(directories: &[TempDir; 2], rounds: usize) -> [f64; 2] {
    let mut samples = [Vec::new(), Vec::new()];
    for _ in 0..rounds {
        for (directory, samples) in directories.iter().zip(&mut samples) {
            samples.push(seconds(|| sayso::Policies::load(directory.path())));
        }
    }
    samples.map(median)
}
