//! The load generator. It sends ready-made bytes, so that it is never the slower side, and every
//! run is bounded.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use bytes::Bytes;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::task::JoinSet;

use crate::echo;

/// How many callers load a server at once.
pub const CALLERS: usize = 32;
/// Each caller starts this many requests further into the workload than the one before.
const CALLER_STRIDE: usize = 31;
/// gRPC puts a compression flag and a 32-bit length before each message.
pub const PREFIX_BYTES: usize = 5;

/// One call, and how to tell that its answer is right.
pub struct Exchange {
    /// The gRPC method's URL.
    pub method: &'static str,
    /// The request, already framed.
    pub body: Bytes,
    /// Whether each check of the call is allowed.
    pub wanted: Vec<bool>,
    /// Reads from the whole response whether each check was allowed.
    pub read: fn(&[u8]) -> Result<Vec<bool>>,
}

pub type Exchanges = Arc<[Exchange]>;

/// One HTTP/1.1 request, and the decision that it must get.
pub struct Evaluation {
    pub request: String,
    pub wanted: bool,
}

/// A message with its gRPC prefix.
pub fn framed(message: &impl prost::Message) -> Bytes {
    [
        &[0][..],
        &(message.encoded_len() as u32).to_be_bytes(),
        &message.encode_to_vec(),
    ]
    .concat()
    .into()
}

async fn connect(address: &str) -> Result<TcpStream> {
    let stream = TcpStream::connect(address).await?;
    stream.set_nodelay(true)?;
    Ok(stream)
}

/// A plain TCP connection for each caller.
pub async fn connect_callers(address: &str) -> Result<Vec<TcpStream>> {
    let mut streams = Vec::new();
    for _ in 0..CALLERS {
        streams.push(connect(address).await?);
    }
    Ok(streams)
}

/// An HTTP/2 connection for gRPC calls. A clone shares the socket.
#[derive(Clone)]
pub struct Connection {
    sender: h2::client::SendRequest<Bytes>,
    /// A trace context to send with every call.
    pub traceparent: Option<&'static str>,
}

impl Connection {
    pub async fn open(address: &str) -> Result<Self> {
        let stream = connect(address).await?;
        let (sender, driver) = h2::client::Builder::new()
            .initial_window_size(1 << 20)
            .initial_connection_window_size(8 << 20)
            .handshake(stream)
            .await?;
        tokio::spawn(driver);
        Ok(Self {
            sender,
            traceparent: None,
        })
    }

    pub async fn many(address: &str, count: usize) -> Result<Vec<Self>> {
        let mut connections = Vec::new();
        for _ in 0..count {
            connections.push(Self::open(address).await?);
        }
        Ok(connections)
    }

    /// The whole response, with the prefix of each message.
    pub async fn call(&self, method: &str, body: Bytes) -> Result<Vec<u8>> {
        let mut head = http::Request::post(method)
            .header("content-type", "application/grpc")
            .header("te", "trailers");
        if let Some(traceparent) = self.traceparent {
            head = head.header("traceparent", traceparent);
        }
        let head = head.body(())?;
        let (response, mut sending) = self
            .sender
            .clone()
            .ready()
            .await?
            .send_request(head, false)?;
        sending.send_data(body, true)?;
        let mut receiving = response.await?.into_body();
        let mut whole = Vec::new();
        while let Some(data) = receiving.data().await.transpose()? {
            receiving.flow_control().release_capacity(data.len())?;
            whole.extend_from_slice(&data);
        }
        ensure!(
            receiving
                .trailers()
                .await?
                .is_some_and(|trailers| trailers["grpc-status"] == "0"),
            "{method} failed"
        );
        Ok(whole)
    }

    pub async fn is_answered_rightly(&self, exchange: &Exchange) -> Result<bool> {
        let response = self.call(exchange.method, exchange.body.clone()).await?;
        Ok((exchange.read)(&response)? == exchange.wanted)
    }

    /// Makes each call once, and fails at the first wrong answer.
    pub async fn check_all(&self, exchanges: &[Exchange]) -> Result<()> {
        for (number, exchange) in exchanges.iter().enumerate() {
            ensure!(
                self.is_answered_rightly(exchange).await?,
                "{} answers call {number} wrongly",
                exchange.method
            );
        }
        Ok(())
    }
}

/// Waits for all the tasks, and fails if any did.
async fn joined<T: 'static>(tasks: JoinSet<Result<T>>) -> Result<Vec<T>> {
    tasks.join_all().await.into_iter().collect()
}

/// Each caller makes `each` calls, one after the other. Returns every call's seconds.
pub async fn closed_loop(
    callers: &[Connection],
    exchanges: &Exchanges,
    each: usize,
) -> Result<Vec<f64>> {
    let mut tasks = JoinSet::new();
    for (number, connection) in callers.iter().cloned().enumerate() {
        let exchanges = exchanges.clone();
        tasks.spawn(async move {
            let mut times = Vec::with_capacity(each);
            for exchange in exchanges
                .iter()
                .cycle()
                .skip(number * CALLER_STRIDE)
                .take(each)
            {
                let began = Instant::now();
                connection
                    .call(exchange.method, exchange.body.clone())
                    .await?;
                times.push(began.elapsed().as_secs_f64());
            }
            Ok(times)
        });
    }
    Ok(joined(tasks).await?.concat())
}

/// Calls arrive on time whether or not earlier ones are answered, and each is timed from when it
/// was due.
pub async fn fixed_rate(
    connection: &Connection,
    exchanges: &Exchanges,
    per_second: u32,
    seconds: u32,
) -> Result<Vec<f64>> {
    let (sender, mut due) = tokio::sync::mpsc::unbounded_channel();
    // A thread of its own, since tokio's timers tick only once a millisecond.
    std::thread::spawn(move || {
        let began = Instant::now();
        for number in 1..=per_second * seconds {
            let at = began + Duration::from_secs(1) * number / per_second;
            std::thread::sleep(at.saturating_duration_since(Instant::now()));
            if sender.send(at).is_err() {
                break;
            }
        }
    });
    let mut tasks = JoinSet::new();
    while let Some(at) = due.recv().await {
        let connection = connection.clone();
        let exchange = &exchanges[tasks.len() % exchanges.len()];
        let method = exchange.method;
        let body = exchange.body.clone();
        tasks.spawn(async move {
            connection
                .call(method, body)
                .await
                .map(|_| at.elapsed().as_secs_f64())
        });
    }
    joined(tasks).await
}

/// Each caller makes `each` round trips to the echo server.
pub async fn echoes(callers: &mut Vec<TcpStream>, each: usize) -> Result<()> {
    let mut tasks = JoinSet::new();
    for mut stream in callers.drain(..) {
        tasks.spawn(async move {
            for _ in 0..each {
                stream.write_all(&[0; echo::REQUEST_BYTES]).await?;
                stream.read_exact(&mut [0; echo::ANSWER_BYTES]).await?;
            }
            Ok(stream)
        });
    }
    *callers = joined(tasks).await?;
    Ok(())
}

/// HTTP/1.1 with keep-alive: each caller sends `each` evaluations, and checks every answer.
pub async fn over_http(
    callers: &mut Vec<TcpStream>,
    requests: &Arc<[Evaluation]>,
    each: usize,
) -> Result<()> {
    let mut tasks = JoinSet::new();
    for (number, mut stream) in callers.drain(..).enumerate() {
        let requests = requests.clone();
        tasks.spawn(async move {
            let mut reply = Vec::with_capacity(4096);
            for Evaluation { request, wanted } in requests
                .iter()
                .cycle()
                .skip(number * CALLER_STRIDE)
                .take(each)
            {
                stream.write_all(request.as_bytes()).await?;
                reply.clear();
                // These bytes close the JSON of an answer.
                while !reply.ends_with(b"\"}}") {
                    ensure!(
                        stream.read_buf(&mut reply).await? > 0,
                        "the connection closed"
                    );
                }
                let body = str::from_utf8(&reply)?
                    .split_once("\r\n\r\n")
                    .context("no body")?
                    .1;
                ensure!(
                    body.starts_with("{\"decision\":true") == *wanted,
                    "HTTP answers wrongly"
                );
            }
            Ok(stream)
        });
    }
    *callers = joined(tasks).await?;
    Ok(())
}
