//! An HTTP server for an issuer's keys, whose answer a test can change while it runs.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use serde_json::json;

use crate::support::eventually;

/// In place of a status: keep the connection open, and never answer.
pub const SILENT: u16 = 0;

/// Any path that ends as OpenID's configuration does gets one that names `url` as the issuer. So
/// under `/other` it names the wrong one. Every other path gets the keys.
#[derive(Clone)]
pub struct KeyServer {
    pub url: String,
    /// The status and the body of an answer to a fetch of the keys.
    answer: Arc<Mutex<(u16, String)>>,
    fetches: Arc<AtomicUsize>,
}

impl KeyServer {
    pub fn start(status: u16, body: String) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server = Self {
            url: format!("http://{}", listener.local_addr().unwrap()),
            answer: Arc::new(Mutex::new((status, body))),
            fetches: Arc::default(),
        };
        let serving = server.clone();
        std::thread::spawn(move || serving.accept(&listener));
        server
    }

    fn accept(&self, listener: &TcpListener) {
        let mut unanswered = Vec::new();
        for mut stream in listener.incoming().flatten() {
            let head: String = BufReader::new(&stream)
                .lines()
                .map_while(Result::ok)
                .take_while(|line| !line.is_empty())
                .collect();
            let (status, body) = self.answer_to(&head);
            if status == SILENT {
                unanswered.push(stream);
                continue;
            }
            // `Location` is for the test in which the status is a redirect.
            let headers = format!("Location: {}/keys\r\nConnection: close", self.url);
            let _ = write!(stream, "HTTP/1.1 {status} x\r\n{headers}\r\n\r\n{body}");
        }
    }

    fn answer_to(&self, head: &str) -> (u16, String) {
        if head.contains("/.well-known/openid-configuration ") {
            let keys = format!("{}/keys", self.url);
            return (
                200,
                json!({ "issuer": self.url, "jwks_uri": keys }).to_string(),
            );
        }
        let answer = self.answer.lock().unwrap();
        self.fetches.fetch_add(1, SeqCst);
        answer.clone()
    }

    /// Sets the answer to every later fetch of the keys.
    pub fn serve(&self, status: u16, body: String) {
        *self.answer.lock().unwrap() = (status, body);
    }

    /// How often the keys have been asked for.
    pub fn fetches(&self) -> usize {
        self.fetches.load(SeqCst)
    }

    /// Waits until sayso has seen what is served now, which it has once it comes back for more.
    pub async fn is_seen(&self) {
        let before = self.fetches();
        eventually("the keys are fetched twice", async || {
            self.fetches() >= before + 2
        })
        .await;
    }
}
