//! Moves a file out of the way, and back.

use crate::report::Reporter;
use mkpp_builtins::cause;
use mkpp_graph::{FileId, Graph, as_path};
use mkpp_parser::{Error, Result};
use std::path::{Path, PathBuf};
use std::{fs, io};

/// Leaves room for an ending within the longest name that a file may have.
const MAX_NAME: usize = 200;

/// An output that is somewhere else for now.
pub(super) struct Moved {
    pub(super) file: FileId,
    pub(super) to: PathBuf,
}

impl Moved {
    /// Into `dir`, or beside itself if that lies on another file system.
    pub(super) fn new(graph: &mut Graph, file: FileId, dir: &Path) -> Result<Self> {
        let path = graph.files.absolute(file);
        let path = as_path(&path);
        let name = [b".", short_name(graph, file), b"."].concat();
        let into = |dir: &Path| -> io::Result<PathBuf> {
            let to = tempfile::Builder::new()
                .prefix(as_path(&name))
                .suffix("~")
                .tempfile_in(dir)?
                .into_temp_path();
            fs::rename(path, &to)?;
            Ok(to.keep()?)
        };
        let to = into(dir)
            .or_else(|_| into(path.parent().unwrap_or(dir)))
            .map_err(|error| {
                Error::plain(format!(
                    "cannot move {} aside: {}",
                    graph.files.display(file),
                    cause(&error)
                ))
            })?;
        graph.files.changed(file);
        Ok(Self { file, to })
    }

    /// False, after a warning, if that failed.
    pub(super) fn put_back(&self, graph: &mut Graph, report: &mut Reporter) -> bool {
        let renamed = fs::rename(&self.to, as_path(&graph.files.path(self.file)));
        graph.files.changed(self.file);
        let Err(error) = renamed else {
            return true;
        };
        let (name, kept) = (graph.files.display(self.file), self.to.display());
        let message = format!("cannot put {name} back from {kept}: {}", cause(&error));
        report.warn(graph, Error::plain(message));
        false
    }
}

pub(super) fn short_name(graph: &Graph, file: FileId) -> &[u8] {
    let name = graph.files.name(file);
    &name[..name.len().min(MAX_NAME)]
}
