//! Keys that come from URLs. They outlive reloads, and one thread of their own keeps them fresh.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock, PoisonError, RwLock};
use std::time::{Duration, Instant};

use jiff::Timestamp;
use tokio::runtime::{Builder, Runtime};
use tokio::sync::{Notify, watch};
use tokio::task::AbortHandle;
use tokio::time::{sleep, timeout, timeout_at};

use super::fetch;
use crate::engine::Snapshot;
use crate::gateway::KeySet;
use crate::model::collections::{HashMap, HashSet};
use crate::model::data::KeyUrl;

use crate::model::text::{Text, printable};

const FETCH_TIMEOUT: Duration = Duration::from_secs(5);
/// Tokens with unknown keys cause at most one fetch from a URL in this time.
const DEMAND_INTERVAL: Duration = Duration::from_secs(5);
const RETRIES: std::ops::RangeInclusive<Duration> =
    Duration::from_secs(1)..=Duration::from_secs(30);

/// How long keys count, and how long a call waits for them.
#[derive(Clone, Copy)]
pub struct KeySettings {
    /// How often they are fetched.
    pub refresh: Duration,
    /// How long the last good ones count while fetching fails.
    pub max_age: Duration,
    /// How long after a fetch began a call may still wait for it.
    pub patience: Duration,
}

impl KeySettings {
    /// For a command, which can wait for a fetch to end.
    pub const PATIENT: Self = Self {
        refresh: Duration::from_mins(5),
        max_age: Duration::from_hours(24),
        patience: FETCH_TIMEOUT.saturating_mul(2),
    };
}

/// The keys at each URL that an issuer names.
pub struct Keyring {
    settings: KeySettings,
    sources: RwLock<HashMap<KeyUrl, (Arc<Source>, AbortHandle)>>,
    /// Started on first use. A slow name lookup must not take a thread that calls need.
    runtime: OnceLock<Option<Runtime>>,
    counts: Arc<[AtomicU64; 2]>,
    /// The revision that was last followed, and how many URLs it had.
    followed: Mutex<Option<(Text, usize)>>,
}

struct Source {
    state: watch::Sender<State>,
    demand: Notify,
    last_demand: Mutex<Option<Instant>>,
}

struct State {
    /// The last good set, and when it was last seen to be current.
    keys: Option<(Arc<KeySet>, Timestamp)>,
    /// Why the last fetch failed.
    error: Option<String>,
    fetching_since: Option<Instant>,
}

impl Keyring {
    pub fn new(settings: KeySettings) -> Self {
        Self {
            settings,
            sources: RwLock::default(),
            runtime: OnceLock::new(),
            counts: Arc::default(),
            followed: Mutex::default(),
        }
    }

    /// Starts on the URLs that are new, and drops those that no issuer names any more.
    pub(in crate::decider) fn follow(&self, snapshot: &Snapshot) {
        // A call that still holds an old snapshot can bring back a URL that the new one has dropped,
        // so the revision alone does not say whether there is anything to do.
        let state = || Some((snapshot.revision.clone(), self.url_count()));
        let mut followed = self.followed.lock().unwrap_or_else(PoisonError::into_inner);
        if *followed == state() {
            return;
        }
        let named: HashSet<&KeyUrl> = snapshot.gateway.issuers.urls().collect();
        for url in &named {
            self.source(url);
        }
        self.sources
            .write()
            .unwrap_or_else(PoisonError::into_inner)
            .retain(|url, (_, task)| {
                let is_named = named.contains(url);
                if !is_named {
                    task.abort();
                }
                is_named
            });
        *followed = state();
    }

    /// The keys at `url`, or why there are none that count at the time `now`.
    pub(super) fn current(&self, url: &KeyUrl, now: Timestamp) -> Result<Arc<KeySet>, String> {
        let source = self
            .source(url)
            .ok_or("the thread that fetches them could not be started")?;
        let state = source.state.borrow();
        let why = || {
            state
                .error
                .as_deref()
                .unwrap_or("they have not arrived yet")
        };
        match &state.keys {
            Some((keys, at)) if now.duration_since(*at).unsigned_abs() <= self.settings.max_age => {
                Ok(keys.clone())
            }
            Some((_, at)) => Err(format!(
                "those of {at:.0} are older than --keys-max-age, and {}",
                why()
            )),
            None => Err(why().to_owned()),
        }
    }

    /// Asks for a fetch if one is due, and waits a little for any that is under way. False if there is none.
    pub(super) async fn refresh(&self, url: &KeyUrl) -> bool {
        let Some(source) = self.source(url) else {
            return false;
        };
        source.state.send_if_modified(|state| {
            let mut last = source
                .last_demand
                .lock()
                .unwrap_or_else(PoisonError::into_inner);
            if state.fetching_since.is_none()
                && last.is_none_or(|last| last.elapsed() >= DEMAND_INTERVAL)
            {
                (*last, state.fetching_since) = (Some(Instant::now()), Some(Instant::now()));
                source.demand.notify_one();
            }
            false
        });
        let mut changes = source.state.subscribe();
        let Some(began) = changes.borrow().fetching_since else {
            return true;
        };
        let ended = changes.wait_for(|state| state.fetching_since != Some(began));
        timeout_at((began + self.settings.patience).into(), ended)
            .await
            .is_ok()
    }

    fn source(&self, url: &KeyUrl) -> Option<Arc<Source>> {
        if let Some((source, _)) = self
            .sources
            .read()
            .unwrap_or_else(PoisonError::into_inner)
            .get(url)
        {
            return Some(source.clone());
        }
        let start = || {
            Builder::new_multi_thread()
                .worker_threads(1)
                .max_blocking_threads(4)
                .thread_name("sayso-keys")
                .enable_all()
                .build()
                .ok()
        };
        let runtime = self.runtime.get_or_init(start).as_ref()?;
        let mut sources = self.sources.write().unwrap_or_else(PoisonError::into_inner);
        let (source, _) = sources.entry(url.clone()).or_insert_with(|| {
            let state = watch::Sender::new(State {
                keys: None,
                error: None,
                fetching_since: Some(Instant::now()),
            });
            let source = Arc::new(Source {
                state,
                demand: Notify::new(),
                last_demand: Mutex::new(None),
            });
            let work = keep_fresh(
                url.clone(),
                source.clone(),
                self.settings.refresh,
                self.counts.clone(),
            );
            (source, runtime.spawn(work).abort_handle())
        });
        Some(source.clone())
    }

    /// How many URLs are being kept fresh.
    fn url_count(&self) -> usize {
        self.sources
            .read()
            .unwrap_or_else(PoisonError::into_inner)
            .len()
    }

    pub fn fetches(&self) -> [(&'static str, u64); 2] {
        [
            ("fetched", self.counts[0].load(Relaxed)),
            ("failed", self.counts[1].load(Relaxed)),
        ]
    }

    /// How many URLs failed when they were last asked.
    pub fn failing(&self) -> usize {
        let sources = self.sources.read().unwrap_or_else(PoisonError::into_inner);
        sources
            .values()
            .filter(|(source, _)| source.state.borrow().error.is_some())
            .count()
    }
}

impl Drop for Keyring {
    fn drop(&mut self) {
        if let Some(runtime) = self.runtime.take().flatten() {
            runtime.shutdown_background();
        }
    }
}

async fn keep_fresh(
    url: KeyUrl,
    source: Arc<Source>,
    interval: Duration,
    counts: Arc<[AtomicU64; 2]>,
) {
    let (mut retry, shown) = (*RETRIES.start(), printable(url.as_str()));
    loop {
        source
            .state
            .send_modify(|state| _ = state.fetching_since.get_or_insert_with(Instant::now));
        let fetched = timeout(FETCH_TIMEOUT, fetch::key_set(&url)).await;
        let fetched =
            fetched.unwrap_or_else(|_| Err("there was no answer within 5 seconds".to_owned()));
        counts[usize::from(fetched.is_err())].fetch_add(1, Relaxed);
        let pause = if fetched.is_ok() {
            interval
        } else {
            retry.min(interval)
        };
        retry = if fetched.is_ok() {
            *RETRIES.start()
        } else {
            (2 * retry).min(*RETRIES.end())
        };
        source.state.send_modify(|state| {
            state.fetching_since = None;
            match fetched {
                Ok(keys) => {
                    let same = state.keys.take().map(|(old, _)| old).filter(|old| **old == keys);
                    if state.error.take().is_some() || same.is_none() {
                        tracing::info!(url = %shown, keys = keys.0.len(), "fetched an issuer's keys");
                    }
                    state.keys = Some((same.unwrap_or_else(|| keys.into()), Timestamp::now()));
                }
                Err(why) if state.error.as_ref() == Some(&why) => {}
                Err(why) => {
                    tracing::warn!(url = %shown, cause = %printable(&why), "cannot fetch an issuer's keys");
                    state.error = Some(why);
                }
            }
        });
        tokio::select! {
            () = sleep(pause) => {}
            () = source.demand.notified() => {}
        }
    }
}
