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
    archive: File,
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

fn find((archive, member): (&[u8], &[u8])) -> Option<Member> {
    let archive = File::open(as_path(archive)).ok()?;
    read_range(&archive, 0, 8).filter(|magic| magic == b"!<arch>\n")?;
    let (mut offset, mut long_names) = (8, Vec::new());
    loop {
        let header = read_range(&archive, offset, HEADER)?;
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
        if name.strip_suffix(b"/").unwrap_or(name) == split_name(member).1 {
            return Some(Member {
                archive,
                offset,
                size,
                seconds: number(&header[16..28]).unwrap_or(0) as i64,
            });
        }
        offset += size + size % 2;
    }
}

pub(super) fn member_stat(name: (&[u8], &[u8])) -> Option<Stat> {
    let (mut stat, member) = (Stat::of(name.0)?, find(name)?);
    // A member's date has whole seconds, so it counts as the end of its second.
    stat.stamp.mtime = member.seconds.saturating_mul(1_000_000_000).saturating_add(999_999_999);
    stat.stamp.size = member.size;
    Some(stat)
}

pub(super) fn member_content(name: (&[u8], &[u8])) -> Option<Vec<u8>> {
    let member = find(name)?;
    read_range(&member.archive, member.offset, member.size)
}
