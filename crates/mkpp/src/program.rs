//! The name that mkpp was called by, which chooses how it behaves.

use bstr::ByteSlice;
use mkpp_parser::Dialect;
use std::path::PathBuf;

/// One of makepp's companion programs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Companion {
    Clean,
    Info,
    Log,
    Graph,
    Replay,
    Builtin,
    CacheControl,
}

pub(crate) const MAKEPP_LINKS: [&str; 2] = ["makepp", "mpp"];

/// Each with its long name and its short one.
pub(crate) const COMPANIONS: [([&str; 2], Companion); 7] = [
    (["makeppclean", "mppc"], Companion::Clean),
    (["makeppinfo", "mppi"], Companion::Info),
    (["makepplog", "mppl"], Companion::Log),
    (["makeppgraph", "mppg"], Companion::Graph),
    (["makeppreplay", "mppr"], Companion::Replay),
    (["makeppbuiltin", "mppb"], Companion::Builtin),
    (
        ["makepp_build_cache_control", "mppbcc"],
        Companion::CacheControl,
    ),
];

#[derive(Clone, Debug, Default)]
pub(crate) struct Program {
    /// As called, with any directory.
    path: Vec<u8>,
    pub(crate) name: String,
}

impl Program {
    pub(crate) fn called(path: Vec<u8>) -> Self {
        let name = path
            .rsplit_str("/")
            .next()
            .filter(|name| !name.is_empty())
            .map_or("mkpp".into(), ByteSlice::to_str_lossy)
            .into_owned();
        Self { path, name }
    }

    /// It stands in for make: dates decide, and messages are make's.
    pub(crate) fn is_make(&self) -> bool {
        matches!(self.name.as_str(), "make" | "gmake")
    }

    pub(crate) fn dialect(&self) -> Option<Dialect> {
        if MAKEPP_LINKS.contains(&self.name.as_str()) {
            Some(Dialect::Makepp)
        } else {
            self.is_make().then_some(Dialect::Gnu)
        }
    }

    /// Where the link that it was called by leads.
    pub(crate) fn link_target(&self) -> Option<PathBuf> {
        let called = mkpp_graph::as_path(&self.path);
        if self.path.contains(&b'/') {
            return called.read_link().ok();
        }
        std::env::split_paths(&std::env::var_os("PATH")?)
            .map(|dir| dir.join(called))
            .find(|path| path.is_file())?
            .read_link()
            .ok()
    }

    /// How to call it again from any directory. `start` is where it was called.
    pub(crate) fn command(&self, start: &[u8]) -> Vec<u8> {
        if self.path.contains(&b'/') && !self.path.starts_with(b"/") {
            [start, b"/", &self.path].concat()
        } else {
            self.path.clone()
        }
    }
}
