//! HTTP/1.1 by hand, so that a test can send what a client library would refuse to.

use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::Value;

use super::waiting::PATIENCE;

/// A whole HTTP response.
#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    /// The status line and the headers.
    head: String,
    pub body: String,
}

impl Reply {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.head
            .lines()
            .filter_map(|line| line.split_once(": "))
            .find(|(key, _)| key.eq_ignore_ascii_case(name))
            .map(|(_, value)| value)
    }

    /// The body, after asserting that it is JSON with status 200.
    pub fn json(&self) -> Value {
        assert_eq!(
            (self.status, self.header("content-type")),
            (200, Some("application/json")),
            "{}",
            self.body
        );
        serde_json::from_str(&self.body).unwrap()
    }
}

/// Sends one request on a new connection. A header in `headers` replaces the default of that name.
pub fn send(address: &str, method_and_path: &str, headers: &[(&str, &str)], body: &str) -> Reply {
    let length = body.len().to_string();
    let defaults = [
        ("Host", address),
        ("Connection", "close"),
        ("Content-Type", "application/json"),
        ("Content-Length", &length),
    ];
    let all = defaults
        .iter()
        .filter(|(name, _)| !headers.iter().any(|(given, _)| given == name))
        .chain(headers);
    let head: String = all
        .map(|(name, value)| format!("{name}: {value}\r\n"))
        .collect();
    let mut stream = TcpStream::connect(address).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream
        .write_all(format!("{method_and_path} HTTP/1.1\r\n{head}\r\n{body}").as_bytes())
        .unwrap();
    let mut text = String::new();
    stream.read_to_string(&mut text).unwrap();
    let (head, body) = text.split_once("\r\n\r\n").unwrap();
    let status = head.split(' ').nth(1).unwrap();
    Reply {
        status: status.parse().unwrap(),
        head: head.to_owned(),
        body: body.to_owned(),
    }
}

pub fn get(address: &str, path: &str, headers: &[(&str, &str)]) -> Reply {
    send(address, &format!("GET {path}"), headers, "")
}

pub fn post(address: &str, path: &str, body: &Value) -> Reply {
    send(address, &format!("POST {path}"), &[], &body.to_string())
}
