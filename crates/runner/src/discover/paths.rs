//! Places the paths that processes have used: in the tree, outside it, or nowhere that matters.

use crate::values::home;
use crate::values::places::{is_system, is_tool_cache};
use bstr::ByteSlice;
use mkpp_graph::{Graph, StepId, as_path, relative_path, tidy};
use mkpp_scan::is_virtual;
use rustc_hash::FxHashMap;
use std::os::unix::ffi::OsStringExt;

pub(super) enum Place {
    /// As seen from the step's home.
    Tree(Vec<u8>),
    Outside,
    Nowhere,
}

pub(super) struct Tree {
    /// Absolute and free of links, as the `roots` are. Each ends in a slash.
    home: Vec<u8>,
    roots: Vec<Vec<u8>>,
    /// Each directory that has been resolved, with what that gave.
    real: FxHashMap<Vec<u8>, Vec<u8>>,
}

fn real_dir(dir: &[u8]) -> Vec<u8> {
    let real = as_path(dir)
        .canonicalize()
        .map(|real| real.into_os_string().into_vec());
    let real = real.unwrap_or_else(|_| tidy(dir));
    [real.trim_end_with(|last| last == '/'), b"/"].concat()
}

impl Tree {
    /// It takes in the sources of a build that runs in another directory.
    pub(super) fn around(graph: &Graph, step: StepId, top: Option<&[u8]>) -> Self {
        let files = &graph.files;
        let root = graph.makefile(graph.step(step).makefile).root;
        let home = home(graph, step);
        let mut roots: Vec<Vec<u8>> = [files.start(), home]
            .into_iter()
            .chain(root)
            .map(|dir| files.absolute_dir(dir))
            .collect();
        roots.extend(top.map(<[u8]>::to_vec));
        let mut dirs: Vec<_> = graph
            .step(step)
            .inputs
            .iter()
            .map(|edge| files.dir_of(graph.actual(edge.file)))
            .collect();
        dirs.dedup();
        for dir in dirs
            .into_iter()
            .filter(|&dir| files.is_local(dir) && files.prefix(dir).starts_with(b"../"))
        {
            roots.push(real_dir(&files.absolute_dir(dir)));
        }
        roots.sort_unstable();
        roots.dedup();
        Self {
            home: files.absolute_dir(home),
            roots,
            real: FxHashMap::default(),
        }
    }

    /// How much of the start of `path` is the innermost root that it lies below.
    fn root_of(&self, path: &[u8]) -> Option<usize> {
        let is_above =
            |root: &&Vec<u8>| path.starts_with(root) && (!is_system(path) || is_system(root));
        self.roots.iter().filter(is_above).map(Vec::len).max()
    }

    /// `path` is absolute.
    pub(super) fn place(&mut self, path: &[u8]) -> Place {
        if is_virtual(path) && self.root_of(path).is_none_or(|root| root == 1) {
            return Place::Nowhere;
        }
        if is_system(path) && !self.roots.iter().any(|root| is_system(root)) {
            return Place::Outside;
        }
        let mut parts: Vec<&[u8]> = path
            .split_str("/")
            .filter(|part| !matches!(*part, b"" | b"."))
            .collect();
        let name: &[u8] = parts.pop_if(|last| *last != b"..").unwrap_or_default();
        let mut dir: Vec<u8> = parts
            .iter()
            .flat_map(|part| [b"/", *part])
            .chain([&b"/"[..]])
            .flatten()
            .copied()
            .collect();
        // Links within the tree stay as they are, so that they are recorded.
        if parts.contains(&&b".."[..]) || self.root_of(&dir).is_none() {
            dir = self
                .real
                .entry(dir)
                .or_insert_with_key(|dir| real_dir(dir))
                .clone();
        }
        let whole: Vec<u8> = [&dir, name, b"/"].concat();
        let Some(root) = self.root_of(&whole) else {
            return Place::Outside;
        };
        if whole[root..]
            .split_str("/")
            .any(|part| is_tool_cache(part) || part == b".cache")
        {
            return Place::Nowhere;
        }
        Place::Tree(relative_path(&self.home, &whole[..whole.len() - 1]))
    }
}
