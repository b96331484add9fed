use super::format::{self, Dir, File, Found, List, NONE, Output, Reader, Seen, Step, Stretch};

const PROGRAM: u64 = 7;

fn example() -> (Seen, Found) {
    let (mut seen, mut found) = (Seen::default(), Found::default());
    for name in ["a.c", "a.o", "a.d"] {
        seen.files.push(File {
            stamp: 5,
            outline: 2,
            marks: File::LISTED,
            name: Stretch::add(&mut seen.text, name.bytes()),
        });
    }
    seen.dirs.push(Dir {
        listing: 3,
        stamp: 4,
        prefix: Stretch::add(&mut seen.text, *b"src/"),
        files: Stretch::since(0, &seen.files),
    });
    seen.transcript = b"nothing to do".into();
    found.steps.push(Step {
        evaluation: 1,
        inherits: 0,
        hands_down: 0,
        bearing: [0; 3],
        target: 1,
        sidecar: NONE,
        files: Stretch::add(&mut found.links, [0, 1, 2]),
        awaited: Stretch::default(),
    });
    found.outputs.push(Output { file: 1, step: 0 });
    found.lists.push(List {
        file: 2,
        words: Stretch::add(&mut found.words, [1, 1, 1, 1, 0]),
    });
    (seen, found)
}

fn encode(seen: &Seen, found: &Found) -> Vec<u8> {
    let mut bytes = Vec::new();
    format::write(&mut bytes, seen, found, PROGRAM).unwrap();
    bytes
}

fn decode(bytes: &[u8], program: u64) -> Option<(Seen, Found)> {
    let mut reader = Reader::new(bytes, bytes.len() as u64, program);
    let seen = reader.seen()?;
    let found = reader.found(&seen)?;
    Some((seen, found))
}

#[test]
fn only_its_own_program_reads_a_snapshot() {
    let (seen, found) = example();
    let bytes = encode(&seen, &found);
    assert_eq!(decode(&bytes, PROGRAM + 1), None);
    assert_eq!(decode(&bytes, PROGRAM), Some((seen, found)));
}

#[test]
fn any_cut_and_any_flipped_bit_is_noticed() {
    let (seen, found) = example();
    let bytes = encode(&seen, &found);
    for at in 0..bytes.len() {
        assert_eq!(decode(&bytes[..at], PROGRAM), None, "cut at {at}");
        for bit in 0..8 {
            let mut damaged = bytes.clone();
            damaged[at] ^= 1 << bit;
            assert_eq!(decode(&damaged, PROGRAM), None, "bit {bit} at {at}");
        }
    }
}

#[test]
fn an_index_that_leads_nowhere_is_refused_despite_its_checksum() {
    let faults: [fn(&mut Seen, &mut Found); 7] = [
        |seen, _| seen.text.truncate(9),
        |seen, _| seen.dirs.clear(),
        |_, found| found.steps[0].target = 3,
        |_, found| found.steps[0].sidecar = 0,
        |_, found| found.outputs[0].step = 1,
        |_, found| found.links[2] = 3,
        |_, found| found.words.clear(),
    ];
    for (number, fault) in faults.iter().enumerate() {
        let (mut seen, mut found) = example();
        fault(&mut seen, &mut found);
        let bytes = encode(&seen, &found);
        assert_eq!(decode(&bytes, PROGRAM), None, "fault {number}");
    }
}
