//! Many requests in one call.

use super::check::Request;
use super::invalid::InvalidRequest;

/// One request of a batch or a stream. One that could not be read keeps its place, and is denied.
pub type Item = Result<Request, InvalidRequest>;

/// Requests that are decided together.
#[derive(Clone)]
pub struct Batch {
    /// What the items have where they say nothing themselves.
    pub defaults: Request,
    pub items: Vec<Item>,
}
