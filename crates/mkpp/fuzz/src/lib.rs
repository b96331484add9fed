//! Scans over a tree in memory, for the targets that need one.

#[allow(
    dead_code,
    reason = "it also holds the checks of the scan crate's tests"
)]
#[path = "../../../scan/src/memory_tree.rs"]
mod memory_tree;

use memory_tree::{MemoryTree, settings};
use mkpp_scan::{
    Cache, DirKey, External, FileKey, Findings, Parser, Probe, Role, Scan, Settings, Tree,
};

/// Scans `action`, and checks that having to wait for each file changes nothing.
pub fn scan(action: &[u8], files: &[(&str, &[u8])], smart: bool) -> Findings {
    let [at_once, after_waits] = [false, true].map(|slow| {
        let mut tree = MemoryTree::new(&[]);
        tree.slow = slow;
        tree.files
            .extend(files.iter().map(|&(name, text)| (name.into(), text.into())));
        let root = tree.dir(0, b"/");
        let settings = Settings {
            smart,
            path_programs: true,
            ..settings()
        };
        let mut scan = Scan::new(vec![action.to_vec()], root, settings);
        let mut cache = Cache::default();
        while !scan.advance(&mut tree, &mut cache) {}
        scan.finish()
    });
    assert_eq!(
        (&at_once.found, at_once.contained),
        (&after_waits.found, after_waits.contained)
    );
    at_once
}
