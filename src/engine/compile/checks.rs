//! Running the checks for mistakes that show only when files are seen together.

use std::sync::Arc;

use super::declarations::{check_cycles, check_repeats};
use super::file_checker::FileChecker;
use super::findings::Findings;
use super::names::check_names;
use super::stored_values::check_stored_values;
use crate::engine::data_index::DataIndex;
use crate::model::file::File;
use crate::model::source::Diagnostic;
use crate::relations::Graph;

/// The errors and warnings of a whole directory. `graph` is `None` if it could not be built.
pub fn check_directory(
    files: &[Arc<File>],
    data: &DataIndex,
    graph: Option<&Graph>,
) -> Vec<Diagnostic> {
    let mut findings = Findings::new(files);
    check_repeats(files, data, &mut findings);
    check_cycles(files, &mut findings);
    // A file that was not read whole may declare what the checks below would report as undefined.
    if files.iter().any(|file| file.incomplete) {
        return findings.finish();
    }

    if let Some(graph) = graph {
        for (file, slip) in &graph.slips {
            findings.slip(file, slip);
        }
    }
    let mut checker = FileChecker::new(files, graph, &mut findings);
    checker.check_def_structure();
    for file in files {
        checker.check_file(file);
    }
    let files: Vec<&File> = files.iter().map(Arc::as_ref).collect();
    check_names(&files, &files, &mut findings);
    check_stored_values(&files, &mut findings);
    findings.finish()
}

/// Checks a draft against what the directory declares. It may reuse an id, since it may be a new
/// version of that policy.
pub fn check_draft(files: &[Arc<File>], graph: &Graph, draft: &File) -> Vec<Diagnostic> {
    let mut findings = Findings::new(files);
    FileChecker::new(files, Some(graph), &mut findings).check_file(draft);
    let with_draft: Vec<&File> = files.iter().map(Arc::as_ref).chain([draft]).collect();
    check_names(&with_draft, &[draft], &mut findings);
    findings.finish()
}
