//! Members of `ar` archives, which make names as `archive(member)`.

use super::paths::{as_path, split_name};
use super::{FileId, Files};
use bstr::ByteSlice;
use mkpp_signatures::Stat;
use object::ReadCache;
use object::read::archive::{ArchiveFile, ArchiveMember};
use std::fs::File;
use std::os::unix::fs::FileExt;

/// The archive and the member, if `path` names one.
#[inline]
pub fn split_member(path: &[u8]) -> Option<(&[u8], &[u8])> {
    path.strip_suffix(b")")?
        .split_once_str("(")
        .filter(|(archive, member)| !archive.is_empty() && !member.is_empty())
}

/// An archive, of which only the parts that are asked for are read.
struct Archive(ReadCache<File>);

impl Archive {
    fn open(path: &[u8]) -> Option<Self> {
        Some(Self(ReadCache::new(File::open(as_path(path)).ok()?)))
    }

    /// `None` if the file is no archive, or a thin one, which only points to its files.
    fn members(&self) -> Option<impl Iterator<Item = object::Result<ArchiveMember<'_>>>> {
        let archive = ArchiveFile::parse(&self.0).ok()?;
        (!archive.is_thin()).then(|| archive.members())
    }

    fn find(&self, path: &[u8]) -> Option<ArchiveMember<'_>> {
        self.members()?
            .map_while(Result::ok)
            .find(|member| member.name() == split_name(path).1)
    }
}

impl Files {
    /// The names in an archive, in their order.
    pub fn members(&self, archive: FileId) -> Option<Vec<Vec<u8>>> {
        let archive = Archive::open(&self.path(archive))?;
        archive
            .members()?
            .map(|member| Some(member.ok()?.name().to_vec()))
            .collect()
    }

    /// Dates a member of an archive now, or says why it cannot. `None` if `file` names no member.
    pub fn touch_member(&self, file: FileId) -> Option<Result<(), String>> {
        let whole = self.path(file);
        let (path, name) = self.member_in(&whole)?;
        let (shown, member) = (path.as_bstr(), name.as_bstr());
        let Some(archive) = Archive::open(path) else {
            return Some(Err(format!("Archive '{shown}' does not exist")));
        };
        if archive.members().is_none() {
            return Some(Err(format!("'{shown}' is not a valid archive")));
        }
        let Some(at) = archive.find(name).as_ref().and_then(date_offset) else {
            return Some(Err(format!(
                "Member '{member}' does not exist in '{shown}'"
            )));
        };
        let date = format!("{:<12}", mkpp_signatures::now() / 1_000_000_000);
        let opened = File::options().write(true).open(as_path(path));
        let written = opened.and_then(|opened| opened.write_all_at(date.as_bytes(), at));
        Some(written.map_err(|error| format!("{shown}: {}", mkpp_builtins::cause(&error))))
    }

    /// Like [`split_member`], where files are known by their spelling. Elsewhere brackets mean nothing.
    #[inline]
    pub(super) fn member_in<'a>(&self, path: &'a [u8]) -> Option<(&'a [u8], &'a [u8])> {
        if self.textual {
            split_member(path)
        } else {
            None
        }
    }
}

/// Where in the archive a member's date is written.
fn date_offset(member: &ArchiveMember) -> Option<u64> {
    let header = member.header()?;
    // The size that the header gives counts a long name that stands between it and the content.
    let stated: u64 = header.size.trim_ascii().to_str().ok()?.parse().ok()?;
    let (start, size) = member.file_range();
    (start + size + header.name.len() as u64).checked_sub(stated + size_of_val(header) as u64)
}

pub(super) fn member_stat((path, name): (&[u8], &[u8])) -> Option<Stat> {
    let mut stat = Stat::of(path)?;
    let archive = Archive::open(path)?;
    let member = archive.find(name)?;
    let seconds = member.date().unwrap_or(0) as i64;
    // A member's date has whole seconds, so it counts as the end of its second.
    stat.stamp.mtime = seconds
        .saturating_mul(1_000_000_000)
        .saturating_add(999_999_999);
    stat.stamp.size = member.size();
    Some(stat)
}

pub(super) fn member_content((path, name): (&[u8], &[u8])) -> Option<Vec<u8>> {
    let archive = Archive::open(path)?;
    Some(archive.find(name)?.data(&archive.0).ok()?.to_vec())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::files::Identity;

    fn header(name: &str, seconds: u32, size: usize) -> String {
        format!(
            "{name:<16}{seconds:<12}{:<6}{:<6}{:<8}{size:<10}`\n",
            0, 0, 644
        )
    }

    fn written(content: &str) -> (tempfile::NamedTempFile, Vec<u8>) {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, content).unwrap();
        let path = file.path().as_os_str().as_encoded_bytes().to_vec();
        (file, path)
    }

    fn members(path: &[u8]) -> Option<Vec<Vec<u8>>> {
        let mut files = Files::new(b"/", Identity::Spelling);
        let file = files.named(path);
        files.members(file)
    }

    #[test]
    fn members_have_names_dates_and_content() {
        let names = "a_name_that_is_long.o/\n\n";
        let [table, short, long] = [
            header("//", 0, names.len()),
            header("a.o/", 7, 3),
            header("/0", 9, 2),
        ];
        let (_kept, path) = written(&format!("!<arch>\n{table}{names}{short}abc\n{long}de"));
        assert_eq!(
            members(&path).unwrap(),
            [&b"a.o"[..], b"a_name_that_is_long.o"]
        );
        let stamp = member_stat((&path, b"sub/a.o")).unwrap().stamp;
        assert_eq!((stamp.mtime, stamp.size), (7_999_999_999, 3));
        assert_eq!(
            member_content((&path, b"a_name_that_is_long.o")).unwrap(),
            b"de"
        );
        assert!(member_stat((&path, b"b.o")).is_none());
    }

    #[test]
    fn an_empty_archive_has_no_members() {
        assert_eq!(members(&written("!<arch>\n").1), Some(Vec::new()));
    }

    #[test]
    fn thin_and_damaged_archives_hold_nothing() {
        let thin = format!("!<thin>\n{}", header("a.o/", 7, 3));
        let cut_short = format!("!<arch>\n{}", header("a.o/", 7, 999_999_999));
        for content in [&thin[..], "text", ""] {
            assert_eq!(members(&written(content).1), None);
        }
        for content in [thin, cut_short] {
            let (_kept, path) = written(&content);
            assert_eq!(member_content((&path, b"a.o")), None);
        }
    }
}
