//! Every release must read version 2 of the sidecar format, and take over version 1.
//!
//! `fixtures/version-2` uses every field that the version added, and `version-2-c` every kind of signature.
//! They stand for the trees that users have built, so never change them: a new format gets a new fixture.

mod fixture;

use fixture::tree_with;
use mkpp_signatures::{
    ByProduct, Dates, Detail, Digest, Entry, Naming, Record, SIDECAR_DIR, Signature, Store,
};
use std::path::Path;

fn names_in(tree: &Path) -> Vec<String> {
    let entries = tree.join(SIDECAR_DIR).read_dir().unwrap();
    let mut names: Vec<String> = entries
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.retain(|name| name.starts_with("targets"));
    names.sort();
    names
}

fn all_records(store: &mut Store) -> Vec<(Vec<u8>, Record<Entry>)> {
    let mut all = Vec::new();
    for directory in store.directories() {
        let sheet = store.sheet(&directory);
        assert_eq!(sheet.warning, None);
        all.extend(
            sheet
                .records()
                .map(|(name, record)| ([&directory, name].concat(), sheet.whole(record))),
        );
    }
    all.sort_by(|left, right| left.0.cmp(&right.0));
    all
}

#[test]
fn the_hindsight_opens_whole_and_survives_a_rewrite() {
    let tree = tree_with("version-2");
    for _ in ["as released", "rewritten"] {
        let mut store = Store::open(tree.path());
        let note = store.sheet(b"").note(b"out").unwrap().clone();
        let (hindsight, digest) = (&note.hindsight, |word: &str| Digest::of(word.as_bytes()));
        assert!(note.adopted && hindsight.accumulated);
        assert_eq!(hindsight.time_moved_under, Some(digest("run")));
        let sight = &note.sight;
        assert!(sight.observed && sight.used_network && sight.shows_dates);
        assert_eq!(sight.doubt.as_deref(), Some("why"));
        assert_eq!(
            (&sight.unread[..], sight.surroundings),
            (&[digest("trigger")][..], Some(digest("set")))
        );
        assert_eq!(sight.passed_over, [9]);
        assert_eq!(sight.search_path, Some(digest("/bin")));
        assert_eq!((sight.seen_until, sight.target_date), (3, 4));
        assert_eq!(
            sight.by_products,
            [ByProduct::new(
                (*b"peer").into(),
                Some(2),
                Some(Signature::PRESENT)
            )]
        );
        let sheet = store.sheet(b"");
        assert_eq!(
            &*sheet.entries()[sheet.observed(b"out")[0] as usize].path,
            b"helper.py"
        );
        assert!(sheet.is_inherited(b"old") && !sheet.is_inherited(b"out"));
        assert_eq!(hindsight.dates, Some(Dates::new(5, 7)));
        assert_eq!(hindsight.left_by_failure, Some(Signature::ABSENT));
        assert_eq!(hindsight.changed_meanwhile, [digest("serial")]);
        assert_eq!(hindsight.timeless, Some(digest("timeless")));
        assert_eq!(hindsight.rivals, [digest("rival")]);
        let circumstances = &hindsight.circumstances;
        assert_eq!(circumstances.settings["CC"], digest("clang"));
        assert_eq!(circumstances.settings_above["V"], digest("1"));
        assert_eq!(circumstances.makefiles["Makefile"], digest("text"));
        assert_eq!(
            circumstances.calls[&digest("cat VERSION").to_string()],
            digest("2")
        );
        assert_eq!(circumstances.skeleton, Some(digest("skeleton")));
        store
            .finish(b"", b"other", Some(Record::default()))
            .unwrap();
        store.fold().unwrap();
        assert_eq!(names_in(tree.path()), ["targets.records"]);
    }
}

#[test]
fn the_signatures_of_compiles_keep_their_detail() {
    let tree = tree_with("version-2-c");
    for _ in ["as released", "rewritten"] {
        let mut store = Store::open(tree.path());
        let (_, record) = all_records(&mut store).remove(0);
        let schemes = record.scanned.iter().map(|entry| entry.signature.scheme());
        let details = [Detail::Tokens, Detail::Columns, Detail::Layout];
        assert!(schemes.eq(details.map(Into::into)));
        store
            .finish(b"", b"other", Some(Record::default()))
            .unwrap();
        store.fold().unwrap();
    }
}

#[test]
fn version_1_is_taken_over_under_its_new_names() {
    let tree = tree_with("version-1");
    let before = all_records(&mut Store::open(tree.path()));
    let mut store = Store::open(tree.path()).named(Naming::Inconspicuous);
    assert_eq!(all_records(&mut store), before);
    store.fold().unwrap();
    assert_eq!(
        names_in(tree.path()),
        ["targets-obj+net.records", "targets.records"]
    );
    assert_eq!(all_records(&mut Store::open(tree.path())), before);
    assert!(before.len() > 6);
}
