//! Any bytes are read as a snapshot, with the right checksums put in. What the reader accepts must have
//! no index that leads nowhere, and must come out the same when it is written again.
#![no_main]

// The graph crate can start processes, so only this file of it is taken.
#[allow(dead_code)]
#[path = "../../../graph/src/snapshot/format.rs"]
mod format;

use format::{Found, NONE, Reader, Seen};
use xxhash_rust::xxh3::Xxh3;

/// The size of an item of each table, in the two parts.
const PARTS: [&[usize]; 2] = [&[16, 1, 32, 24, 24, 16, 8, 1], &[72, 8, 4, 12, 4]];

/// Takes one byte for the length of each table, and then its items.
fn sealed(mut bytes: &[u8]) -> Vec<u8> {
    let (mut out, mut hasher) = (Vec::new(), Xxh3::with_seed(0));
    for sizes in PARTS {
        let start = out.len();
        for size in sizes {
            let (&length, rest) = bytes.split_first().unwrap_or((&0, &[]));
            let length = usize::from(length).min(rest.len() / size);
            out.extend((length as u64).to_ne_bytes());
            out.extend(&rest[..length * size]);
            bytes = &rest[length * size..];
        }
        hasher.update(&out[start..]);
        out.extend(hasher.digest().to_ne_bytes());
    }
    out
}

fn decode(bytes: &[u8]) -> Option<(Seen, Found)> {
    let mut reader = Reader::new(bytes, bytes.len() as u64, 0);
    let seen = reader.seen()?;
    let found = reader.found(&seen)?;
    Some((seen, found))
}

fn follow_every_index(seen: &Seen, found: &Found) {
    let name = |file: u32| seen.files[file as usize].name.of(&seen.text);
    for dir in &seen.dirs {
        dir.prefix.of(&seen.text);
        dir.files.range().for_each(|file| _ = name(file as u32));
    }
    for sidecar in &seen.sidecars {
        _ = [sidecar.home, sidecar.dir].map(|dir| seen.dirs[dir as usize]);
        sidecar.name.of(&seen.text);
    }
    for step in &found.steps {
        let links = [step.files, step.awaited].map(|links| links.of(&found.links));
        (links.into_iter().flatten().chain([&step.target])).for_each(|&file| _ = name(file));
        _ = (step.sidecar != NONE).then(|| seen.sidecars[step.sidecar as usize]);
    }
    for output in &found.outputs {
        _ = (name(output.file), found.steps[output.step as usize]);
    }
    for list in &found.lists {
        _ = (name(list.file), list.words.of(&found.words));
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for bytes in [bytes, &sealed(bytes)] {
        if let Some((seen, found)) = decode(bytes) {
            follow_every_index(&seen, &found);
            let mut again = Vec::new();
            format::write(&mut again, &seen, &found, 0).unwrap();
            assert_eq!(decode(&again), Some((seen, found)));
        }
    }
});
