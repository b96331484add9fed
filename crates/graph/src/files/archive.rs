//! Members of `ar` archives, which make names as `archive(member)`.

use super::{as_path, split_name};
use bstr::ByteSlice;
use mkpp_signatures::Stat;
use std::fs::File;
use std::os::unix::fs::FileExt;

const HEADER: u64 = 60;

/// The archive and the member, if `path` names one.
#[inline]
pub(crate) fn split_member(path: &[u8]) -> Option<(&[u8], &[u8])> {
    path.strip_suffix(b")")?
        .split_once_str("(")
        .filter(|(archive, member)| !archive.is_empty() && !member.is_empty())
}

struct Member {
    offset: u64,
    size: u64,
    seconds: i64,
}

fn number(field: &[u8]) -> Option<u64> {
    field.trim_ascii().to_str().ok()?.parse().ok()
}

fn read_range(file: &File, offset: u64, size: u64) -> Option<Vec<u8>> {
    if offset + size > file.metadata().ok()?.len() {
        return None;
    }
    let mut bytes = vec![0; size as usize];
    file.read_exact_at(&mut bytes, offset).ok().map(|()| bytes)
}

/// Calls `visit` for each member until it gives true. `None` if the file is no archive.
fn each_member(path: &[u8], mut visit: impl FnMut(&[u8], Member) -> bool) -> Option<File> {
    let archive = File::open(as_path(path)).ok()?;
    read_range(&archive, 0, 8).filter(|magic| magic == b"!<arch>\n")?;
    let (mut offset, mut long_names) = (8, Vec::new());
    while let Some(header) = read_range(&archive, offset, HEADER) {
        let size = number(&header[48..58])?;
        offset += HEADER;
        let name = match header[..16].trim_ascii_end() {
            b"//" => {
                long_names = read_range(&archive, offset, size)?;
                &[][..]
            }
            [b'/', digits @ ..] => number(digits)
                .and_then(|at| long_names.get(at as usize..)?.lines().next())
                .unwrap_or_default(),
            name => name,
        };
        let member = Member {
            offset,
            size,
            seconds: number(&header[16..28]).unwrap_or(0) as i64,
        };
        if !name.is_empty() && visit(name.strip_suffix(b"/").unwrap_or(name), member) {
            break;
        }
        offset += size + size % 2;
    }
    Some(archive)
}

fn find((archive, wanted): (&[u8], &[u8])) -> Option<(File, Member)> {
    let mut found = None;
    let archive = each_member(archive, |name, member| {
        found = (name == split_name(wanted).1).then_some(member);
        found.is_some()
    });
    archive.zip(found)
}

impl super::Files {
    /// The names in an archive, in their order.
    pub fn members(&self, archive: super::FileId) -> Option<Vec<Vec<u8>>> {
        let mut names = Vec::new();
        let collect = |name: &[u8], _: Member| {
            names.push(name.to_vec());
            false
        };
        each_member(&self.path(archive), collect).map(|_| names)
    }
}

pub(super) fn member_stat(name: (&[u8], &[u8])) -> Option<Stat> {
    let (mut stat, member) = (Stat::of(name.0)?, find(name)?.1);
    // A member's date has whole seconds, so it counts as the end of its second.
    stat.stamp.mtime = member
        .seconds
        .saturating_mul(1_000_000_000)
        .saturating_add(999_999_999);
    stat.stamp.size = member.size;
    Some(stat)
}

pub(super) fn member_content(name: (&[u8], &[u8])) -> Option<Vec<u8>> {
    let (archive, member) = find(name)?;
    read_range(&archive, member.offset, member.size)
}
