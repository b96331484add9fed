//! The Fortran and C++ modules that a compile provides and uses, and where their files are.

mod amend;
mod layout;
#[cfg(test)]
mod tests;

use std::rc::Rc;

pub use amend::Amendment;
pub(crate) use layout::{ClangOutput, Layout};

use crate::path::{is_cpp_source, is_fortran_source};
use crate::tree::{DirKey, FileKey};

/// Whose module files these are. No compiler reads another's.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
#[non_exhaustive]
pub enum ModuleFormat {
    Fortran,
    Gcc,
    Clang,
}

#[derive(Clone, PartialEq, Eq, Debug)]
#[non_exhaustive]
pub struct Module {
    /// As C++ spells it. For Fortran, the name of its file.
    pub name: Vec<u8>,
    /// Where the compiler looks for its file, in order, or the one place where it writes it.
    pub places: Vec<(DirKey, Vec<u8>)>,
    /// It stands under no conditional that the scan cannot decide.
    pub is_sure: bool,
}

/// The compile of one source that names a module.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ModuleUnit {
    pub source: FileKey,
    /// Where the compiler runs.
    pub dir: DirKey,
    pub format: ModuleFormat,
    pub provides: Vec<Module>,
    /// Without those that it provides.
    pub uses: Vec<Module>,
    /// The one of those that it is an implementation unit of.
    pub implements: Option<Vec<u8>>,
    pub(crate) call: Spelling,
    pub(crate) layout: Rc<Layout>,
}

impl ModuleUnit {
    /// The [`Module::places`] of a module that it reads only through another.
    pub fn places_of(&self, name: &[u8]) -> Vec<(DirKey, Vec<u8>)> {
        self.layout.searched(self.dir, name)
    }
}

/// The words by which a compile is found again in its action.
#[derive(Clone, Debug)]
pub(crate) struct Spelling {
    pub(crate) program: Vec<u8>,
    pub(crate) source: Vec<u8>,
}

/// Whether a compiler would give this name to a module's file.
pub fn is_module_file(name: &[u8]) -> bool {
    matches!(
        name,
        [.., b'.', b'm', b'o', b'd']
            | [.., b'.', b's', b'm', b'o', b'd']
            | [.., b'.', b'g' | b'p', b'c', b'm']
    )
}

impl ModuleFormat {
    /// Whether a source of this name is in the format's language.
    pub fn has_source(self, name: &[u8]) -> bool {
        match self {
            Self::Fortran => is_fortran_source(name),
            Self::Gcc | Self::Clang => is_cpp_source(name),
        }
    }

    /// A [`Module::name`] as a source would spell it.
    pub fn spell(self, name: &[u8]) -> String {
        let name = String::from_utf8_lossy(name);
        match name.rsplit_once('.') {
            Some((stem, _)) if self == Self::Fortran => stem.replace('@', ":"),
            _ => name.into_owned(),
        }
    }

    /// Whether compilers come with a module of this [`Module::name`].
    pub fn has_built_in(self, name: &[u8]) -> bool {
        let starts: &[&str] = match self {
            Self::Fortran => &[
                "iso_c_binding.",
                "iso_fortran_env.",
                "ieee_",
                "omp_lib",
                "openacc",
            ],
            Self::Gcc | Self::Clang if name == b"std" => return true,
            Self::Gcc | Self::Clang => &["std."],
        };
        starts
            .iter()
            .any(|start| name.starts_with(start.as_bytes()))
    }
}
