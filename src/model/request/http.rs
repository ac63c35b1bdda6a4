//! An HTTP request as a proxy reports it, and how its path is read. A route's own path is read in the same way.

use std::borrow::Cow;
use std::net::IpAddr;

use percent_encoding::percent_decode_str;

use crate::model::text::Text;
use crate::model::value::{Map, parse_address};

pub const MAX_TARGET_BYTES: usize = 16 << 10;
pub const MAX_SEGMENTS: usize = 128;

/// Names may be in any case, and may repeat.
pub type Headers<'a> = &'a [(&'a [u8], &'a [u8])];

#[derive(Clone, Copy, Default)]
pub struct HttpRequest<'a> {
    pub method: &'a str,
    /// The path and the query, as the client wrote them.
    pub target: &'a str,
    pub host: &'a str,
    pub ip: Option<IpAddr>,
    pub headers: Headers<'a>,
}

impl<'a> HttpRequest<'a> {
    /// Every value of a header.
    pub fn values(&self, name: &str) -> impl Iterator<Item = &'a [u8]> {
        self.headers
            .iter()
            .filter(|(own, _)| own.eq_ignore_ascii_case(name.as_bytes()))
            .map(|(_, value)| *value)
    }

    /// `None` unless there is just one, and it is text.
    pub fn only_value(&self, name: &str) -> Option<&'a str> {
        let mut values = self.values(name);
        values
            .next()
            .filter(|_| values.next().is_none())
            .and_then(|value| str::from_utf8(value).ok())
    }
}

/// A copy of a request that outlives its call, in one piece.
pub struct OwnedHttp {
    bytes: Vec<u8>,
    /// Where the method, the target, the host and each header's name and value end.
    ends: Vec<usize>,
    ip: Option<IpAddr>,
}

impl OwnedHttp {
    pub fn of(http: HttpRequest<'_>) -> Self {
        let line = [http.method, http.target, http.host].map(str::as_bytes);
        let parts: Vec<&[u8]> = line
            .into_iter()
            .chain(
                http.headers
                    .iter()
                    .flat_map(|(name, value)| [*name, *value]),
            )
            .collect();
        let ends = parts.iter().scan(0, |end, part| {
            *end += part.len();
            Some(*end)
        });
        Self {
            ends: ends.collect(),
            bytes: parts.concat(),
            ip: http.ip,
        }
    }

    fn part(&self, place: usize) -> &[u8] {
        &self.bytes[place.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[place]]
    }

    pub fn headers(&self) -> Vec<(&[u8], &[u8])> {
        (3..self.ends.len())
            .step_by(2)
            .map(|place| (self.part(place), self.part(place + 1)))
            .collect()
    }

    /// `headers` are its own.
    pub fn request<'a>(&'a self, headers: Headers<'a>) -> HttpRequest<'a> {
        let [method, target, host] =
            [0, 1, 2].map(|place| str::from_utf8(self.part(place)).unwrap_or(""));
        HttpRequest {
            method,
            target,
            host,
            ip: self.ip,
            headers,
        }
    }

    pub fn footprint(&self) -> usize {
        self.bytes.len() + size_of_val(&self.ends[..])
    }
}

/// What a proxy is told.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct HttpReply {
    pub status: u16,
    /// With a 200 they are for the service, and every other header that some route sets must be removed.
    pub headers: Vec<(Text, Text)>,
    pub body: String,
}

/// A request that a person writes, for a suite or on the command line.
#[derive(Clone, Debug, Default)]
pub struct WrittenHttp {
    pub method: Text,
    pub target: Text,
    pub host: Text,
    pub headers: Vec<(Text, Text)>,
}

impl WrittenHttp {
    /// Reads `GET /orders/7` or `GET https://shop.example.com/orders/7`.
    pub fn parse(line: &str, headers: Vec<(Text, Text)>) -> Result<Self, &'static str> {
        let usage = "write a method and a path, such as `GET /orders/7`";
        let (method, target) = line.trim().split_once(' ').ok_or(usage)?;
        let target = target.trim_start();
        let (host, target) = match target
            .strip_prefix("https://")
            .or(target.strip_prefix("http://"))
        {
            Some(rest) => rest.find('/').map_or((rest, "/"), |at| rest.split_at(at)),
            None => (
                headers
                    .iter()
                    .find(|(name, _)| name.eq_ignore_ascii_case("host"))
                    .map_or("localhost", |it| &it.1),
                target,
            ),
        };
        let host = host.into();
        (is_method(method) && target.starts_with('/'))
            .then(|| Self {
                method: method.into(),
                target: target.into(),
                host,
                headers,
            })
            .ok_or(usage)
    }

    pub fn header_bytes(&self) -> Vec<(&[u8], &[u8])> {
        self.headers
            .iter()
            .map(|(name, value)| (name.as_bytes(), value.as_bytes()))
            .collect()
    }

    /// `context.ip` stands for the address that a proxy would report, and `headers` are its own.
    pub fn request<'a>(&'a self, context: &Map, headers: Headers<'a>) -> HttpRequest<'a> {
        let ip = context.get("ip").and_then(|ip| parse_address(ip.as_str()?));
        HttpRequest {
            method: &self.method,
            target: &self.target,
            host: &self.host,
            ip,
            headers,
        }
    }

    pub fn with_request<R>(&self, context: &Map, body: impl FnOnce(HttpRequest<'_>) -> R) -> R {
        body(self.request(context, &self.header_bytes()))
    }
}

/// Whether no route may read it: it holds the token, or what a proxy says of the request, which a client could forge
/// behind another proxy. The name is in lower case.
pub fn is_hidden_header(name: &str) -> bool {
    let of_proxies = [
        "x-forwarded-method",
        "x-forwarded-uri",
        "x-forwarded-host",
        "x-forwarded-for",
        "x-real-ip",
    ];
    name == "authorization"
        || name.starts_with(':')
        || name.starts_with("x-original-")
        || of_proxies.contains(&name)
}

/// Some servers take `get` for `GET`, so only the second is one.
pub fn is_method(text: &str) -> bool {
    (1..=32).contains(&text.len())
        && text
            .bytes()
            .all(|byte| byte.is_ascii_uppercase() || b"-_".contains(&byte))
}

/// In lower case, without a port or a final dot. `None` if it is no host.
pub fn host_name(authority: &str) -> Option<Text> {
    let end = if authority.starts_with('[') {
        authority.find(']')? + 1
    } else {
        authority.find(':').unwrap_or(authority.len())
    };
    let (host, port) = authority.split_at(end);
    let is_port = port.is_empty()
        || port
            .strip_prefix(':')
            .is_some_and(|it| it.bytes().all(|byte| byte.is_ascii_digit()));
    let host = host.trim_end_matches('.');
    let is_name = !host.is_empty()
        && host
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b".-_[]:".contains(&byte));
    (is_port && is_name).then(|| host.to_ascii_lowercase().into())
}

/// Decodes escapes once. `None` if one is broken, or if what they spell is not UTF-8.
pub fn percent_decoded(text: &str) -> Option<Cow<'_, str>> {
    let is_escape = |rest: &str| {
        rest.as_bytes()
            .first_chunk::<2>()
            .is_some_and(|it| it.iter().all(u8::is_ascii_hexdigit))
    };
    text.split('%')
        .skip(1)
        .all(is_escape)
        .then(|| percent_decode_str(text).decode_utf8().ok())?
}

/// The segments of a path as they are written. A trailing slash is ignored.
pub fn split_path(path: &str) -> Result<impl Iterator<Item = &str>, &'static str> {
    let inner = path
        .strip_prefix('/')
        .ok_or("does not start with a slash")?;
    if inner.bytes().filter(|byte| *byte == b'/').count() >= MAX_SEGMENTS {
        return Err("has more than 128 segments");
    }
    Ok(inner.split_terminator('/'))
}

/// One segment, decoded, unless a service might read it in another way.
pub fn path_segment(written: &str) -> Result<Cow<'_, str>, &'static str> {
    let segment = percent_decoded(written).ok_or("has a broken escape, or is not UTF-8")?;
    let fault = segment.chars().find_map(|c| match c {
        '/' => Some("has an encoded slash"),
        '%' => Some("has an encoded percent sign"),
        '\\' => Some("has a backslash"),
        ';' => Some("has a semicolon"),
        _ => c.is_control().then_some("has a control character"),
    });
    match (fault, segment.trim()) {
        (Some(fault), _) => Err(fault),
        (_, "") => Err("has an empty segment"),
        (_, "." | "..") => Err("has a dot segment"),
        _ if written.contains([' ', '#', '?']) => {
            Err("has a space, a `?` or a `#` that is not escaped")
        }
        _ => Ok(segment),
    }
}
