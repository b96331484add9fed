//! The records that a run has opened, by the files that they made.

use mkpp_graph::{FileId, Graph};
use mkpp_signatures::Record;

/// Each output with its record, and the file of each of the record's indexes.
pub(super) fn recorded_outputs(
    graph: &Graph,
) -> impl Iterator<Item = (FileId, &Record, &[FileId])> {
    graph.records.sheets().flat_map(|id| {
        let (sheet, files) = graph.records.view(id);
        sheet.records().flat_map(move |(_, record)| {
            record
                .outputs
                .iter()
                .map(move |&index| (files[index as usize], record, files))
        })
    })
}
