//! Where each compiler writes the files of modules, and where it looks for them.

use bstr::ByteSlice;

use super::ModuleFormat;
use crate::tree::DirKey;

/// Where g++ keeps them, from the directory that it runs in.
const GCC_REPOSITORY: &[u8] = b"gcm.cache";

#[derive(Debug)]
pub(crate) enum Layout {
    Fortran {
        written: DirKey,
        searched: Vec<DirKey>,
    },
    Gcc {
        /// The text of the file that `-fmodule-mapper` names.
        mapper: Option<Vec<u8>>,
    },
    Clang {
        output: ClangOutput,
        /// Each `-fmodule-file=name=path`.
        named: Vec<(Vec<u8>, Vec<u8>)>,
        searched: Vec<DirKey>,
    },
}

/// How clang comes to write a module's file, and that file.
#[derive(Debug)]
pub(crate) enum ClangOutput {
    /// It is the command's own output.
    Precompiled(Vec<u8>),
    /// `-fmodule-output` writes it beside the object.
    Alongside(Vec<u8>),
    /// It takes a second call.
    Apart(Vec<u8>),
}

impl ClangOutput {
    pub(super) fn path(&self) -> &[u8] {
        let (Self::Precompiled(path) | Self::Alongside(path) | Self::Apart(path)) = self;
        path
    }
}

impl Layout {
    pub(crate) fn format(&self) -> ModuleFormat {
        match self {
            Self::Fortran { .. } => ModuleFormat::Fortran,
            Self::Gcc { .. } => ModuleFormat::Gcc,
            Self::Clang { .. } => ModuleFormat::Clang,
        }
    }

    pub(super) fn clang_output(&self) -> Option<&ClangOutput> {
        match self {
            Self::Clang { output, .. } => Some(output),
            _ => None,
        }
    }

    /// `dir` is where the compiler runs.
    pub(crate) fn written(&self, dir: DirKey, name: &[u8]) -> Vec<(DirKey, Vec<u8>)> {
        match self {
            Self::Fortran { written, .. } => vec![(*written, name.to_vec())],
            Self::Gcc { .. } => self.searched(dir, name),
            Self::Clang { output, .. } => vec![(dir, output.path().to_vec())],
        }
    }

    pub(crate) fn searched(&self, dir: DirKey, name: &[u8]) -> Vec<(DirKey, Vec<u8>)> {
        let file = |suffix: &[u8]| [&name.replace(":", "-"), suffix].concat();
        let along = |dirs: &[DirKey], file: &[u8]| {
            let places = dirs.iter().map(|&dir| (dir, file.to_vec()));
            places.collect()
        };
        match self {
            Self::Fortran { searched, .. } => along(searched, name),
            Self::Gcc { mapper: None } => {
                vec![(dir, [GCC_REPOSITORY, b"/", &file(b".gcm")].concat())]
            }
            Self::Gcc { mapper: Some(text) } => {
                Vec::from_iter(mapped(text, name).map(|path| (dir, path)))
            }
            Self::Clang {
                named, searched, ..
            } => match named.iter().rfind(|(module, _)| module == name) {
                Some((_, path)) => vec![(dir, path.clone())],
                None => along(searched, &file(b".pcm")),
            },
        }
    }
}

/// Each line of a mapper file has a module and its file. `$root` names their directory.
fn mapped(text: &[u8], name: &[u8]) -> Option<Vec<u8>> {
    let value_of = |key: &[u8]| {
        text.lines().find_map(|line| {
            let rest = line.trim_ascii().strip_prefix(key)?;
            matches!(rest, [b' ' | b'\t', ..]).then(|| rest.trim_ascii())
        })
    };
    let path = value_of(name)?;
    Some(match value_of(b"$root") {
        Some(root) if !path.starts_with(b"/") => [root, b"/", path].concat(),
        _ => path.to_vec(),
    })
}
