//! Everything that one file holds.

use std::sync::Arc;

use super::{Data, Diagnostic, Policy, Position, RelationModel, Relationships, Source};

#[derive(Debug, Default)]
pub struct File {
    pub source: Source,
    pub policies: Vec<Arc<Policy>>,
    pub data: Data,
    pub relationships: Relationships,
    pub model: Option<RelationModel>,
    /// Documents that are in error as soon as any file declares a tenant.
    pub tenantless: Vec<Position>,
    pub diagnostics: Vec<Diagnostic>,
    /// Set where an error hides what the file declares, so that a name cannot be called undefined.
    pub incomplete: bool,
    /// Bytes that regexes and aliases take up beyond the text itself.
    pub expansion: usize,
}

impl File {
    pub fn feeds_graph(&self) -> bool {
        self.model.is_some() || !self.relationships.is_empty()
    }

    pub fn error(&self, at: Position, message: impl Into<String>, hint: impl Into<String>) -> Diagnostic {
        Diagnostic::error(&self.source, at, message, hint)
    }
}
