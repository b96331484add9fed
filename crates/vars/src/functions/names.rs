//! Functions that take file names apart, as text.

use crate::policy::Policy;
use crate::words::{join, words};
use mkpp_parser::Result;

fn name_start(path: &[u8]) -> usize {
    memchr::memrchr(b'/', path).map_or(0, |slash| slash + 1)
}

fn suffix_start(path: &[u8]) -> Option<usize> {
    memchr::memrchr2(b'.', b'/', path).filter(|&at| path[at] == b'.')
}

pub(crate) fn notdir(path: &[u8]) -> &[u8] {
    &path[name_start(path)..]
}

pub(crate) fn dir_noslash(path: &[u8]) -> &[u8] {
    name_start(path)
        .checked_sub(1)
        .map_or(b".", |slash| &path[..slash])
}

fn map(arguments: &[Vec<u8>], out: &mut Vec<u8>, part: fn(&[u8]) -> Option<&[u8]>) -> Result<()> {
    join(words(&arguments[0]).filter_map(part), out);
    Ok(())
}

pub(super) fn dir(arguments: &[Vec<u8>], _: &Policy, out: &mut Vec<u8>) -> Result<()> {
    map(arguments, out, |path| {
        Some(if name_start(path) == 0 {
            b"./"
        } else {
            &path[..name_start(path)]
        })
    })
}

pub(super) fn dirs_noslash(arguments: &[Vec<u8>], _: &Policy, out: &mut Vec<u8>) -> Result<()> {
    map(arguments, out, |path| Some(dir_noslash(path)))
}

pub(super) fn notdirs(arguments: &[Vec<u8>], _: &Policy, out: &mut Vec<u8>) -> Result<()> {
    map(arguments, out, |path| Some(notdir(path)))
}

pub(super) fn basename(arguments: &[Vec<u8>], _: &Policy, out: &mut Vec<u8>) -> Result<()> {
    map(arguments, out, |path| {
        Some(&path[..suffix_start(path).unwrap_or(path.len())])
    })
}

pub(super) fn suffix(arguments: &[Vec<u8>], _: &Policy, out: &mut Vec<u8>) -> Result<()> {
    map(arguments, out, |path| Some(&path[suffix_start(path)?..]))
}
