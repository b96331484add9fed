//! The parts of a path, as text.

use std::borrow::Cow;

/// Splits a path after its last slash.
pub(crate) fn split_path(path: &[u8]) -> (&[u8], &[u8]) {
    path.split_at(memchr::memrchr(b'/', path).map_or(0, |slash| slash + 1))
}

pub(crate) fn base_name(path: &[u8]) -> &[u8] {
    split_path(path).1
}

/// What follows the last dot of the base name, or nothing.
pub(crate) fn suffix(path: &[u8]) -> &[u8] {
    let name = base_name(path);
    memchr::memrchr(b'.', name).map_or(b"", |dot| &name[dot + 1..])
}

pub(crate) fn with_suffix(path: &[u8], new: &[u8]) -> Vec<u8> {
    let stem = &path[..path.len() - suffix(path).len()];
    [stem.strip_suffix(b".").unwrap_or(stem), b".", new].concat()
}

#[rustfmt::skip]
pub(crate) fn is_fortran_source(path: &[u8]) -> bool {
    matches!(suffix(path), b"f" | b"F" | b"for" | b"FOR" | b"ftn" | b"FTN" | b"fpp" | b"FPP" | b"f90" | b"F90" | b"f95"
        | b"F95" | b"f03" | b"F03" | b"f08" | b"F08")
}

/// No header is one.
#[rustfmt::skip]
pub(crate) fn is_cpp_source(path: &[u8]) -> bool {
    is_interface_source(path)
        || matches!(suffix(path), b"cc" | b"cpp" | b"cxx" | b"c++" | b"cp" | b"C" | b"CPP" | b"ixx" | b"mpp" | b"mxx")
}

/// Whether clang takes a source for a module's interface by its name.
pub(crate) fn is_interface_source(path: &[u8]) -> bool {
    matches!(suffix(path), b"cppm" | b"ccm" | b"cxxm")
}

/// Puts the system root in the place of a leading `=` or `$SYSROOT`.
pub(crate) fn under_sysroot<'a>(path: &'a [u8], sysroot: Option<&[u8]>) -> Cow<'a, [u8]> {
    let below = (path.strip_prefix(b"=")).or_else(|| path.strip_prefix(b"$SYSROOT"));
    match (sysroot, below) {
        (Some(root), Some(below)) => [root, b"/", below].concat().into(),
        (None, Some(below @ [b'/', ..])) => below.into(),
        _ => path.into(),
    }
}
