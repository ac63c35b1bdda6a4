//! One immutable state of the policy directory, ready to decide, and the steps that compile it.
//!
//! A reload makes a new snapshot, and calls that are under way finish with the old one.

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

/// How many of the readers' diagnostics are gathered. It is far more than are shown, so that
/// [`tidied`] can pick the errors out from among many warnings.
const MAX_READER_DIAGNOSTICS: usize = 100 * MAX_DIAGNOSTICS;

/// Everything that deciding needs to know of a directory.
pub struct Snapshot {
    /// A hash of the directory's content.
    pub revision: Text,
    /// The files as they were read.
    pub files: Vec<Arc<File>>,
    pub warnings: Vec<Diagnostic>,
    pub counts: Counts,
    pub data: DataIndex,
    pub program: Program,
    /// Finds the rules of `program` that can matter to a request.
    pub index: Index,
    /// The relationships and their model, which later snapshots share while those are unchanged.
    pub graph: Arc<Graph>,
    /// The routes and the issuers of tokens.
    pub gateway: Arc<Gateway>,
    /// What [`Self::reads`] answers from, worked out when first asked for.
    pub(super) roots_read: OnceLock<HashSet<Root>>,
}

impl Snapshot {
    /// One error anywhere rejects all of the files. The graph of `previous` is reused if its files
    /// are unchanged.
    pub fn compile(
        files: Vec<Arc<File>>,
        revision: Text,
        previous: Option<&Self>,
    ) -> Result<Self, Vec<Diagnostic>> {
        Self::compile_within(files, revision, previous, &UNLIMITED)
    }

    /// [`Self::compile`] with a limit on memory. If that runs out, the result is incomplete, and
    /// `MemoryBudget::within` throws it away.
    pub fn compile_within(
        files: Vec<Arc<File>>,
        revision: Text,
        previous: Option<&Self>,
        memory: &MemoryBudget<'_>,
    ) -> Result<Self, Vec<Diagnostic>> {
        let from_readers = || files.iter().flat_map(|file| &file.diagnostics);
        let mut diagnostics: Vec<_> = from_readers()
            .take(MAX_READER_DIAGNOSTICS)
            .cloned()
            .collect();

        // The checks go on after an error, so that one load reports as many mistakes as it can.
        let graph = match Graph::build(&files, previous.map(|previous| &previous.graph), memory) {
            Ok(graph) => Some(graph),
            Err(errors) => {
                diagnostics.extend(errors);
                None
            }
        };
        if !memory.claim(table_bytes(&files)) {
            return Err(diagnostics);
        }
        let mut data = DataIndex::compile(&files);
        diagnostics.extend(compile::check_directory(&files, &data, graph.as_deref()));
        diagnostics.extend(gateway::check(&files));

        // A reader's error may be among those that were not gathered.
        let has_errors = from_readers().chain(&diagnostics).any(Diagnostic::is_error);
        let mut diagnostics = tidied(diagnostics);
        let graph = match graph {
            Some(graph) if !has_errors => graph,
            _ => return Err(diagnostics),
        };

        let gateway = Arc::new(Gateway::compile(&files, memory));
        let policies = active_policies(&files);
        let (program, index) = compile::program(policies, &files, &mut data, &graph, memory);
        let counts = count(&files, &graph);
        if counts.policies == 0 && program.rules.is_empty() {
            let warning = Diagnostic::unplaced(
                ".",
                "there are no policies, so every request is denied",
                "`sayso init` writes an example",
            );
            diagnostics.push(warning.into_warning());
        }
        Ok(Self {
            revision,
            files,
            warnings: diagnostics,
            counts,
            data,
            program,
            index,
            graph,
            gateway,
            roots_read: OnceLock::new(),
        })
    }

    /// A snapshot of these policies alone, with the data of `files` and this one's graph.
    pub(super) fn with_only(
        &self,
        policies: Vec<Arc<Policy>>,
        files: Vec<Arc<File>>,
        memory: &MemoryBudget<'_>,
    ) -> Self {
        let fits = memory.claim(table_bytes(&files));
        let mut data = DataIndex::compile(if fits { &files } else { &[] });
        let (program, index) = compile::program(policies, &files, &mut data, &self.graph, memory);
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

/// The memory that indexing the files' stored records will take.
fn table_bytes(files: &[Arc<File>]) -> usize {
    files.iter().map(|file| file.table_bytes()).sum()
}

/// The top-level policies that take part in decisions, with those that tenants imply.
fn active_policies(files: &[Arc<File>]) -> Vec<Arc<Policy>> {
    let written = files.iter().flat_map(|file| &file.policies);
    let active = written.filter(|policy| !policy.inactive).cloned();
    active.chain(compile::tenant_policies(files)).collect()
}

/// Counts what was written, active or not. A set is one policy.
fn count(files: &[Arc<File>], graph: &Graph) -> Counts {
    let mut counts = Counts {
        files: files.len(),
        relationships: graph.relationship_count(),
        ..Counts::default()
    };
    for policy in files.iter().flat_map(|file| &file.policies) {
        counts.policies += 1;
        policy.walk(&mut |policy| counts.rules += policy.rules.len());
    }
    counts
}

/// Puts diagnostics in file order, without repeats. Where there are too many, errors are kept
/// before warnings.
pub(super) fn tidied(mut diagnostics: Vec<Diagnostic>) -> Vec<Diagnostic> {
    diagnostics.sort_by_key(|diagnostic| diagnostic.severity);
    diagnostics.truncate(MAX_DIAGNOSTICS);
    diagnostics.sort();
    diagnostics.dedup();
    diagnostics
}
