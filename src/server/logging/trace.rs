//! The trace id of a W3C `traceparent` header.

#[derive(Clone, Copy)]
pub struct Trace([u8; 32]);

impl Trace {
    pub fn of(headers: &http::HeaderMap) -> Option<Self> {
        Self::parse(headers.get("traceparent")?.as_bytes())
    }

    pub fn parse(header: &[u8]) -> Option<Self> {
        let mut parts = header.split(|byte| *byte == b'-');
        let id: [u8; 32] = parts.nth(1)?.try_into().ok()?;
        (id.iter().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f')) && id != [b'0'; 32]).then_some(Self(id))
    }

    pub fn as_str(&self) -> &str {
        str::from_utf8(&self.0).unwrap_or("")
    }
}
