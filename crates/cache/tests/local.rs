//! The cache in a directory.

mod support;

use std::ffi::OsStr;
use std::fs::{self, File};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::thread;
use std::time::UNIX_EPOCH;

use mkpp_cache::{Action, Fetch, Input, Local};
use support::{Tree, files_under};

fn generate(tree: &Tree) -> Action {
    let input = |path: &str, signature: &str| Input {
        path: path.into(),
        signature: signature.into(),
    };
    Action {
        inputs: vec![input("/bin/tool", "two"), input("../in", "one")],
        environment: vec![(b"LANG".into(), b"C".into())],
        ..tree.action(&["generate"], &[], &["program", "doc/notes"])
    }
}

/// A tree in which [`generate`] has run.
fn generated() -> Tree {
    let tree: Tree = Tree::new();
    tree.write("program", "#!/bin/sh\necho hello\n");
    tree.set_mode("program", 0o755);
    tree.write("doc/notes", "no newline");
    tree.set_mode("doc/notes", 0o644);
    tree
}

fn assert_generated(tree: &Tree) {
    assert_eq!(tree.files(), ["doc/notes", "program"]);
    assert_eq!(tree.read("program"), "#!/bin/sh\necho hello\n");
    assert_eq!(tree.read("doc/notes"), "no newline");
    assert_eq!(
        (tree.mode("program"), tree.mode("doc/notes")),
        (0o755, 0o644)
    );
}

fn empty_cache() -> (Tree, Local) {
    let store: Tree = Tree::new();
    let cache: Local = Local::open(store.root()).unwrap();
    (store, cache)
}

/// The path and bytes of the one entry that was written from the format's description.
/// Never regenerate it: it stands for the caches that users already have.
fn version_1_entry() -> (String, Vec<u8>) {
    let fixture: PathBuf = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/version-1");
    let name: String = files_under(&fixture).remove(0);
    let bytes: Vec<u8> = fs::read(fixture.join(&name)).unwrap();
    (name, bytes)
}

#[test]
fn version_1_opens() {
    let ((store, cache), tree): ((Tree, Local), Tree) = (empty_cache(), Tree::new());
    let (name, bytes): (String, Vec<u8>) = version_1_entry();
    store.write(&name, bytes);
    assert_eq!(cache.fetch(&generate(&tree)).unwrap(), Fetch::Hit);
    assert_generated(&tree);
}

#[test]
fn entries_are_written_as_documented() {
    let (store, cache): (Tree, Local) = empty_cache();
    cache.store(&generate(&generated())).unwrap();
    let (name, bytes): (String, Vec<u8>) = version_1_entry();
    assert_eq!(store.read(&name).as_bytes(), bytes);
    assert_eq!(store.files(), [name]);
}

#[test]
fn another_checkout_gets_fresh_copies_that_it_may_edit() {
    let (_store, cache): (Tree, Local) = empty_cache();
    let (first, second): (Tree, Tree) = (generated(), Tree::new());
    File::open(first.path("program"))
        .unwrap()
        .set_modified(UNIX_EPOCH)
        .unwrap();
    assert_eq!(cache.fetch(&generate(&second)).unwrap(), Fetch::Miss);
    cache.store(&generate(&first)).unwrap();
    first.write("program", "edited");
    for _ in 0..2 {
        assert_eq!(cache.fetch(&generate(&second)).unwrap(), Fetch::Hit);
        assert_generated(&second);
        assert!(
            fs::metadata(second.path("program"))
                .unwrap()
                .modified()
                .unwrap()
                > UNIX_EPOCH
        );
        second.write("program", "edited");
    }
}

#[test]
fn any_damage_is_found_before_an_output_is_touched() {
    let ((store, cache), tree): ((Tree, Local), Tree) = (empty_cache(), Tree::new());
    tree.write("doc/notes", "old");
    let (name, whole): (String, Vec<u8>) = version_1_entry();
    let flipped = |at: usize| [&whole[..at], &[whole[at] ^ 1], &whole[at + 1..]].concat();
    let damaged = (0..whole.len()).flat_map(|at| [flipped(at), whole[..at].to_vec()]);
    for bytes in damaged.chain([[&whole[..], b"more"].concat()]) {
        store.write(&name, &bytes);
        let found: Fetch = cache.fetch(&generate(&tree)).unwrap();
        assert!(
            matches!(found, Fetch::Damaged(_)),
            "{}",
            bytes.escape_ascii()
        );
        assert_eq!(tree.files(), ["doc/notes"]);
        assert_eq!(tree.read("doc/notes"), "old");
        assert!(store.files().is_empty());
    }
}

#[test]
fn many_builds_store_and_fetch_at_once() {
    let store: Tree = Tree::new();
    let build = || {
        let (cache, tree): (Local, Tree) = (Local::open(store.root()).unwrap(), generated());
        for _ in 0..20 {
            cache.store(&generate(&tree)).unwrap();
            assert_eq!(cache.fetch(&generate(&tree)).unwrap(), Fetch::Hit);
            assert_generated(&tree);
        }
    };
    thread::scope(|scope| (0..8).for_each(|_| drop(scope.spawn(build))));
    assert_eq!(store.files().len(), 1);
}

#[test]
fn links_and_directories_are_not_cached_and_a_missing_output_is_an_error() {
    let ((store, cache), tree): ((Tree, Local), Tree) = (empty_cache(), generated());
    symlink("program", tree.path("link")).unwrap();
    for outputs in [&["program", "link"][..], &["doc"], &[]] {
        cache.store(&tree.action(&["make"], &[], outputs)).unwrap();
    }
    let refusal: String = cache
        .store(&tree.action(&["make"], &[], &["absent"]))
        .unwrap_err()
        .to_string();
    assert!(refusal.contains("absent"), "{refusal}");
    assert!(store.files().is_empty());
}

#[test]
fn a_directory_in_the_way_stops_every_output() {
    let ((store, cache), tree): ((Tree, Local), Tree) = (empty_cache(), Tree::new());
    cache.store(&generate(&generated())).unwrap();
    tree.write("program/kept", "");
    assert!(cache.fetch(&generate(&tree)).is_err());
    assert_eq!(tree.files(), ["program/kept"]);
    assert_eq!(store.files().len(), 1);
}

#[test]
fn names_are_bytes_of_any_length() {
    let ((_store, cache), tree): ((Tree, Local), Tree) = (empty_cache(), Tree::new());
    let name: PathBuf = OsStr::from_bytes(&b"\xff \n".repeat(85)).into();
    let path: PathBuf = tree.root().join(&name);
    let action: Action = Action {
        outputs: vec![name],
        ..generate(&tree)
    };
    fs::write(&path, "").unwrap();
    cache.store(&action).unwrap();
    fs::remove_file(&path).unwrap();
    assert_eq!(cache.fetch(&action).unwrap(), Fetch::Hit);
    assert_eq!(fs::read(&path).unwrap(), b"");
}

#[test]
fn folders_are_as_open_as_the_cache_and_entries_as_private_as_their_outputs() {
    let (store, tree): (Tree, Tree) = (Tree::new(), generated());
    store.set_mode("", 0o777);
    tree.set_mode("doc/notes", 0o640);
    Local::open(store.root())
        .unwrap()
        .store(&generate(&tree))
        .unwrap();
    let entry: String = store.files().remove(0);
    assert_eq!(
        ["v1", "v1/incoming", &entry[..5], &entry].map(|name| store.mode(name)),
        [0o777, 0o777, 0o777, 0o440]
    );
}

#[test]
fn only_a_directory_opens() {
    let tree: Tree = generated();
    for name in ["program", "absent"] {
        let refusal: String = Local::open(&tree.path(name)).unwrap_err().to_string();
        assert!(refusal.starts_with("cannot open the build cache") && refusal.contains(name));
    }
}
