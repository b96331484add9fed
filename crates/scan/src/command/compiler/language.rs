//! The language of a compiler's operand.

use crate::path::{is_fortran_source, suffix};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Language {
    C,
    Cpp,
    Assembler,
    PreprocessedAssembler,
    Fortran,
    /// It goes through the C preprocessor, but may read files in other ways too.
    Other,
}

impl Language {
    /// `given` is the value of `-x`. `None` for what goes to the linker.
    #[rustfmt::skip]
    pub(super) fn of(path: &[u8], given: Option<&[u8]>) -> Option<Self> {
        Some(match (given, suffix(path)) {
            (Some(b"c" | b"c-header" | b"objective-c" | b"cpp-output"), _) | (None, b"c" | b"h" | b"i" | b"m") => Self::C,
            (Some(b"c++" | b"c++-header" | b"c++-cpp-output" | b"objective-c++" | b"cuda"), _)
            | (None, b"cc" | b"cpp" | b"cxx" | b"c++" | b"cp" | b"C" | b"CPP" | b"ii" | b"mm" | b"M" | b"cu" | b"hh" | b"hpp"
                | b"hxx" | b"h++" | b"hp" | b"H" | b"HPP" | b"tcc") => Self::Cpp,
            (Some(b"assembler"), _) | (None, b"s") => Self::Assembler,
            (Some(b"assembler-with-cpp"), _) | (None, b"S" | b"sx") => Self::PreprocessedAssembler,
            (Some(b"f77" | b"f95" | b"f77-cpp-input" | b"f95-cpp-input"), _) => Self::Fortran,
            (None, _) if is_fortran_source(path) => Self::Fortran,
            (Some(_), _) | (None, b"idl" | b"cppm" | b"ccm" | b"cxxm" | b"ixx" | b"pcm" | b"mi" | b"mii" | b"cl" | b"hip") => Self::Other,
            _ => return None,
        })
    }

    /// Whether a scan finds all that a source makes the compiler read and write.
    pub(super) fn is_understood(self) -> bool {
        !matches!(self, Self::Fortran | Self::Other)
    }
}

/// Whether the compiler makes a precompiled header of the operand, and no object.
#[rustfmt::skip]
pub(super) fn is_header(path: &[u8], given: Option<&[u8]>) -> bool {
    match given {
        Some(given) => given.ends_with(b"-header"),
        None => matches!(suffix(path), b"h" | b"hh" | b"hpp" | b"hxx" | b"h++" | b"hp" | b"H" | b"HPP" | b"tcc"),
    }
}
