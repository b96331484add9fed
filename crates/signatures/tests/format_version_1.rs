//! Every release must read version 1 of the sidecar and journal format.
//!
//! `fixtures/version-1` uses every field, state, event and kind of signature of that version, and
//! `version-1-notes` its optional notes. They stand for the trees that users have built, so never change
//! them: a new format gets a new fixture.

mod fixture;

use fixture::tree_with;
use mkpp_signatures::{
    Basis, Entry, RanCommand, Record, SIDECAR_DIR, Signature, Stamp, State, Store,
};

const MOMENT: i64 = 1_700_000_000_000_000_000;

/// The fixture's digests are those of short words.
fn entry(path: &[u8], basis: Basis, word: &str) -> Entry {
    let mut signature = Signature::of_bytes(word.as_bytes());
    signature.basis = basis;
    Entry {
        path: path.into(),
        signature,
        stamp: None,
    }
}

fn stamped(entry: Entry, size: u64, mtime: i64, inode: u64) -> Entry {
    Entry {
        stamp: Some(Stamp {
            size,
            mtime: MOMENT + mtime,
            ctime: MOMENT + mtime + 1,
            inode,
        }),
        ..entry
    }
}

fn bare(state: State, command: &[u8]) -> Record<Entry> {
    Record {
        state,
        command: command.into(),
        architecture: Some("vax-unix".into()),
        ..Record::default()
    }
}

fn records(store: &mut Store, directory: &[u8]) -> Vec<(Vec<u8>, Record<Entry>)> {
    let sheet = store.sheet(directory);
    assert_eq!(sheet.warning, None);
    let mut all: Vec<_> = sheet
        .records()
        .map(|(name, record)| (name.to_vec(), sheet.whole(record)))
        .collect();
    all.sort_by(|left, right| left.0.cmp(&right.0));
    all
}

fn assert_compile_is_whole(store: &mut Store) {
    let absent = Entry {
        path: b"main.h"[..].into(),
        signature: Signature::ABSENT,
        stamp: None,
    };
    let expected = Record {
        env: vec![("MODE".into(), Signature::of_bytes(b"fast"))],
        context: 7,
        started: MOMENT,
        millis: 10,
        outputs: vec![stamped(
            entry(b"obj/net/main.o", Basis::Content, "object"),
            6,
            1,
            41,
        )],
        listed: vec![stamped(entry(b"main.c", Basis::C, "source"), 18, 3, 42)],
        included: vec![entry(b"extra.h", Basis::Content, "extra")],
        scanned: vec![absent, entry(b"/usr/bin/cc", Basis::Content, "compiler")],
        ..bare(State::Built, b"cc -c main.c -o obj/net/main.o")
    };
    assert_eq!(
        records(store, b"obj/net/"),
        [(b"main.o".to_vec(), expected)]
    );
}

fn assert_top_directory_is_whole(store: &mut Store) {
    let mut every_kind: Vec<Entry> = [
        ("dated", Basis::Dated),
        ("plain", Basis::Plain),
        ("c-flat", Basis::FlatC),
        ("xml", Basis::Xml),
        ("xml-space", Basis::XmlSpace),
        ("shared-object", Basis::SharedObject),
        ("link", Basis::Link),
    ]
    .map(|(name, basis)| entry(name.as_bytes(), basis, name))
    .into();
    for (name, basis) in [("present", Basis::Present), ("unknown", Basis::Unknown)] {
        let mut signature = Signature::ABSENT;
        signature.basis = basis;
        every_kind.push(Entry {
            path: name.as_bytes().into(),
            signature,
            stamp: None,
        });
    }
    let adopted = Record {
        architecture: Some("pdp11-unix".into()),
        listed: every_kind,
        ..bare(State::Adopted, b"")
    };
    let not_utf8 = Record {
        outputs: vec![entry(b"caf\xe9", Basis::Content, "text")],
        ..bare(State::Built, b"&touch caf\xe9")
    };
    let linked = Record {
        outputs: vec![entry(b"link", Basis::Link, "link")],
        ..bare(State::Linked, b"")
    };
    let from_journal = Record {
        context: 7,
        started: MOMENT,
        millis: 6,
        outputs: vec![entry(b"late", Basis::Content, "text")],
        listed: vec![stamped(entry(b"notes", Basis::Content, "text"), 4, 5, 43)],
        ..bare(State::Built, b"&cp notes late")
    };
    // The journal forgets one record of the sidecar, and its last line, the end of `killed`, is cut short.
    let expected: [(&[u8], _); 6] = [
        (b"adopted", adopted),
        (b"caf\xe9", not_utf8),
        (b"failed", bare(State::Started, b"")),
        (
            b"killed",
            Record {
                state: State::Started,
                ..Record::default()
            },
        ),
        (b"late", from_journal),
        (b"linked", linked),
    ];
    assert_eq!(
        records(store, b""),
        expected.map(|(name, record)| (name.to_vec(), record))
    );
    assert_eq!(store.sheet(b"").distrust_until, Some(MOMENT));
}

#[test]
fn the_sidecars_and_their_journal_open_whole() {
    let tree = tree_with("version-1");
    let mut store = Store::open(tree.path());
    assert_eq!(store.directories(), [&b""[..], b"obj/net/"].map(Box::from));
    assert_compile_is_whole(&mut store);
    assert_top_directory_is_whole(&mut store);
}

#[test]
fn folding_the_journal_loses_nothing() {
    let tree = tree_with("version-1");
    Store::open(tree.path()).fold().unwrap();
    assert!(
        !tree
            .path()
            .join(SIDECAR_DIR)
            .join("journal.v1.jsonl")
            .exists()
    );
    let mut store = Store::open(tree.path());
    assert_compile_is_whole(&mut store);
    assert_top_directory_is_whole(&mut store);
}

#[test]
fn notes_open_whole_and_last_only_as_long_as_their_run() {
    let tree = tree_with("version-1-notes");
    for _ in ["with the journal", "folded"] {
        let mut store = Store::open(tree.path());
        let sheet = store.sheet(b"");
        let (out, late) = (sheet.note(b"out").unwrap(), sheet.note(b"late").unwrap());
        assert_eq!(
            [out.cached, out.exports, late.cached, late.exports],
            [false, true, true, false]
        );
        let commands = [
            RanCommand::new(b"false", false, true),
            RanCommand::new(b"{ print 1, 2 }", true, false),
        ];
        assert_eq!(out.commands, commands);
        assert!(out.incomplete && !late.incomplete);
        assert_eq!((sheet.note(b"again"), &sheet.warning), (None, &None));
        store.fold().unwrap();
    }
}
