//! Medians of rounds in which the contestants take turns, so that a busy moment costs them all alike.

use std::time::{Duration, Instant};

const ROUNDS: usize = 15;
const ROUND: Duration = Duration::from_millis(30);

pub fn quantile(mut samples: Vec<f64>, share: f64) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[((samples.len() - 1) as f64 * share).round() as usize]
}

pub fn median(samples: Vec<f64>) -> f64 {
    quantile(samples, 0.5)
}

pub fn seconds<T>(work: impl FnOnce() -> T) -> f64 {
    let began = Instant::now();
    let result = work();
    let took = began.elapsed().as_secs_f64();
    drop(std::hint::black_box(result));
    took
}

/// Answers request number `n` of a workload.
pub type Contestant<'a> = Box<dyn FnMut(usize) -> bool + 'a>;

/// Each contestant's seconds a request, over requests `0..count`.
pub fn race(contestants: &mut [Contestant<'_>], count: usize) -> Vec<f64> {
    let mut samples = vec![Vec::new(); contestants.len()];
    for _ in 0..ROUNDS {
        for (contestant, samples) in contestants.iter_mut().zip(&mut samples) {
            let (began, mut answered) = (Instant::now(), 0);
            while began.elapsed() < ROUND {
                std::hint::black_box((0..count).filter(|n| contestant(*n)).count());
                answered += count;
            }
            samples.push(began.elapsed().as_secs_f64() / answered as f64);
        }
    }
    samples.into_iter().map(median).collect()
}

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
