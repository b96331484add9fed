//! The entries of an observer's log, on which any process of an action may have scribbled.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let report = mkpp_observe::Report::of_entries(bytes);
    let is_path = |path: &Vec<u8>| path.starts_with(b"/") && !path.contains(&0);
    assert!(report.paths.keys().all(is_path));
    // Nothing is dropped in silence.
    assert!(bytes.is_empty() || !report.paths.is_empty() || report.doubt.is_some());
});
