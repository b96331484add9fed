use crate::*;

fn record(command: &str) -> Option<Record<Entry>> {
    let entry = Entry {
        path: b"\xe9.in"[..].into(),
        signature: Signature::of_bytes(command.as_bytes()),
        stamp: None,
    };
    Some(Record {
        command: command.as_bytes().into(),
        listed: vec![entry],
        ..Record::default()
    })
}

fn stored(dir: &std::path::Path, target: &[u8]) -> Option<Record<Entry>> {
    let mut store = Store::open(dir);
    let sheet = store.sheet(b"obj/");
    sheet.record(target).map(|record| sheet.whole(record))
}

#[test]
fn the_journal_alone_keeps_ends_and_starts() {
    let dir = tempfile::tempdir().unwrap();
    let mut killed = Store::open(dir.path());
    killed.finish(b"obj/", b"a", record("one")).unwrap();
    killed.start(b"obj/", b"b").unwrap();
    assert_eq!(stored(dir.path(), b"a"), record("one"));
    assert_eq!(stored(dir.path(), b"b").unwrap().state, State::Started);
}

#[test]
fn two_builds_keep_each_other_s_records() {
    let dir = tempfile::tempdir().unwrap();
    let (mut first, mut second) = (Store::open(dir.path()), Store::open(dir.path()));
    first.finish(b"obj/", b"a", record("one")).unwrap();
    second.start(b"obj/", b"b").unwrap();
    first.fold().unwrap();
    second.finish(b"obj/", b"b", record("two")).unwrap();
    first.finish(b"obj/", b"c", record("three")).unwrap();
    second.fold().unwrap();
    first.fold().unwrap();
    for (target, command) in [(b"a", "one"), (b"b", "two"), (b"c", "three")] {
        assert_eq!(stored(dir.path(), target), record(command));
    }
}

#[test]
fn a_target_has_one_builder_at_a_time() {
    let dir = tempfile::tempdir().unwrap();
    let [held, same, other] =
        [40, 40, 80].map(|key| Store::open(dir.path()).target_lock(key).unwrap());
    assert_eq!(
        [&held, &same, &other].map(|lock| lock.try_acquire().unwrap()),
        [true, false, true]
    );
    drop(held);
    assert!(same.try_acquire().unwrap());
}

#[test]
fn a_newer_version_s_sidecar_is_left_alone() {
    let dir = tempfile::tempdir().unwrap();
    let mut store = Store::open(dir.path());
    store.create().unwrap();
    let newer = store.sidecars().join("targets-obj.json");
    std::fs::write(&newer, r#"{"version":99}"#).unwrap();
    assert!(
        store
            .sheet(b"obj/")
            .warning
            .as_ref()
            .unwrap()
            .contains("newer version")
    );
    store.finish(b"obj/", b"a", record("one")).unwrap();
    store.fold().unwrap();
    assert_eq!(std::fs::read_to_string(newer).unwrap(), r#"{"version":99}"#);
    assert_eq!(stored(dir.path(), b"a"), record("one"));
}

#[test]
fn a_fresh_stamp_is_not_trusted() {
    let stamp = Stamp {
        ctime: 5_000_000_001,
        ..Stamp::default()
    };
    assert!(!stamp.is_settled_at(5_001_000_000));
    assert!(stamp.is_settled_at(5_100_000_000));
    assert!(
        !Stamp {
            ctime: 5_000_000_000,
            ..stamp
        }
        .is_settled_at(6_000_000_000)
    );
}

#[test]
fn a_journal_that_is_being_begun_is_not_damaged() {
    let dir = tempfile::tempdir().unwrap();
    std::thread::scope(|scope| {
        let writer = scope.spawn(|| {
            let mut store = Store::open(dir.path());
            for _ in 0..3000 {
                store.start(b"other/", b"a").unwrap();
                store.fold().unwrap();
            }
        });
        while !writer.is_finished() {
            assert_eq!(Store::open(dir.path()).sheet(b"obj/").warning, None);
        }
    });
}
