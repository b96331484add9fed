//! The two keys of a look-up, made from the files as they are now.

use super::contents::Contents;
use super::subject::Subject;
use super::trace::{Met, Trace, Use};
use super::variables;
use crate::values::places::{is_system, is_tool_cache};
use bstr::ByteSlice;
use mkpp_cache::{Key, Slot};
use mkpp_graph::{as_path, relative_path, tidy};
use mkpp_signatures::{Digest, Kind, Stat};
use std::collections::BTreeSet;
use std::os::unix::ffi::{OsStrExt, OsStringExt};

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

/// Where the action might look here for what a stored run found at `path`. A process that has left the
/// checkout, by `cd ..` or a link, reports an absolute path even if it has taken a relative one.
pub(super) fn places(subject: &Subject, path: &[u8]) -> Vec<Vec<u8>> {
    let Some((way, stored)) = path
        .strip_prefix(b"\0")
        .and_then(|both| both.split_once_str("\0"))
    else {
        return vec![subject.absolute(path)];
    };
    let mut both = vec![stored.to_vec(), tidy(&subject.absolute(way))];
    both.dedup();
    if both.len() > 1 {
        both.retain(|place| as_path(place).parent().is_some_and(|dir| dir.is_dir()));
    }
    if both.is_empty() {
        vec![stored.to_vec()]
    } else {
        both
    }
}

/// How a trace spells a path that [`Subject::portable`] has given: a neighbour of the checkout in both
/// ways, for [`places`].
pub(super) fn spelling(subject: &Subject, path: Vec<u8>) -> Vec<u8> {
    let first = |path: &[u8]| path.split_str("/").nth(1).map(<[u8]>::to_vec);
    if !path.starts_with(b"/") || is_system(&path) || first(&path) != first(&subject.dir) {
        return path;
    }
    [
        b"\0",
        &relative_path(&subject.dir, &tidy(&path))[..],
        b"\0",
        &path,
    ]
    .concat()
}

/// A trace's path as the user knows it.
pub(super) fn shown(path: &[u8]) -> impl std::fmt::Display {
    path.rsplit_str("\0").next().unwrap_or(path).as_bstr()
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
            Use::Listed => self.listing(trace, &place),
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
    fn listing(&self, trace: &Trace, dir: &[u8]) -> Vec<u8> {
        let Ok(entries) = as_path(dir).read_dir() else {
            return self.state(dir);
        };
        let names = entries.flatten().map(|entry| entry.file_name().into_vec());
        let real = self.subject.resolved(&[dir, b"/-"].concat());
        let is_own = |name: &[u8]| {
            let start = &real[..real.len() - 1];
            trace
                .written()
                .any(|path| path.strip_prefix(start) == Some(name))
        };
        let names: BTreeSet<Vec<u8>> = names
            .filter(|name| !is_tool_cache(name) && !is_own(name))
            .collect();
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
