//! `--verify`: runs an action as a clean build would, compares what it makes, and puts the old outputs back.

use crate::check::record_at;
use crate::{Event, Failure, Scheduler};
use mkpp_builtins::cause;
use mkpp_graph::{FileId, Graph, StepId, as_path};
use mkpp_parser::Error;
use mkpp_signatures::{Basis, Entry, Record, SIDECAR_DIR, Signature, State};
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};

/// A step's state before its action ran again.
pub(crate) struct Original {
    record: Record<Entry>,
    /// Each output with its signature, and where it has been moved. An intermediate one is missing.
    outputs: Vec<(FileId, Signature, Option<PathBuf>)>,
}

/// Signatures will not do, since some hold a date.
fn has_same_content(old: &Path, new: &Path) -> std::io::Result<bool> {
    if old.is_symlink() || new.is_symlink() {
        return Ok(old.read_link()? == new.read_link()?);
    }
    let (mut old, mut new) = (
        BufReader::new(std::fs::File::open(old)?),
        BufReader::new(std::fs::File::open(new)?),
    );
    loop {
        let (left, right) = (old.fill_buf()?, new.fill_buf()?);
        let length = left.len().min(right.len());
        if length == 0 || left[..length] != right[..length] {
            return Ok(left.is_empty() && right.is_empty());
        }
        old.consume(length);
        new.consume(length);
    }
}

/// Into `.makepp`, where no action looks, unless that lies on another file system.
fn move_aside(path: &Path, home: &Path) -> std::io::Result<PathBuf> {
    let into = |dir: &Path| {
        let kept = tempfile::NamedTempFile::with_prefix_in(".verify-", dir)?.into_temp_path();
        std::fs::rename(path, &kept)?;
        Ok(kept.keep()?)
    };
    into(&home.join(SIDECAR_DIR)).or_else(|_: std::io::Error| into(path.parent().unwrap_or(home)))
}

impl Scheduler<'_> {
    fn leave_unverified(&mut self, graph: &Graph, step: StepId, file: FileId, obstacle: &str) {
        let span = graph
            .step(step)
            .rule
            .as_ref()
            .map(|rule| rule.span)
            .unwrap_or_default();
        self.warn(
            graph,
            Error::new(
                span,
                format!(
                    "{} is not verified, since {obstacle}",
                    graph.files.display(file)
                ),
            ),
        );
    }

    /// Whether running the action again can prove something.
    pub(crate) fn can_verify(&mut self, graph: &mut Graph, step: StepId) -> bool {
        let Some(place) = self.work(step).place.clone() else {
            return false;
        };
        let Some(record) = record_at(graph, &place).cloned() else {
            return false;
        };
        let entries = graph.records.view(place.sheet).0.entries();
        if record
            .outputs
            .iter()
            .any(|&index| entries[index as usize].signature.basis == Basis::Present)
        {
            return false;
        }
        let mut is_intact = |index: u32| {
            let file = graph.records.view(place.sheet).1[index as usize];
            graph.files.stat(file).is_none() || self.signer.holds(graph, place.sheet, index)
        };
        let is_ours =
            record.state != State::Adopted && record.outputs.iter().all(|&index| is_intact(index));
        let own = graph.step(step);
        let obstacle = match () {
            _ if !is_ours => {
                self.unverified.push(own.target);
                return false;
            }
            _ if record.state == State::Linked => "it comes from a repository",
            _ if own.part.is_some() || graph.files.name(own.target).ends_with(b")") => {
                "several actions add to it"
            }
            _ => return true,
        };
        self.leave_unverified(graph, step, own.target, obstacle);
        false
    }

    /// One warning names them all, since a configured tree has many.
    pub(crate) fn report_unverified(&mut self, graph: &Graph) {
        let names: Vec<String> = self
            .unverified
            .drain(..)
            .map(|file| graph.files.display(file))
            .collect();
        if !names.is_empty() {
            self.warn(
                graph,
                Error::plain(format!(
                    "not verified, since mkpp did not make what they hold: {}",
                    names.join(", ")
                )),
            );
        }
    }

    /// Call it before the action's start is noted. If it fails, nothing has been moved.
    pub(crate) fn move_outputs_aside(
        &mut self,
        graph: &mut Graph,
        step: StepId,
    ) -> Result<Option<Original>, Error> {
        let Some(place) = self.work(step).place.clone() else {
            return Ok(None);
        };
        let Some(record) = record_at(graph, &place) else {
            return Ok(None);
        };
        let (sheet, files) = graph.records.view(place.sheet);
        let output = |&index: &u32| {
            (
                files[index as usize],
                sheet.entries()[index as usize].signature,
                None,
            )
        };
        let mut original = Original {
            record: sheet.whole(record),
            outputs: record.outputs.iter().map(output).collect(),
        };
        let home = graph
            .files
            .absolute_dir(graph.makefile(graph.step(step).makefile).dir);
        let moved = original.outputs.iter_mut().try_for_each(|(file, _, kept)| {
            if graph.files.restat(*file).is_some() {
                let moved = move_aside(as_path(&graph.files.absolute(*file)), as_path(&home));
                *kept = Some(moved.map_err(|error| {
                    format!(
                        "cannot move {} aside: {}",
                        graph.files.display(*file),
                        cause(&error)
                    )
                })?);
                graph.files.changed(*file);
            }
            Ok::<(), String>(())
        });
        if let Err(message) = moved {
            self.put_back(graph, step, original);
            return Err(Error::plain(message));
        }
        Ok(Some(original))
    }

    pub(crate) fn compare_outputs(
        &mut self,
        graph: &mut Graph,
        step: StepId,
        original: &mut Original,
        inputs: &[FileId],
    ) {
        // Only an intermediate file keeps its new content, and what is made from that is not to blame.
        let excused = inputs
            .iter()
            .any(|input| self.irreproducible.contains(input));
        for &(file, signature, ref kept) in &original.outputs {
            if graph.files.restat(file).is_none() {
                self.leave_unverified(graph, step, file, "its action did not make it again");
                continue;
            }
            let is_same = match kept {
                Some(kept) => {
                    has_same_content(kept, as_path(&graph.files.path(file))).unwrap_or(false)
                }
                None => {
                    self.signer
                        .sign(&mut graph.files, file, signature.basis)
                        .signature
                        == signature
                }
            };
            self.irreproducible
                .extend((!is_same && kept.is_none()).then_some(file));
            if !is_same {
                // By-products cannot be put back, and no longer go with the old output.
                original.record.state = State::Started;
            }
            if !is_same && !excused {
                self.counts.failed += 1;
                self.emit(
                    graph,
                    Event::Failed {
                        step: Some(step),
                        failure: &Failure::NotReproducible(file),
                        ignored: false,
                    },
                );
            }
        }
    }

    /// False if an output had not been there, so that the old record does not hold for what is there now.
    pub(crate) fn put_back(&mut self, graph: &mut Graph, step: StepId, original: Original) -> bool {
        let mut is_as_before = true;
        for (file, _, kept) in original.outputs {
            let moved = kept.map(|kept| {
                std::fs::rename(&kept, as_path(&graph.files.path(file)))
                    .map_err(|error| (kept, error))
            });
            graph.files.changed(file);
            is_as_before &= matches!(moved, Some(Ok(())));
            if let Some(Err((kept, error))) = moved {
                let name = graph.files.display(file);
                self.warn(
                    graph,
                    Error::plain(format!(
                        "cannot put {name} back from {}: {}",
                        kept.display(),
                        cause(&error)
                    )),
                );
            }
        }
        if let Some(place) = self.work(step).place.clone().filter(|_| is_as_before) {
            self.write_record(graph, &place, Some(original.record));
        }
        is_as_before
    }
}
