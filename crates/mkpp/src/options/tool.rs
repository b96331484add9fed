//! What can be asked for in place of a build.

use clap_complete::Shell;
use std::path::PathBuf;

/// This option takes the whole rest of the command line, so it is looked for before that is read.
pub(crate) const CACHE_CONTROL: &str = "build-cache-control";

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Tool {
    Help,
    Version,
    Manual,
    Completion(Shell),
    InstallLinks(PathBuf),
    Why,
    WhyVariables(Vec<Vec<u8>>),
    Complete(Vec<u8>),
    Targets,
    TargetNames,
    Graph(GraphFormat),
    Compdb(Destination),
    /// Only a watched build asks for it, of a sub-make.
    Clues,
    Info,
    LastBuild,
    Clean,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum GraphFormat {
    Dot,
    Json,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Destination {
    StandardOutput,
    File(PathBuf),
}

impl Tool {
    /// The option that asks for it.
    pub(crate) fn option(&self) -> &'static str {
        match self {
            Self::Help => "help",
            Self::Version => "version",
            Self::Manual => "man-page",
            Self::Completion(_) => "completion",
            Self::InstallLinks(_) => "install-links",
            Self::Why => "why",
            Self::WhyVariables(_) => "why-var",
            Self::Complete(_) => "complete",
            Self::Targets | Self::TargetNames => "targets",
            Self::Graph(_) => "graph",
            Self::Compdb(_) => "compdb",
            Self::Clues => "watch",
            Self::Info => "info",
            Self::LastBuild => "last-build",
            Self::Clean => "clean",
        }
    }

    /// `--help` and `--version` are answered whatever else is asked.
    pub(crate) fn overrides_others(&self) -> bool {
        matches!(self, Self::Help | Self::Version)
    }
}
