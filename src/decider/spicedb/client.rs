//! The connection to SpiceDB, and its bulk check, with retries.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use arc_swap::ArcSwapOption;
use http::uri::PathAndQuery;
use prost::Message;
use tokio::time::{Instant, sleep, timeout_at};
use tonic::metadata::AsciiMetadataValue;
use tonic::transport::{Certificate, Channel, ClientTlsConfig};
use tonic::{Code, Status};

use super::messages::{self, BulkRequest, BulkResponse, Item, MAX_CONTEXT_BYTES, METHOD};
use super::questions;
use crate::model::collections::HashMap;
use crate::model::data::{RelationAnswer, RelationQuestion};
use crate::net::{Address, client_channel};

/// SpiceDB takes 10,000 items and 4 MiB in a call. Only more than that is split.
const MAX_ITEMS: usize = 10_000;
const MAX_CALL_BYTES: usize = 3 << 20;
/// SpiceDB retires each connection after 30 seconds, and a call can be lost with it. A check is
/// safe to repeat.
const RETRY_PAUSES: [Duration; 3] = [
    Duration::ZERO,
    Duration::from_millis(2),
    Duration::from_millis(10),
];
/// Not a flag, which other processes could read.
const TOKEN_VARIABLE: &str = "SAYSO_SPICEDB_TOKEN";

/// How many calls have ended each way.
#[derive(Default)]
pub struct SpiceDbCounts {
    answered: AtomicU64,
    failed: AtomicU64,
}

impl SpiceDbCounts {
    pub fn by_result(&self) -> [(&'static str, u64); 2] {
        [
            ("answered", self.answered.load(Relaxed)),
            ("failed", self.failed.load(Relaxed)),
        ]
    }
}

/// The questions of one call to SpiceDB.
#[derive(Default)]
struct Bulk {
    questions: Vec<RelationQuestion>,
    /// The same questions, as they are sent.
    items: Vec<Item>,
    bytes: usize,
}

/// Adds a question to the last of `bulks`, or to a new one if that is full.
fn pack(bulks: &mut Vec<Bulk>, question: RelationQuestion, item: Item) {
    let is_full = |bulk: &Bulk| bulk.items.len() >= MAX_ITEMS || bulk.bytes >= MAX_CALL_BYTES;
    if bulks.last().is_none_or(is_full) {
        bulks.push(Bulk::default());
    }
    if let Some(bulk) = bulks.last_mut() {
        // Four bytes are for the item's tag and length.
        bulk.bytes += item.encoded_len() + 4;
        bulk.questions.push(question);
        bulk.items.push(item);
    }
}

/// How to reach SpiceDB. The fields are the `--spicedb` flags.
#[derive(Clone)]
pub struct SpiceDbSettings {
    pub address: String,
    pub token_file: Option<PathBuf>,
    /// The authorities to trust in place of the system's.
    pub ca_file: Option<PathBuf>,
    /// Use no TLS even beyond loopback.
    pub is_insecure: bool,
    pub timeout: Duration,
    /// Whether its answers must follow every write, or may be a few seconds old.
    pub is_fully_consistent: bool,
}

/// A client of SpiceDB's bulk check.
pub struct SpiceDb {
    channel: Channel,
    token_file: Option<PathBuf>,
    authorization: ArcSwapOption<AsciiMetadataValue>,
    /// How long all the questions of one call may take.
    pub(in crate::decider) timeout: Duration,
    is_fully_consistent: bool,
    /// The last call failed, and the log has said so.
    is_down: AtomicBool,
    pub counts: SpiceDbCounts,
}

impl SpiceDb {
    /// Makes no connection yet, so the sidecar starts while SpiceDB is down.
    pub fn new(settings: &SpiceDbSettings) -> Result<Self, String> {
        let address = settings.address.as_str();
        let (scheme, rest) = address
            .split_once("://")
            .filter(|(scheme, _)| scheme.starts_with("http"))
            .unwrap_or(("", address));
        let address: Address = rest
            .trim_end_matches('/')
            .parse()
            .map_err(|hint| format!("--spicedb: {hint}"))?;
        let tls = match &settings.ca_file {
            Some(path) => {
                let pem = std::fs::read(path)
                    .map_err(|error| format!("cannot read {}: {error}", path.display()))?;
                Some(ClientTlsConfig::new().ca_certificate(Certificate::from_pem(pem)))
            }
            None if scheme != "https" && (settings.is_insecure || address.is_local()) => None,
            None if scheme == "http" => {
                return Err(
                    "--spicedb without TLS beyond loopback needs --spicedb-insecure".to_owned(),
                );
            }
            None => Some(ClientTlsConfig::new().with_native_roots()),
        };
        let channel = client_channel(&address, tls, settings.timeout.max(Duration::from_secs(1)));
        Ok(Self {
            channel: channel.map_err(|error| {
                format!(
                    "cannot use --spicedb {address} ({error}); for TLS without system certificates give --spicedb-ca"
                )
            })?,
            authorization: ArcSwapOption::from_pointee(authorization(settings.token_file.as_ref())?),
            token_file: settings.token_file.clone(),
            timeout: settings.timeout,
            is_fully_consistent: settings.is_fully_consistent,
            is_down: AtomicBool::new(false),
            counts: SpiceDbCounts::default(),
        })
    }

    /// Asks all the questions at once. The result has an entry for every one.
    pub(in crate::decider) async fn ask(
        &self,
        asked: impl IntoIterator<Item = RelationQuestion>,
        timeout: Duration,
    ) -> HashMap<RelationQuestion, RelationAnswer> {
        let mut answers = HashMap::default();
        let mut ordinary = Vec::new();
        // A large context fails its whole call unless SpiceDB's limit was raised, so those share
        // calls of their own.
        let mut large = Vec::new();
        for question in asked {
            match questions::item(&question) {
                Ok(item) if item.has_large_context() => pack(&mut large, question, item),
                Ok(item) => pack(&mut ordinary, question, item),
                Err(why) => {
                    answers.insert(question, RelationAnswer::Failed(why));
                }
            }
        }
        let calls = ordinary
            .into_iter()
            .chain(large)
            .map(|bulk| async { (bulk.questions, self.call(bulk.items, timeout).await) });
        for (questions, result) in futures_util::future::join_all(calls).await {
            let (pairs, why_missing) = match result {
                Ok(response) => (response.pairs, "SpiceDB left the question out".to_owned()),
                Err(why) => (Vec::new(), why),
            };
            let mut given: HashMap<_, _> =
                pairs.into_iter().filter_map(questions::answer).collect();
            for question in questions {
                let answer = given
                    .remove(&question)
                    .unwrap_or_else(|| RelationAnswer::Failed(why_missing.clone()));
                answers.insert(question, answer);
            }
        }
        answers
    }

    /// One bulk check, tried again if it is lost. The error is a sentence for the caller.
    async fn call(&self, items: Vec<Item>, timeout: Duration) -> Result<BulkResponse, String> {
        let is_full = self.is_fully_consistent;
        let consistency = Some(messages::Consistency {
            minimize_latency: !is_full,
            fully_consistent: is_full,
        });
        let is_large = items.first().is_some_and(Item::has_large_context);
        let request = BulkRequest { consistency, items };
        let deadline = Instant::now() + timeout;
        let attempts = async {
            let mut result = self.attempt(request.clone(), deadline).await;
            for pause in RETRY_PAUSES {
                if !result.as_ref().is_err_and(|status| is_lost(status.code())) {
                    break;
                }
                sleep(pause).await;
                result = self.attempt(request.clone(), deadline).await;
            }
            result
        };
        match timeout_at(deadline, attempts)
            .await
            .unwrap_or_else(|_| Err(Status::deadline_exceeded("")))
        {
            Err(status) if is_large && status.code() == Code::InvalidArgument => Err(format!(
                "SpiceDB refused a relationship context of more than {MAX_CONTEXT_BYTES} bytes"
            )),
            Ok(response) => {
                self.counts.answered.fetch_add(1, Relaxed);
                if self.is_down.swap(false, Relaxed) {
                    tracing::info!("SpiceDB answers again");
                }
                Ok(response.into_inner())
            }
            Err(status) => Err(self.failure(status.code())),
        }
    }

    async fn attempt(
        &self,
        message: BulkRequest,
        deadline: Instant,
    ) -> Result<tonic::Response<BulkResponse>, Status> {
        let mut request = tonic::Request::new(message);
        request.set_timeout(deadline.saturating_duration_since(Instant::now()));
        if let Some(authorization) = self.authorization.load_full() {
            request
                .metadata_mut()
                .insert("authorization", (*authorization).clone());
        }
        let mut client = tonic::client::Grpc::new(self.channel.clone())
            .max_decoding_message_size(16 * MAX_CALL_BYTES);
        client.ready().await.map_err(|_| Status::unavailable(""))?;
        let result = client
            .unary(
                request,
                PathAndQuery::from_static(METHOD),
                tonic_prost::ProstCodec::default(),
            )
            .await;
        // tonic reports its own timeout as a cancellation.
        result.map_err(|status| {
            if Instant::now() >= deadline {
                Status::deadline_exceeded("")
            } else {
                status
            }
        })
    }

    /// Counts a failed call, and says why it failed. It goes by the code alone: the server's own
    /// words might repeat the token or a request's values.
    fn failure(&self, code: Code) -> String {
        self.counts.failed.fetch_add(1, Relaxed);
        let why = match code {
            Code::DeadlineExceeded => format!("SpiceDB did not answer within {:?}", self.timeout),
            code if is_lost(code) && code != Code::Internal => {
                "SpiceDB cannot be reached; check its address and TLS".to_owned()
            }
            Code::Unauthenticated | Code::PermissionDenied => {
                // The token may have been rotated.
                if let Ok(fresh) = authorization(self.token_file.as_ref()) {
                    self.authorization.store(fresh.map(Arc::new));
                }
                "SpiceDB refused the token".to_owned()
            }
            other => format!("SpiceDB refused the call with {other:?}"),
        };
        if !self.is_down.swap(true, Relaxed) {
            tracing::error!("{why}; `rel` is unknown until it answers");
        }
        why
    }
}

/// How a call fails when its connection closes under it.
fn is_lost(code: Code) -> bool {
    matches!(
        code,
        Code::Unavailable | Code::Cancelled | Code::Unknown | Code::Internal
    )
}

/// The header that carries the token, from its file or else from the environment.
fn authorization(file: Option<&PathBuf>) -> Result<Option<AsciiMetadataValue>, String> {
    let token = match file {
        Some(path) => Some(
            std::fs::read_to_string(path)
                .map_err(|error| format!("cannot read {}: {error}", path.display()))?,
        ),
        None => std::env::var(TOKEN_VARIABLE)
            .ok()
            .filter(|token| !token.is_empty()),
    };
    let Some(token) = token else { return Ok(None) };
    let mut value: AsciiMetadataValue = format!("Bearer {}", token.trim())
        .parse()
        .map_err(|_| "the SpiceDB token is not one line of ASCII")?;
    value.set_sensitive(true);
    Ok(Some(value))
}
