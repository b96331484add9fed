//! Version 2 of the format, and how it shares a directory with version 1.

mod support;

use std::fs;
use std::path::{Path, PathBuf};

use mkpp_cache::{Key, Local, Printed, Restored, Shelf, Slot};
use support::{Tree, files_under};

/// The one entry of a version, written from the format's description. Never regenerate it: it
/// stands for the caches that users already have.
fn fixture(version: u8) -> (String, Vec<u8>) {
    let folder =
        Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/fixtures/version-{version}"));
    let name = files_under(&folder).remove(0);
    let bytes = fs::read(folder.join(&name)).unwrap();
    (name, bytes)
}

fn slot(tree: &Tree) -> Slot {
    let files = ["bin/tool", "a.d"].map(PathBuf::from).to_vec();
    Slot::new(Key::of(["first", "second"]), tree.root().into(), files)
}

fn warning() -> Printed {
    Printed {
        stdout: Vec::new(),
        stderr: b"warning\n".to_vec(),
    }
}

fn control(store: &Tree, command: &str) -> String {
    let mut out = Vec::new();
    mkpp_cache::control(&[command.into(), store.root().into()], &mut out).unwrap();
    String::from_utf8(out).unwrap()
}

#[test]
fn version_2_opens_and_is_written_as_documented() {
    let [old, new, tree] = [Tree::new(), Tree::new(), Tree::new()];
    let (name, bytes) = fixture(2);
    old.write(&name, &bytes);
    let restored = Local::open(old.root()).unwrap().restore(&slot(&tree));
    assert_eq!(restored.unwrap(), Restored::Hit(warning()));
    assert_eq!(
        (&tree.read("a.d")[..], tree.mode("bin/tool")),
        ("a: b\n", 0o755)
    );
    Local::open(new.root())
        .unwrap()
        .keep(&slot(&tree), &warning())
        .unwrap();
    assert_eq!(new.read(&name).as_bytes(), bytes);
}

#[test]
fn damage_to_what_was_printed_restores_no_file() {
    let [store, tree] = [Tree::new(), Tree::new()];
    let (name, bytes) = fixture(2);
    store.write(
        &name,
        String::from_utf8(bytes)
            .unwrap()
            .replace("warning", "warming"),
    );
    let restored = Local::open(store.root()).unwrap().restore(&slot(&tree));
    assert!(matches!(restored, Ok(Restored::Damaged(_))));
    assert_eq!((tree.files(), store.files()), (vec![], vec![]));
}

#[test]
fn both_versions_are_listed_and_cleaned_and_an_index_is_only_cleaned() {
    let store = Tree::new();
    for (name, bytes) in [fixture(1), fixture(2)] {
        store.write(&name, bytes);
    }
    let index = Slot::new(Key::of(["index"]), store.root().into(), Vec::new());
    Local::open(store.root())
        .unwrap()
        .keep(&index, &warning())
        .unwrap();
    let shown = control(&store, "show");
    assert!(
        shown.contains(&fixture(1).0) && shown.contains(&fixture(2).0),
        "{shown}"
    );
    assert!(control(&store, "stats").starts_with("2 entries"));
    assert_eq!(store.files().len(), 3);
    control(&store, "clean");
    assert_eq!(store.files().len(), 0);
}
