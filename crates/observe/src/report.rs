//! What a process tree was seen to do.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

/// Why a report may lack something.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Doubt {
    /// A static, foreign, privileged or sanitized program ran.
    OpaqueProgram,
    /// A process called the kernel in a way that is not followed, or confined itself.
    LostSight,
    /// More happened than the log holds.
    Overflow,
    /// A process was still running at the end.
    Survivor,
}

/// What was done with one path.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Touch {
    pub read: bool,
    pub examined: bool,
    pub missed: bool,
    pub listed: bool,
    pub ran: bool,
    /// As a shared library.
    pub loaded: bool,
    /// Created, changed or renamed into place.
    pub written: bool,
    pub removed: bool,
    /// It was read or changed in place before anything had replaced it.
    pub built_on: bool,
}

#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// By absolute path, as the process spelled it, in the order of their first use.
    pub paths: IndexMap<Vec<u8>, Touch, FxBuildHasher>,
    pub doubt: Option<Doubt>,
    /// It reached a socket other than the system's name and log services.
    pub used_network: bool,
    /// It gave a file a date other than the present, as `cp -p` does.
    pub set_dates: bool,
}

/// As the library numbers them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    Read = 1,
    Examined,
    Missed,
    Listed,
    Ran,
    Loaded,
    Replaced,
    Modified,
    Removed,
}

impl Access {
    pub(crate) fn numbered(number: u8) -> Option<Self> {
        use Access::{Examined, Listed, Loaded, Missed, Modified, Ran, Read, Removed, Replaced};
        let all = [
            Read, Examined, Missed, Listed, Ran, Loaded, Replaced, Modified, Removed,
        ];
        all.into_iter().find(|&access| access as u8 == number)
    }
}

impl Report {
    pub(crate) fn add(&mut self, access: Access, path: &[u8]) {
        let index: usize = (self.paths.get_index_of(path))
            .unwrap_or_else(|| self.paths.insert_full(path.to_vec(), Touch::default()).0);
        let touch: &mut Touch = &mut self.paths[index];
        let is_as_found: bool = !(touch.written || touch.removed || touch.missed);
        touch.built_on |= is_as_found && matches!(access, Access::Read | Access::Modified);
        *match access {
            Access::Read => &mut touch.read,
            Access::Examined => &mut touch.examined,
            Access::Missed => &mut touch.missed,
            Access::Listed => &mut touch.listed,
            Access::Ran => &mut touch.ran,
            Access::Loaded => &mut touch.loaded,
            Access::Replaced | Access::Modified => &mut touch.written,
            Access::Removed => &mut touch.removed,
        } = true;
    }

    /// Keeps the first.
    pub(crate) fn doubt(&mut self, doubt: Doubt) {
        self.doubt.get_or_insert(doubt);
    }

    /// Reads the entries of a log. Any process of the action may have scribbled on them.
    pub fn of_entries(mut entries: &[u8]) -> Self {
        let mut report: Self = Self::default();
        while !entries.is_empty() {
            let Some((access, path, rest)) = first_entry(entries) else {
                report.doubt(Doubt::LostSight);
                break;
            };
            if leads_through_a_process(path) {
                report.doubt(Doubt::LostSight);
            }
            report.add(access, path);
            entries = rest;
        }
        report
    }
}

/// Where such a path led, only its process could tell.
fn leads_through_a_process(path: &[u8]) -> bool {
    let parts = path.split(|&byte| byte == b'/');
    let parts = parts.filter(|part| !matches!(*part, b"" | b"."));
    (path.starts_with(b"/proc/") || path.starts_with(b"/dev/"))
        && matches!(
            parts.collect::<Vec<&[u8]>>()[..],
            [b"proc", _, b"cwd" | b"root", _, ..]
                | [b"proc", _, b"fd", _, _, ..]
                | [b"dev", b"fd", _, _, ..]
        )
}

/// `None` too for one whose process was killed while it wrote.
fn first_entry(entries: &[u8]) -> Option<(Access, &[u8], &[u8])> {
    let (word, rest) = entries.split_first_chunk::<4>()?;
    let word: u32 = u32::from_ne_bytes(*word);
    let length: usize = (word >> 8) as usize;
    let (padded, rest) = rest.split_at_checked(length.next_multiple_of(4))?;
    let path: &[u8] = &padded[..length];
    (path.starts_with(b"/") && !path.contains(&0)).then_some((
        Access::numbered(word as u8)?,
        path,
        rest,
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn entry(access: Access, path: &str) -> Vec<u8> {
        let mut bytes = ((path.len() as u32) << 8 | access as u32)
            .to_ne_bytes()
            .to_vec();
        bytes.extend(path.bytes());
        bytes.resize(bytes.len().next_multiple_of(4), 0);
        bytes
    }

    #[test]
    fn the_first_use_tells_whether_a_file_is_built_on() {
        let log = [
            entry(Access::Modified, "/log"),
            entry(Access::Replaced, "/new"),
            entry(Access::Read, "/new"),
        ];
        let report = Report::of_entries(&log.concat());
        assert!(report.paths[&b"/log"[..]].built_on);
        assert!(!report.paths[&b"/new"[..]].built_on);
        assert_eq!(report.doubt, None);
    }

    #[test]
    fn a_log_that_is_cut_short_leaves_a_doubt() {
        let log = entry(Access::Read, "/a/file");
        for end in 1..log.len() {
            assert_eq!(
                Report::of_entries(&log[..end]).doubt,
                Some(Doubt::LostSight)
            );
        }
        assert_eq!(Report::of_entries(&[0; 8]).doubt, Some(Doubt::LostSight));
    }
}
