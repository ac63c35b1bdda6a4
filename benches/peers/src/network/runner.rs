//! A server that has answered its whole workload rightly, and the measurements that can be taken of
//! it.

use anyhow::Result;

use super::load::{self, CALLERS, Connection, Exchange, Exchanges};
use super::server::Server;
use crate::timing::{median, quantile};

/// The fixed rate at which a p99 is measured.
const ARRIVALS_A_SECOND: u32 = 500;

/// A server, its workload, and one open connection for each caller.
pub struct Runner {
    pub server: Server,
    pub exchanges: Exchanges,
    pub callers: Vec<Connection>,
}

impl Runner {
    /// Waits until the server is up, connects, and fails unless every answer is right.
    pub async fn checked(
        server: Server,
        exchanges: impl IntoIterator<Item = Exchange>,
    ) -> Result<Self> {
        let exchanges: Exchanges = exchanges.into_iter().collect();
        server.first_right_answer(&exchanges[0], None).await?;
        let callers = Connection::many(&server.address, CALLERS).await?;
        callers[0].check_all(&exchanges).await?;
        Ok(Self {
            server,
            exchanges,
            callers,
        })
    }

    /// The server's seconds of CPU for each of `calls` calls that `work` makes.
    pub async fn cpu_for(
        &self,
        calls: usize,
        work: impl Future<Output = Result<impl Sized>>,
    ) -> Result<f64> {
        let before = self.server.cpu()?;
        work.await?;
        Ok((self.server.cpu()? - before) / calls as f64)
    }

    /// The server's CPU for a call, when 32 callers make `each` calls on connections of their own.
    pub async fn cpu_a_call(&self, exchanges: &Exchanges, each: usize) -> Result<f64> {
        self.cpu_for(
            CALLERS * each,
            load::closed_loop(&self.callers, exchanges, each),
        )
        .await
    }

    /// The server's CPU for a call of its own workload.
    pub async fn cpu_a_check(&self, each: usize) -> Result<f64> {
        self.cpu_a_call(&self.exchanges, each).await
    }

    /// The server's CPU for a call, with 32 callers on one connection. There calls share reads and
    /// writes, and our own share is largest.
    pub async fn cpu_multiplexed(&self, each: usize) -> Result<f64> {
        self.cpu_for(
            CALLERS * each,
            load::closed_loop(
                &vec![self.callers[0].clone(); CALLERS],
                &self.exchanges,
                each,
            ),
        )
        .await
    }

    /// The median latency with a single caller.
    pub async fn median_alone(&self, calls: usize) -> Result<f64> {
        load::closed_loop(&self.callers[..1], &self.exchanges, calls)
            .await
            .map(median)
    }

    /// The 99th percentile of the latency, over `seconds` of calls that arrive at a fixed rate.
    pub async fn p99(&self, seconds: u32) -> Result<f64> {
        let latencies = load::fixed_rate(
            &self.callers[0],
            &self.exchanges,
            ARRIVALS_A_SECOND,
            seconds,
        )
        .await?;
        Ok(quantile(latencies, 0.99))
    }
}

/// Runs `count` rounds, and returns the median of each of the figures that a round gives.
pub async fn rounds<const N: usize>(
    count: usize,
    round: impl AsyncFnMut() -> Result<[f64; N]>,
) -> Result<[f64; N]> {
    Ok(samples(count, round).await?.map(median))
}

/// The mean of each figure, for differences of a few percent. A shared machine has a fast and a
/// slow state, and a median jumps from one to the other.
pub async fn mean_of_rounds<const N: usize>(
    count: usize,
    round: impl AsyncFnMut() -> Result<[f64; N]>,
) -> Result<[f64; N]> {
    Ok(samples(count, round)
        .await?
        .map(|figures| figures.iter().sum::<f64>() / count as f64))
}

/// For each figure, its value in every round.
async fn samples<const N: usize>(
    count: usize,
    mut round: impl AsyncFnMut() -> Result<[f64; N]>,
) -> Result<[Vec<f64>; N]> {
    let mut all = Vec::new();
    for _ in 0..count {
        all.push(round().await?);
    }
    Ok(std::array::from_fn(|figure| {
        all.iter().map(|round| round[figure]).collect()
    }))
}
