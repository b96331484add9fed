//! Build checks: which differences from the record count, and the names for those differences.

use bstr::{BString, ByteSlice};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum BuildCheck {
    #[default]
    ExactMatch,
    ArchitectureIndependent,
    IgnoreAction,
    OnlyAction,
    TargetNewer,
}

impl BuildCheck {
    pub fn parse(name: &[u8]) -> Result<Self, String> {
        Ok(match &name.trim_ascii().replace("-", "_")[..] {
            b"exact_match" => Self::ExactMatch,
            b"architecture_independent" => Self::ArchitectureIndependent,
            b"ignore_action" => Self::IgnoreAction,
            b"only_action" => Self::OnlyAction,
            b"target_newer" => Self::TargetNewer,
            _ => {
                return Err(format!(
                    "unknown build check '{}'; use exact_match, architecture_independent, ignore_action, only_action or target_newer",
                    name.as_bstr()
                ));
            }
        })
    }

    pub fn compares_command(self) -> bool {
        !matches!(self, Self::IgnoreAction | Self::TargetNewer)
    }

    pub fn compares_architecture(self) -> bool {
        matches!(self, Self::ExactMatch | Self::IgnoreAction)
    }

    pub fn compares_files(self) -> bool {
        !matches!(self, Self::OnlyAction | Self::TargetNewer)
    }
}

/// Why a target is built. `File` is the engine's handle for a file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Reason<File> {
    Phony,
    /// `-B`, `--verify`, or a double-colon rule without prerequisites.
    Always,
    Missing(File),
    NoRecord,
    /// Its last action failed or was stopped.
    Unfinished,
    OutputChanged(File),
    CommandChanged {
        old: BString,
        new: BString,
    },
    ArchitectureChanged(String),
    EnvironmentChanged(BString),
    /// A dependency is phony, or has a rule that leaves no file.
    Forced(File),
    /// A dependency would be built, in a run that builds nothing.
    WouldChange(File),
    Changed(File),
    Newer(File),
    Added(File),
    Removed(File),
}

impl<File: Copy> Reason<File> {
    /// The dependency that the reason is about.
    pub fn dependency(&self) -> Option<File> {
        match *self {
            Self::Forced(file)
            | Self::WouldChange(file)
            | Self::Changed(file)
            | Self::Newer(file)
            | Self::Added(file) => Some(file),
            _ => None,
        }
    }

    /// A clause that can follow "because".
    pub fn describe(&self, mut name: impl FnMut(File) -> String) -> String {
        match self {
            Self::Phony => "it is phony".into(),
            Self::Always => "it is built unconditionally".into(),
            Self::Missing(file) => format!("{} does not exist", name(*file)),
            Self::NoRecord => "there is no record of how it was built".into(),
            Self::Unfinished => "its last action did not finish".into(),
            Self::OutputChanged(file) => format!("{} was changed by something else", name(*file)),
            Self::CommandChanged { .. } => "its command changed".into(),
            Self::ArchitectureChanged(old) => format!("it was built for {old}"),
            Self::EnvironmentChanged(variable) => {
                format!("the environment variable {variable} changed")
            }
            Self::Forced(file) => format!(
                "it depends on {}, which always counts as changed",
                name(*file)
            ),
            Self::WouldChange(file) => format!("{} would be rebuilt", name(*file)),
            Self::Changed(file) => format!("{} changed", name(*file)),
            Self::Newer(file) => format!("{} is newer", name(*file)),
            Self::Added(file) => format!("{} is a new dependency", name(*file)),
            Self::Removed(file) => format!("{} is no longer a dependency", name(*file)),
        }
    }
}
