//! A stand-in for SpiceDB's `CheckBulkPermissions`, which holds only direct relationships.

use std::collections::HashSet;
use std::convert::Infallible;
use std::sync::{Arc, Mutex};

use hyper_util::rt::{TokioExecutor, TokioIo};
use prost::Message;

const NO_PERMISSION: i32 = 1;
const HAS_PERMISSION: i32 = 2;

// SpiceDB's messages, with only the fields that the stand-in needs.

#[derive(Clone, Message)]
struct Object {
    #[prost(string, tag = "1")]
    kind: String,
    #[prost(string, tag = "2")]
    id: String,
}

#[derive(Clone, Message)]
struct Subject {
    #[prost(message, required, tag = "1")]
    object: Object,
}

#[derive(Clone, Message)]
struct Item {
    #[prost(message, required, tag = "1")]
    resource: Object,
    #[prost(string, tag = "2")]
    permission: String,
    #[prost(message, required, tag = "3")]
    subject: Subject,
}

#[derive(Message)]
struct BulkRequest {
    #[prost(message, repeated, tag = "2")]
    items: Vec<Item>,
}

#[derive(Message)]
struct CheckResult {
    #[prost(int32, tag = "1")]
    permissionship: i32,
}

#[derive(Message)]
struct Pair {
    #[prost(message, required, tag = "1")]
    request: Item,
    #[prost(message, required, tag = "2")]
    result: CheckResult,
}

#[derive(Message)]
struct BulkResponse {
    #[prost(message, repeated, tag = "2")]
    pairs: Vec<Pair>,
}

/// It serves for as long as the test's runtime lives.
pub struct FakeSpiceDb {
    /// The flags that make a sidecar ask it.
    pub flags: String,
    /// How many questions each call had.
    calls: Arc<Mutex<Vec<usize>>>,
}

impl FakeSpiceDb {
    /// Each relationship is written `type:id#relation@type:id`.
    pub async fn start(relationships: Vec<String>) -> Self {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let flags = format!(
            "--spicedb {} --spicedb-timeout 60s",
            listener.local_addr().unwrap()
        );
        let calls = Arc::new(Mutex::new(Vec::new()));
        let noted = calls.clone();
        let relationships = Arc::new(HashSet::from_iter(relationships));
        let method = tower::service_fn(move |request: tonic::Request<BulkRequest>| {
            let items = request.into_inner().items;
            noted.lock().unwrap().push(items.len());
            let pairs = items
                .into_iter()
                .map(|item| answer(&relationships, item))
                .collect();
            std::future::ready(Ok(tonic::Response::new(BulkResponse { pairs })))
        });
        let service = hyper::service::service_fn(move |request| {
            let method = method.clone();
            async move {
                let mut grpc = tonic::server::Grpc::new(tonic_prost::ProstCodec::default());
                Ok::<_, Infallible>(grpc.unary(method, request).await)
            }
        });
        tokio::spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                stream.set_nodelay(true).unwrap();
                let server = hyper::server::conn::http2::Builder::new(TokioExecutor::new());
                tokio::spawn(server.serve_connection(TokioIo::new(stream), service.clone()));
            }
        });
        Self { flags, calls }
    }

    /// How many questions each call had, since this was last asked.
    pub fn take_calls(&self) -> Vec<usize> {
        std::mem::take(&mut self.calls.lock().unwrap())
    }
}

fn answer(relationships: &HashSet<String>, request: Item) -> Pair {
    let name = |object: &Object| format!("{}:{}", object.kind, object.id);
    let holds = relationships.contains(&format!(
        "{}#{}@{}",
        name(&request.resource),
        request.permission,
        name(&request.subject.object)
    ));
    Pair {
        request,
        result: CheckResult {
            permissionship: if holds { HAS_PERMISSION } else { NO_PERMISSION },
        },
    }
}
