//! What observing has shown of an action, sorted by what it means for the record.

use mkpp_graph::FileId;
use mkpp_signatures::Sight;

/// How an action met a file that it did not write.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Met {
    Read,
    /// Looked at, but not opened.
    Examined,
    Missed,
    /// A link to a directory, on the way to another file.
    Link,
    /// A program outside the tree that a wrapper has started.
    Wrapped,
}

#[derive(Default)]
pub(crate) struct Observed {
    /// Those that the step neither lists nor is found to read by its scan.
    pub(crate) inputs: Vec<(FileId, Met)>,
    /// In the tree, other than its outputs, whether or not they are still there.
    pub(crate) written: Vec<FileId>,
    /// Those of them that are targets of the same rule.
    pub(crate) peers: Vec<FileId>,
    /// Without its dates and by-products.
    pub(crate) sight: Sight,
}
