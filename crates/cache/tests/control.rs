//! `makepp_build_cache_control`.

mod support;

use std::ffi::OsString;
use std::fs::{self, File, FileTimes};
use std::path::Path;
use std::time::{Duration, SystemTime};

use mkpp_cache::{Fetch, Local, control};
use support::Tree;

fn run(words: &str, cache: &Path) -> Result<String, String> {
    let mut arguments: Vec<OsString> = words.split_whitespace().map(OsString::from).collect();
    arguments.push(cache.into());
    let mut out: Vec<u8> = Vec::new();
    control(&arguments, &mut out).map_err(|error| error.to_string())?;
    Ok(String::from_utf8(out).unwrap())
}

fn set_age(path: &Path, hours: u64) {
    let time: SystemTime = SystemTime::now() - Duration::from_secs(hours * 3600);
    let times: FileTimes = FileTimes::new().set_accessed(time).set_modified(time);
    File::open(path).unwrap().set_times(times).unwrap();
}

fn entry(store: &Tree, name: &str) -> String {
    store
        .files()
        .into_iter()
        .find(|file| file.ends_with(name))
        .unwrap()
}

fn filled_cache() -> Tree {
    let (store, tree): (Tree, Tree) = (Tree::new(), Tree::new());
    for (name, size, hours) in [("big.a", 5000, 36), ("new.o", 20, 1), ("old.o", 10, 250)] {
        tree.write(name, "x".repeat(size));
        Local::open(store.root())
            .unwrap()
            .store(&tree.action(&["make"], &[], &[name]))
            .unwrap();
        set_age(&store.path(&entry(&store, name)), hours);
    }
    store
}

/// The names that `show` lists, in its order.
fn shown(options: &str, store: &Tree) -> String {
    let listing: String = run(&format!("show {options}"), store.root()).unwrap();
    let names: Vec<&str> = listing
        .lines()
        .filter_map(|line| Some(line.rsplit_once('_')?.1))
        .collect();
    names.join(" ")
}

#[test]
fn create_replaces_nothing_unless_forced() {
    let tree: Tree = Tree::new();
    run("create -m 770", &tree.path("deep/cache")).unwrap();
    assert_eq!(tree.mode("deep/cache"), 0o770);
    tree.write("file", "");
    assert!(
        run("create", &tree.path("file"))
            .unwrap_err()
            .contains("already exists")
    );
    run("create --force", &tree.path("file")).unwrap();
    assert!(tree.path("file").is_dir());
}

#[test]
fn clean_removes_what_meets_every_condition() {
    for (options, left) in [
        ("--mtime +2", "big.a new.o"),
        ("--access_time=1", "new.o old.o"),
        ("-m -2h", "big.a old.o"),
        ("--size=+4k", "new.o old.o"),
        ("-s -1k -m +1", "big.a new.o"),
        ("--ctime +1", "big.a new.o old.o"),
        ("--workdays -m +9", "big.a new.o old.o"),
        ("--max-size 1k", "new.o"),
        ("--max-size 1M", "big.a new.o old.o"),
        ("--in-mtime +1h", "big.a new.o old.o"),
        ("", ""),
    ] {
        let store: Tree = filled_cache();
        run(&format!("clean {options}"), store.root()).unwrap();
        assert_eq!(shown("", &store), left, "{options}");
    }
}

#[test]
fn a_fetch_counts_as_a_use_and_a_check_does_not() {
    let (store, tree): (Tree, Tree) = (filled_cache(), Tree::new());
    let cache: Local = Local::open(store.root()).unwrap();
    assert_eq!(
        cache
            .fetch(&tree.action(&["make"], &[], &["old.o"]))
            .unwrap(),
        Fetch::Hit
    );
    run("clean -i", store.root()).unwrap();
    run("clean --atime +1", store.root()).unwrap();
    assert_eq!(shown("", &store), "new.o old.o");
}

#[test]
fn clean_removes_damaged_and_abandoned_entries_but_no_strangers() {
    let store: Tree = filled_cache();
    let damaged: String = entry(&store, "new.o");
    fs::remove_file(store.path(&damaged)).unwrap();
    for name in [
        &damaged,
        "v1/incoming/abandoned",
        "v1/incoming/busy",
        "v1/00/stranger",
        "v3/later",
    ] {
        store.write(name, "junk");
    }
    set_age(&store.path("v1/incoming/abandoned"), 3);
    assert_eq!(run("clean -vi", store.root()).unwrap().lines().count(), 2);
    assert_eq!(shown("", &store), "big.a old.o");
    run("clean", store.root()).unwrap();
    assert_eq!(
        store.files(),
        ["v1/00/stranger", "v1/incoming/busy", "v3/later"]
    );
}

#[test]
fn show_sorts_filters_and_redirects() {
    let (store, tree): (Tree, Tree) = (filled_cache(), Tree::new());
    assert_eq!(shown("--sort=SIZE", &store), "old.o new.o big.a");
    assert_eq!(shown("-s age", &store), "old.o big.a new.o");
    assert_eq!(shown("-p {big,old}.?", &store), "big.a old.o");
    assert!(
        run("show -v", &store.path(&entry(&store, "big.a")))
            .unwrap()
            .contains("(1d or 36h")
    );
    assert!(run("show -O -p none", store.root()).is_err());
    tree.write(
        "arguments",
        format!("-a -o '{}'", tree.path("the list").display()),
    );
    assert_eq!(
        shown(&format!("-A {}", tree.path("arguments").display()), &store),
        ""
    );
    assert!(
        tree.read("the list")
            .starts_with("MODE UID            SIZE AD ADATE")
    );
}

#[test]
fn stats_counts_by_age() {
    let store: Tree = filled_cache();
    let tables: String = run("stats -p *.o", store.root()).unwrap();
    let expected: &str = "
   MD |  SIZE      % CUMUL      % CUMUL      % | FILES      % CUMUL      % CUMUL      %
    0 |   180  51.43   180  51.43   350 100.00 |     1  50.00     1  50.00     2 100.00
   10 |   170  48.57   350 100.00   170  48.57 |     1  50.00     2 100.00     1  50.00
";
    assert!(
        tables.starts_with("2 entries, 350 bytes\n") && tables.ends_with(expected),
        "{tables}"
    );
    assert!(
        run("stats --hours", store.root())
            .unwrap()
            .contains("\n  250 |")
    );
    assert_eq!(
        run("stats", Tree::new().root()).unwrap(),
        "0 entries, 0 bytes\n"
    );
}

#[test]
fn wrong_and_meaningless_options_are_refused() {
    let store: Tree = filled_cache();
    for (words, message) in [
        ("create --subdir-chars=1", "--subdir-chars is not supported"),
        ("create -e other", "-e is not supported"),
        ("create -m 9", "-m needs octal permissions"),
        ("clean --perl 1", "--perl is not supported"),
        ("clean --mtime soon", "--mtime needs an age"),
        ("clean -M 2", "-M needs an age that starts with +"),
        ("clean --frobnicate", "unknown option --frobnicate"),
        ("show --deletable", "--deletable is not supported"),
        ("show --sort=colour", "--sort needs column titles"),
        ("scrub", "unknown command `scrub`"),
    ] {
        let refusal: String = run(words, store.root()).unwrap_err();
        assert!(refusal.starts_with(message), "{words}: {refusal}");
    }
    assert_eq!(store.files().len(), 3);
}
