//! The two keys of a look-up, made from the files as they are now.

use super::contents::Contents;
use super::subject::Subject;
use super::trace::{Met, Trace, Use};
use super::variables;
use crate::values::places::{is_system, is_tool_cache};
use bstr::ByteSlice;
use mkpp_cache::{Key, Slot};
use mkpp_graph::{as_path, relative_path, tidy};
use mkpp_scan::ActionKind;
use mkpp_signatures::{Digest, Kind, Stat};
use std::collections::BTreeSet;
use std::fs::DirEntry;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;

pub(super) struct Now<'a> {
    pub(super) subject: &'a Subject,
    pub(super) contents: &'a Contents,
}

/// An entry's place, and what went into its key.
pub(super) struct Keyed {
    pub(super) slot: Slot,
    /// One for each path that the trace has met.
    pub(super) marks: Vec<u32>,
}

/// Where the action might look here for what a stored run found at `path`. A process reports an
/// absolute path even if it has come there from the checkout, by `cd ..` or a link, or from `HOME`.
pub(super) fn places(subject: &Subject, path: &[u8]) -> Vec<Vec<u8>> {
    let Some(ways) = path.strip_prefix(b"\0") else {
        return vec![subject.absolute(path)];
    };
    let place = |way: &[u8]| match way.strip_prefix(b"~") {
        Some(rest) => [subject.environment.get(b"HOME").unwrap_or_default(), rest].concat(),
        None if way.starts_with(b"/") => way.to_vec(),
        None => tidy(&subject.absolute(way)),
    };
    let mut all: Vec<Vec<u8>> = ways.rsplit_str("\0").map(place).collect();
    all.dedup();
    let stored = all[0].clone();
    if all.len() > 1 {
        all.retain(|place| as_path(place).parent().is_some_and(|dir| dir.is_dir()));
    }
    if all.is_empty() { vec![stored] } else { all }
}

/// How a trace spells a path that [`Subject::portable`] has given: one outside the checkout in each
/// way that may have led there, for [`places`].
pub(super) fn spelling(subject: &Subject, path: Vec<u8>) -> Vec<u8> {
    if !path.starts_with(b"/") || is_system(&path) {
        return path;
    }
    let mut ways: Vec<Vec<u8>> = vec![Vec::new()];
    if path.split_str("/").nth(1) == subject.dir.split_str("/").nth(1) {
        ways.push(relative_path(&subject.dir, &tidy(&path)));
    }
    let below_home = subject
        .environment
        .get(b"HOME")
        .and_then(|home| path.strip_prefix(home));
    ways.extend(
        below_home
            .filter(|rest| rest.starts_with(b"/"))
            .map(|rest| [b"~", rest].concat()),
    );
    ways.push(path);
    if ways.len() == 2 {
        ways.swap_remove(1)
    } else {
        ways.join(&0)
    }
}

/// A trace's path as the user knows it.
pub(super) fn shown(path: &[u8]) -> impl std::fmt::Display {
    path.rsplit_str("\0").next().unwrap_or(path).as_bstr()
}

/// Whether the entry can matter to one who has listed its directory.
pub(super) fn is_listed(entry: &DirEntry, how: Use) -> bool {
    let name = entry.file_name().into_encoded_bytes();
    let is_module = || {
        [".py", ".pyc", ".so"]
            .iter()
            .any(|ending| name.ends_with_str(ending))
            || entry.path().join("__init__.py").exists()
    };
    !is_tool_cache(&name) && (how != Use::Searched || is_module())
}

impl Now<'_> {
    /// Where the traces of this command on these listed inputs are.
    pub(super) fn index(&self) -> Slot {
        let Subject {
            commands,
            architecture,
            values,
            listed,
            outputs,
            ..
        } = self.subject;
        let mut fields: Vec<Vec<u8>> = vec!["index".into(), architecture.clone().into()];
        let values = values
            .iter()
            .flat_map(|(name, value)| [name.clone(), value.clone()])
            .collect();
        let outputs = outputs.iter().map(|output| output.path.clone()).collect();
        let states = listed
            .iter()
            .map(|path| match self.subject.loose.get(path) {
                Some(signature) => signature.clone().into(),
                None => self.state(&self.subject.absolute(path)),
            });
        for list in [commands, &values, &outputs, listed, &states.collect()] {
            fields.push(list.len().to_string().into());
            fields.extend_from_slice(list);
        }
        Slot::new(
            Key::of(fields),
            as_path(&self.subject.dir).into(),
            Vec::new(),
        )
    }

    /// Where the entry is that `trace` would have led to, had it been run on these files.
    pub(super) fn entry(&self, index: &Slot, trace: &Trace) -> Keyed {
        let subject = self.subject;
        let mut fields: Vec<Vec<u8>> = vec![
            index.key.as_str().into(),
            serde_json::to_vec(trace).unwrap_or_default(),
        ];
        let (all, mut marks) = (trace.all_met(subject), Vec::new());
        for met in &all {
            let state = self.of_met(trace, met);
            marks.push(Digest::of(&state).bits() as u32);
            fields.extend([met.path().to_vec(), state]);
        }
        fields.extend(trace.searched.iter().map(|name| self.on_path(&name.0)));
        fields.extend(variables::that_count(subject, self.contents, trace, &all));
        if trace.names_directory {
            fields.push(subject.dir.clone());
            fields.extend(subject.names().into_iter().map(<[u8]>::to_vec));
        }
        // Only a compiler's modes are known to follow from it.
        if subject.kind != ActionKind::Toolchain {
            fields.push(subject.umask.to_string().into());
        }
        if trace.is_native {
            fields.push(self.contents.processor().to_string().into());
        }
        let files = trace.files().map(|path| as_path(path).into()).collect();
        marks.truncate(trace.met.len());
        Keyed {
            slot: Slot::new(Key::of(fields), index.dir.clone(), files),
            marks,
        }
    }

    fn of_met(&self, trace: &Trace, met: &Met) -> Vec<u8> {
        // A warning quotes its line, whatever the signature passes over.
        if let Some(signature) = self
            .subject
            .loose
            .get(met.path())
            .filter(|_| trace.audience.is_none())
        {
            return signature.clone().into();
        }
        let of_place = |place: Vec<u8>| match met.1 {
            Use::Listed | Use::Searched => self.listing(trace, &place, met.1),
            _ => self.state(&place),
        };
        let mut states: Vec<Vec<u8>> = places(self.subject, met.path())
            .into_iter()
            .map(of_place)
            .collect();
        // Two that differ give a state that no stored run has had.
        states.dedup();
        states.join(&b'|')
    }

    fn state(&self, path: &[u8]) -> Vec<u8> {
        let Some(stat) = Stat::of(path) else {
            return b"absent".to_vec();
        };
        let mut state = match stat.kind {
            Kind::File => match self.contents.digest(path, stat.stamp) {
                Some(digest) => [&digest[..], &[stat.executable.into()]].concat(),
                None => format!("unreadable {} {}", stat.stamp.size, stat.stamp.mtime).into(),
            },
            kind => format!("{kind:?}").into(),
        };
        let is_own = path.starts_with(&self.subject.top);
        if is_own && stat.kind == Kind::Directory {
            // Any part of the way may be a link.
            let real = self.subject.resolved(&[path, b"/-"].concat());
            state.extend(if real.starts_with(b"/") {
                Vec::new()
            } else {
                real
            });
        } else if is_own && self.subject.kind != ActionKind::Toolchain {
            // A copy takes it over.
            state.extend(
                as_path(path)
                    .metadata()
                    .map_or(0, |found| found.mode())
                    .to_le_bytes(),
            );
        }
        if stat.is_link && !is_system(path) {
            state.extend(
                as_path(path)
                    .read_link()
                    .unwrap_or_default()
                    .as_os_str()
                    .as_bytes(),
            );
        }
        state
    }

    /// Without what the action itself leaves there.
    fn listing(&self, trace: &Trace, dir: &[u8], how: Use) -> Vec<u8> {
        let Ok(entries) = as_path(dir).read_dir() else {
            return self.state(dir);
        };
        let real = self.subject.resolved(&[dir, b"/-"].concat());
        let is_own = |name: &[u8]| {
            let start = &real[..real.len() - 1];
            trace
                .written()
                .any(|path| path.strip_prefix(start) == Some(name))
        };
        let describe = |entry: DirEntry| {
            let name = entry.file_name().into_encoded_bytes();
            let kind = entry
                .file_type()
                .map(|kind| [kind.is_dir().into(), kind.is_symlink().into()]);
            (is_listed(&entry, how) && !is_own(&name))
                .then(|| [&name[..], &kind.unwrap_or_default()].concat())
        };
        let names: BTreeSet<Vec<u8>> = entries.flatten().filter_map(describe).collect();
        Key::of(names).as_str().into()
    }

    /// Every program of that name, since a wrapper may go on to the next.
    fn on_path(&self, name: &[u8]) -> Vec<u8> {
        let mut states: Vec<Vec<u8>> = Vec::new();
        for dir in variables::search_path(self.subject) {
            let path = [&dir, &b"/"[..], name].concat();
            let digest = Stat::of(&path).filter(|stat| stat.kind == Kind::File && stat.executable);
            let digest = digest.and_then(|stat| self.contents.digest(&path, stat.stamp));
            states.extend(
                digest
                    .map(Vec::from)
                    .filter(|state| !states.contains(state)),
            );
        }
        states.concat()
    }
}
