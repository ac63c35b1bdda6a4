//! One immutable state of the policy directory, ready to decide.

use std::sync::{Arc, OnceLock};

use super::compile;
use super::data_index::DataIndex;
use super::index::Index;
use super::program::Program;
use crate::gateway::{self, Gateway};
use crate::model::answer::Counts;
use crate::model::collections::HashSet;
use crate::model::expr::Root;
use crate::model::file::File;
use crate::model::memory::{MemoryBudget, UNLIMITED};
use crate::model::policy::Policy;
use crate::model::source::{Diagnostic, MAX_DIAGNOSTICS};
use crate::model::text::Text;
use crate::relations::Graph;

pub struct Snapshot {
    /// A hash of the directory's content.
    pub revision: Text,
    pub files: Vec<Arc<File>>,
    pub warnings: Vec<Diagnostic>,
    pub counts: Counts,
    pub data: DataIndex,
    pub program: Program,
    pub index: Index,
    pub graph: Arc<Graph>,
    pub gateway: Arc<Gateway>,
    /// The roots of the paths that rules read, worked out when first asked for.
    pub(super) roots_read: OnceLock<HashSet<Root>>,
}

impl Snapshot {
    /// One error anywhere rejects all of the files. The graph of `previous` is reused if its files are unchanged.
    pub fn compile(
        files: Vec<Arc<File>>,
        revision: Text,
        previous: Option<&Self>,
    ) -> Result<Self, Vec<Diagnostic>> {
        Self::compile_within(files, revision, previous, &UNLIMITED)
    }

    pub fn compile_within(
        files: Vec<Arc<File>>,
        revision: Text,
        previous: Option<&Self>,
        room: &MemoryBudget<'_>,
    ) -> Result<Self, Vec<Diagnostic>> {
        let mut diagnostics: Vec<_> = files
            .iter()
            .flat_map(|file| &file.diagnostics)
            .take(100 * MAX_DIAGNOSTICS)
            .cloned()
            .collect();
        let graph = Graph::build(&files, previous.map(|previous| &previous.graph), room);
        let graph = graph.map_err(|errors| diagnostics.extend(errors)).ok();
        if !room.claim(files.iter().map(|file| file.table_bytes()).sum()) {
            return Err(diagnostics);
        }
        let mut data = DataIndex::compile(&files);
        diagnostics.extend(compile::check_directory(&files, &data, graph.as_deref()));
        diagnostics.extend(gateway::check(&files));
        let unreadable = files
            .iter()
            .any(|file| file.diagnostics.iter().any(Diagnostic::is_error));
        let is_sound = !unreadable && !diagnostics.iter().any(Diagnostic::is_error);
        let warnings = tidied(diagnostics);
        let Some(graph) = graph.filter(|_| is_sound) else {
            return Err(warnings);
        };

        let gateway = Arc::new(Gateway::compile(&files, room));
        let active = files
            .iter()
            .flat_map(|file| &file.policies)
            .filter(|policy| !policy.inactive)
            .cloned();
        let (program, index) = compile::program(
            active.chain(compile::tenant_policies(&files)).collect(),
            &files,
            &mut data,
            &graph,
            room,
        );
        let mut counts = Counts {
            files: files.len(),
            relationships: graph.relationship_count(),
            ..Counts::default()
        };
        for policy in files.iter().flat_map(|file| &file.policies) {
            counts.policies += 1;
            policy.walk(&mut |policy| counts.rules += policy.rules.len());
        }
        let mut snapshot = Self {
            revision,
            files,
            warnings,
            counts,
            data,
            program,
            index,
            graph,
            gateway,
            roots_read: OnceLock::new(),
        };
        if snapshot.counts.policies == 0 && snapshot.program.rules.is_empty() {
            let warning = Diagnostic::unplaced(
                ".",
                "there are no policies, so every request is denied",
                "`sayso init` writes an example",
            );
            snapshot.warnings.push(warning.into_warning());
        }
        Ok(snapshot)
    }

    /// A snapshot of these policies alone, with the data of `files` and this one's graph.
    pub(super) fn with_only(
        &self,
        policies: Vec<Arc<Policy>>,
        files: Vec<Arc<File>>,
        room: &MemoryBudget<'_>,
    ) -> Self {
        let fits = room.claim(files.iter().map(|file| file.table_bytes()).sum());
        let mut data = DataIndex::compile(if fits { &files } else { &[] });
        let (program, index) = compile::program(policies, &files, &mut data, &self.graph, room);
        Self {
            revision: self.revision.clone(),
            files,
            warnings: Vec::new(),
            counts: self.counts,
            data,
            program,
            index,
            graph: self.graph.clone(),
            gateway: self.gateway.clone(),
            roots_read: OnceLock::new(),
        }
    }

    /// Every top-level policy as it was written, inactive ones too, with its file.
    pub fn policies(&self) -> impl Iterator<Item = (&File, &Arc<Policy>)> {
        self.files
            .iter()
            .flat_map(|file| file.policies.iter().map(move |policy| (&**file, policy)))
    }
}

/// In file order, without repeats, and with errors kept before warnings where there are too many.
pub(super) fn tidied(mut diagnostics: Vec<Diagnostic>) -> Vec<Diagnostic> {
    diagnostics.sort_by_key(|diagnostic| diagnostic.severity);
    diagnostics.truncate(MAX_DIAGNOSTICS);
    diagnostics.sort();
    diagnostics.dedup();
    diagnostics
}
