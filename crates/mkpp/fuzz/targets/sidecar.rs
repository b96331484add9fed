//! A sidecar and a journal, parted by a NUL, are read. Whatever they hold, a new record must survive.
#![no_main]

use mkpp_signatures::{Entry, Record, Sheet, Signature, Store};

fn use_every_record(sheet: &Sheet) {
    for (name, record) in sheet.records() {
        assert_eq!(sheet.record(name), Some(record));
        sheet.note(name);
        let observed = sheet.observed(name).iter();
        observed.for_each(|&index| _ = &sheet.entries()[index as usize]);
        for entry in sheet.whole(record).dependencies() {
            entry.stamp.map(|stamp| stamp.is_settled_at(record.started));
        }
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let dir = tempfile::tempdir().unwrap();
    let sidecars = dir.path().join(mkpp_signatures::SIDECAR_DIR);
    std::fs::create_dir(&sidecars).unwrap();
    for (name, content) in ["targets.json", "journal.v1.jsonl"]
        .iter()
        .zip(bytes.splitn(2, |&byte| byte == 0))
    {
        std::fs::write(sidecars.join(name), content).unwrap();
    }
    use_every_record(&Sheet::read(&sidecars, b""));

    let mut store = Store::open(dir.path());
    for directory in store.directories() {
        use_every_record(store.sheet(&directory));
    }
    let input = Entry {
        path: b"in"[..].into(),
        signature: Signature::of_bytes(b"new"),
        stamp: None,
    };
    let record = Record {
        command: b"new"[..].into(),
        listed: vec![input],
        ..Record::default()
    };
    store.finish(b"", b"new", Some(record)).unwrap();
    let assert_kept = || {
        let mut next_build = Store::open(dir.path());
        let sheet = next_build.sheet(b"");
        assert_eq!(
            &*sheet
                .whole(sheet.record(b"new").expect("the record is lost"))
                .listed[0]
                .path,
            b"in"
        );
    };
    assert_kept();
    store.fold().unwrap();
    assert_kept();
});
