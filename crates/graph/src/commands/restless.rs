//! Observes the `$(shell)` calls that may ask the time out of sight, as a script can.
//!
//! If such a call gives another result though it has read the same files, no file is to blame.

use bstr::ByteSlice;
use mkpp_observe::Report;
use mkpp_signatures::{Digest, Surroundings};

/// Most calls probe a compiler or list files, and are not worth the cost.
pub(super) fn is_worth_observing(command: &[u8]) -> bool {
    const HINTS: [&str; 10] = [
        "date", "time", "rand", "uuid", "perl", "python", "ruby", "node", ".sh", ".py",
    ];
    let runs_script = mkpp_vars::words(command)
        .next()
        .is_some_and(|program| program.contains(&b'/') && !program.starts_with(b"/"));
    runs_script || HINTS.iter().any(|hint| command.contains_str(hint))
}

/// Stands for the command and for all that it has read. `None` if some of that is unknown.
pub(super) fn basis(command: &[u8], report: &Report) -> Option<Digest> {
    if report.doubt.is_some() || report.used_network {
        return None;
    }
    let mut paths: Vec<Vec<u8>> = Vec::new();
    for (path, touch) in &report.paths {
        if !mkpp_scan::is_virtual(path) && !touch.written && !touch.removed {
            paths.push(path.trim_end_with(|last| last == '/').to_vec());
            paths.extend(touch.listed.then(|| [&path[..], b"/"].concat()));
        }
    }
    let read = Surroundings::name_of(paths.iter().map(Vec::as_slice));
    Some(Digest::of_all([command, read.to_string().as_bytes()]))
}
