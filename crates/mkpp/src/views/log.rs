//! Keeps what a build decided and ran in `.makepp/log`, for `--last-build` and makepplog.

use super::entry::Entry;
use bstr::ByteSlice;
use mkpp_graph::{Graph, StepId, as_path};
use mkpp_runner::Event;
use mkpp_signatures::{SIDECAR_DIR, Store, give_to_owner};
use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

pub(crate) const LOG_NAME: &str = "log";
/// How far `makepplog --follow` may lag, which spares short actions a write each.
const FLUSH_INTERVAL: Duration = Duration::from_millis(100);

pub(super) struct Log {
    /// `--log`: written whatever happens, and with the targets that were up to date.
    named: Option<PathBuf>,
    level: u32,
    began: SystemTime,
    file: Option<File>,
    pending: Vec<u8>,
    loads_written: usize,
    flushed: Option<Instant>,
    fault: Option<io::Error>,
}

/// Names the outermost mkpp of this build, so that all its sub-makes add to one log.
/// The environment could carry such a name, but then every command would see it.
fn build_name(level: u32) -> String {
    let program = |process: u32| std::fs::read_link(format!("/proc/{process}/exe")).ok();
    let this = std::process::id();
    let makes = mkpp_runner::ancestry()
        .filter(|&(process, _)| process == this || program(process) == program(this));
    let (top, started) = makes.take(level as usize + 1).last().unwrap_or((this, 0));
    format!("{top}-{started}")
}

impl Log {
    pub(super) fn new(begin: &Entry, level: u32, named: Option<PathBuf>) -> Self {
        let mut pending = Vec::new();
        begin.append_to(&mut pending);
        Self {
            named,
            level,
            began: SystemTime::now(),
            file: None,
            pending,
            loads_written: 0,
            flushed: None,
            fault: None,
        }
    }

    pub(super) fn hear(&mut self, graph: &Graph, event: &Event) {
        match *event {
            Event::Decided { reason: None, .. } if self.named.is_none() => return,
            Event::Notice(mkpp_graph::Notice::Loading(_))
            | Event::Queued { .. }
            | Event::Output { .. } => {
                return;
            }
            Event::Started { step, .. } if self.file.is_none() && self.fault.is_none() => {
                self.open_for(graph, step)
            }
            _ => {}
        }
        if let Some(entry) = Entry::of(graph, event) {
            self.add(&entry);
        }
        // A long command may follow, and should be in the log while it runs.
        let due = matches!(event, Event::Command { .. } | Event::Tick);
        if due
            && self.file.is_some()
            && self
                .flushed
                .is_none_or(|last| last.elapsed() > FLUSH_INTERVAL)
        {
            self.flush(graph);
        }
    }

    pub(super) fn add(&mut self, entry: &Entry) {
        entry.append_to(&mut self.pending);
    }

    /// The default log begins with the first action that makes a file, beside the makefile of the
    /// run.
    fn open_for(&mut self, graph: &Graph, step: StepId) {
        if let Some(path) = self.named.clone() {
            self.fault = self.open(&path).err();
        } else if !graph.is_phony(step) {
            let top = graph
                .makefile_of(graph.files.start())
                .map(|id| graph.makefile(id));
            let top = top
                .filter(|top| top.file.is_some())
                .unwrap_or(graph.makefile(graph.step(step).makefile));
            let home = as_path(&graph.files.absolute_dir(top.dir)).to_owned();
            let path = home.join(SIDECAR_DIR).join(LOG_NAME);
            self.fault = self
                .open(&path)
                .or_else(|_| Store::open(&home).create().and_then(|()| self.open(&path)))
                .err();
        }
    }

    fn open(&mut self, path: &Path) -> io::Result<()> {
        let mut file = File::options()
            .read(true)
            .append(true)
            .create(true)
            .open(path)?;
        if self.named.is_none() {
            give_to_owner(path);
        }
        let heading = format!(
            "{{\"event\":\"log\",\"build\":\"{}\"}}\n",
            build_name(self.level)
        );
        // A file system without locks still serves one build at a time.
        _ = file.lock();
        let (mut first, metadata) = (vec![0; heading.len()], file.metadata()?);
        let is_ours = metadata.is_file()
            && file.read_exact_at(&mut first, 0).is_ok()
            && first == heading.as_bytes();
        // Under `--watch` one process runs many builds.
        if !is_ours || (self.level == 0 && metadata.modified()? < self.began) {
            if metadata.is_file() {
                file.set_len(0)?;
            }
            file.write_all(heading.as_bytes())?;
        }
        _ = file.unlock();
        self.file = Some(file);
        Ok(())
    }

    fn add_loads(&mut self, graph: &Graph) {
        let mut lines = Vec::new();
        for entry in Entry::loads(graph, self.loads_written) {
            entry.append_to(&mut lines);
            self.loads_written += 1;
        }
        // They go after the line that begins the run.
        let at = match self.flushed {
            None => self.pending.find_byte(b'\n').map_or(0, |end| end + 1),
            Some(_) => 0,
        };
        self.pending.splice(at..at, lines);
    }

    fn flush(&mut self, graph: &Graph) {
        self.add_loads(graph);
        if let Some(Err(error)) = self.file.as_mut().map(|file| file.write_all(&self.pending)) {
            self.file = None;
            self.fault = Some(error);
        }
        self.pending.clear();
        self.flushed = Some(Instant::now());
    }

    /// Only a log that was asked for is worth a complaint; a tree that cannot be written has had
    /// one.
    pub(super) fn close(mut self, graph: &Graph, end: &Entry) -> Result<(), (PathBuf, io::Error)> {
        if self.file.is_none()
            && self.fault.is_none()
            && let Some(path) = self.named.clone()
        {
            self.fault = self.open(&path).err();
        }
        if self.file.is_some() {
            Entry::groups(graph).for_each(|entry| self.add(&entry));
            self.add(end);
            self.flush(graph);
        }
        self.named.zip(self.fault).map_or(Ok(()), Err)
    }
}
