//! What an edit to each header would cost, by the recorded times of the compiles that read it.

use super::transcript::{Compile, Compiles};
use bstr::ByteSlice;
use mkpp_graph::{FileId, Graph};
use mkpp_signatures::Basis;
use serde::Serialize;
use std::cmp::Reverse;
use std::collections::HashMap;

const SOURCES: &str = "c cc cp cpp cxx c++ cppm ixx m mm cu s sx f for f90 f95 f03 f08";
const HEADERS: &str = "h hh hp hpp hxx h++ cuh inc inl ipp tcc tpp def";
/// Nobody edits what is installed there.
const SYSTEM: [&str; 3] = ["/usr/", "/opt/", "/nix/store/"];
const LISTED: usize = 100;

fn has_suffix(name: &[u8], suffixes: &str) -> bool {
    name.rsplit_once_str(".").is_some_and(|(_, suffix)| {
        let mut known = suffixes.split(' ');
        known.any(|known| suffix.eq_ignore_ascii_case(known.as_bytes()))
    })
}

/// Those that this make has run or found up to date. `path` names a file.
pub(super) fn compiles(graph: &Graph, path: impl Fn(FileId) -> String) -> Compiles {
    let mut compiles = Compiles::default();
    let mut numbers: HashMap<FileId, usize> = HashMap::new();
    for id in graph.records.sheets() {
        let (sheet, files) = graph.records.view(id);
        for (name, record) in sheet.records() {
            let output = record.outputs.first().map(|&index| files[index as usize]);
            let Some(target) = output.filter(|&output| graph.known_step(output).is_some()) else {
                continue;
            };
            let read = |suffixes| {
                (record.dependencies().chain(sheet.observed(name)))
                    .map(|&index| index as usize)
                    .filter(|&index| sheet.entries()[index].signature.basis != Basis::Absent)
                    .map(|index| files[index])
                    .filter(move |&file| has_suffix(graph.files.name(file), suffixes))
            };
            if read(SOURCES).next().is_none() {
                continue;
            }
            let number = |header| {
                *numbers.entry(header).or_insert_with(|| {
                    compiles.headers.push(path(header));
                    compiles.headers.len() - 1
                })
            };
            let headers = read(HEADERS).map(number).collect();
            compiles.all.push(Compile {
                target: path(target),
                millis: record.millis,
                headers,
            });
        }
    }
    compiles
}

#[derive(Serialize)]
pub(super) struct Cost {
    pub(super) header: String,
    compiles: usize,
    millis: u64,
}

/// The costliest, of all makes of the project in `root`. A compile that several know counts once.
pub(super) fn costliest(of_makes: &[Compiles], root: &str) -> Vec<Cost> {
    let latest: HashMap<&str, (&Compile, &[String])> = (of_makes.iter())
        .flat_map(|make| make.all.iter().map(|one| (one, &make.headers[..])))
        .map(|entry| (&entry.0.target[..], entry))
        .collect();
    let mut sums: HashMap<&str, (u64, usize)> = HashMap::new();
    for (compile, names) in latest.into_values() {
        let read = compile.headers.iter().filter_map(|&index| names.get(index));
        let mut read: Vec<&String> = read.collect();
        read.sort_unstable();
        read.dedup();
        for header in read {
            let sum = sums.entry(header).or_default();
            *sum = (sum.0 + u64::from(compile.millis), sum.1 + 1);
        }
    }
    let is_installed = |header: &str| {
        SYSTEM.iter().any(|place| {
            header.starts_with(place) && !(root.starts_with(place) && header.starts_with(root))
        })
    };
    let mut sums: Vec<_> = sums.into_iter().collect();
    sums.retain(|(header, _)| !is_installed(header));
    sums.sort_unstable_by_key(|&(header, sum)| (Reverse(sum), header));
    let cost = |(header, (millis, compiles)): (&str, _)| Cost {
        header: header.to_owned(),
        compiles,
        millis,
    };
    sums.into_iter().take(LISTED).map(cost).collect()
}
