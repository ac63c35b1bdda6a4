//! Where the sidecar is in its life.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    /// It answers, and tells probes that it is ready.
    Serving,
    /// It still answers, and tells probes to send callers elsewhere.
    NotReady,
    /// Open calls finish, and streams end.
    Draining,
}
