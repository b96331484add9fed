//! Says from the observer's report, or from a scan, whether every input of an action is known.

use super::touched::{Ran, Sorted, passed_over, sort_paths, unread};
use crate::values::home;
use crate::values::observed::Observed;
use bstr::ByteSlice;
use mkpp_graph::{CommandKind, DirId, FileId, Files, Graph};
use mkpp_observe::{Doubt, Report, Touch};
use mkpp_scan::{ActionKind, Role};
use mkpp_signatures::{Digest, Stamp, Surroundings};
use rustc_hash::{FxHashMap, FxHashSet};

/// An action that touches more paths than this is not complete, and none of them is recorded.
const MAX_PATHS: usize = 20_000;
/// One in this many new sets of surroundings has the unused ones looked for.
const SETS_PER_SWEEP: u64 = 64;
/// These put the dates of files into what they write, or go by them.
const DATE_READERS: [&str; 18] = [
    "7z", "7za", "bsdtar", "cpio", "find", "gmake", "gtar", "gzip", "jar", "ls", "make", "ninja",
    "pax", "pigz", "rsync", "stat", "tar", "zip",
];

#[derive(Default)]
pub(crate) struct Sorter {
    surroundings: Surroundings,
    /// Of the files, when the surroundings were last looked at.
    clock: u32,
    /// Whether a source asks for its own date.
    stamped: FxHashMap<Stamp, bool>,
    /// The homes whose sets of surroundings are to be swept when the run ends.
    pub(crate) to_sweep: FxHashSet<DirId>,
}

fn base_name(path: &[u8]) -> &[u8] {
    path.rsplit_once_str("/").map_or(path, |(_, name)| name)
}

fn explain(doubt: Doubt) -> &'static str {
    match doubt {
        Doubt::OpaqueProgram => "it ran a program that cannot be seen into",
        Doubt::Overflow => "it touched too many files",
        Doubt::Survivor => "it left a process running",
        _ => "it called the system in a way that is not followed",
    }
}

impl Sorter {
    fn surroundings(&mut self, files: &Files) -> &mut Surroundings {
        if std::mem::replace(&mut self.clock, files.clock()) != files.clock() {
            self.surroundings.forget();
        }
        &mut self.surroundings
    }

    pub(crate) fn surroundings_hold(&mut self, files: &Files, home: DirId, set: Digest) -> bool {
        self.surroundings(files)
            .holds(&files.absolute_dir(home), set)
    }

    /// Without a `report`, only a known command can be complete.
    pub(crate) fn sort(
        &mut self,
        graph: &mut Graph,
        ran: &Ran,
        mut report: Option<&Report>,
    ) -> Observed {
        let (mut observed, mut sorted) = (Observed::default(), Sorted::default());
        let mut doubt: Option<&str> = Some("it was not observed");
        if report
            .take_if(|report| report.paths.len() > MAX_PATHS)
            .is_some()
        {
            doubt = Some(explain(Doubt::Overflow));
        }
        let is_toolchain = ran.kind == ActionKind::Toolchain;
        let is_scanned = ran.findings.contained;
        if let Some(report) = report {
            doubt = report.doubt.map(explain);
            observed.sight.observed = true;
            // A compiler's helpers, such as distcc, leave nothing on the other side.
            observed.sight.used_network = report.used_network && !is_toolchain;
            doubt = doubt.or(report.used_network.then_some("it used the network"));
            // Where only the program's name was seen, the scan has that.
            if report.paths.len() > 1 || doubt.is_none() {
                sort_paths(graph, ran, report, &mut observed, &mut sorted);
            }
        } else if ran
            .commands
            .iter()
            .all(|command| command.kind == CommandKind::Builtin || command.is_idle())
        {
            doubt = None;
        }
        if ran
            .commands
            .iter()
            .any(|command| command.kind == CommandKind::Perl)
        {
            doubt = Some("it ran Perl code");
        }
        if doubt.is_none() {
            doubt = self.save(graph, ran, &sorted, &mut observed).err();
        }
        if doubt.is_none() && observed.sight.observed {
            observed.sight.passed_over = passed_over(graph, ran, &sorted);
        }
        let goes_by_scan = doubt.is_some() && is_scanned;
        observed.sight.observed &= !goes_by_scan;
        if doubt.is_none() || goes_by_scan {
            observed.sight.unread = unread(graph, ran, &sorted, observed.sight.observed);
            observed.sight.shows_dates = self.shows_dates(graph, ran, report);
        } else {
            observed.sight.doubt = doubt.map(String::from);
        }
        observed
    }

    fn save(
        &mut self,
        graph: &Graph,
        ran: &Ran,
        sorted: &Sorted,
        observed: &mut Observed,
    ) -> Result<(), &'static str> {
        if sorted.surroundings.is_empty() {
            return Ok(());
        }
        let home = home(graph, ran.step);
        let paths = sorted.surroundings.iter().map(Vec::as_slice);
        let saved = self
            .surroundings(&graph.files)
            .save(&graph.files.absolute_dir(home), paths);
        let saved = saved.map_err(|_| "what it read could not be recorded")?;
        if saved.written_at > ran.started {
            return Err("a file outside the tree changed while it ran");
        }
        if saved.is_new && saved.name.bits() % SETS_PER_SWEEP == 0 {
            self.to_sweep.insert(home);
        }
        observed.sight.surroundings = Some(saved.name);
        Ok(())
    }

    fn shows_dates(&mut self, graph: &mut Graph, ran: &Ran, report: Option<&Report>) -> bool {
        let reads_dates = |(path, touch): (&Vec<u8>, &Touch)| {
            let name = base_name(path);
            touch.ran
                && (DATE_READERS.iter().any(|reader| reader.as_bytes() == name)
                    || (name == b"date"
                        && ran
                            .commands
                            .iter()
                            .any(|command| command.text.contains_str("-r"))))
        };
        // clang refuses a precompiled header or module that is older than its sources.
        let precompiles = |&output: &FileId| {
            [".pch", ".pcm", ".gch"]
                .iter()
                .any(|ending| graph.files.name(output).ends_with_str(ending))
        };
        if report.is_some_and(|report| report.set_dates || report.paths.iter().any(reads_dates))
            || graph.step(ran.step).outputs.iter().any(precompiles)
        {
            return true;
        }
        let mut sources = ran
            .findings
            .found
            .iter()
            .filter(|found| found.present && matches!(found.role, Role::Source | Role::Header));
        sources.any(|found| {
            let (file, files) = (FileId(found.file), &mut graph.files);
            let Some(stat) = files
                .stat(file)
                .filter(|_| files.is_local(files.dir_of(file)))
            else {
                return false;
            };
            let asks = || {
                files
                    .read(file)
                    .is_ok_and(|text| text.contains_str("__TIMESTAMP__"))
            };
            *self.stamped.entry(stat.stamp).or_insert_with(asks)
        })
    }
}
