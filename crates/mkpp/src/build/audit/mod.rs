//! `--audit`: judges the makefiles by what the records say that their actions did.
//!
//! Each make of the build gives a testimony, and the outermost judges them together, since one
//! make may read what another has made.

mod findings;
mod order;
mod survey;
mod testimony;

use super::loaded::Loaded;
use crate::options::invocation::Invocation;
use crate::views::output::{count, tell};
use bstr::ByteSlice;
use mkpp_builtins::cause;
use mkpp_graph::as_path;
use mkpp_parser::{Error, Result};
use mkpp_runner::{CALLER_VARIABLE, Mode};
use mkpp_signatures::now;
use std::ffi::OsString;
use std::path::PathBuf;
use survey::Survey;
use tempfile::NamedTempFile;
use testimony::{Caller, Testimony};

/// Names the file that each make of an audited build appends its testimony to.
const TESTIMONIES: &str = "MKPP_AUDIT";

/// One make's part in an audit.
pub(super) struct Audit {
    file: PathBuf,
    /// The same file, in the make that judges.
    own: Option<NamedTempFile>,
    name: String,
    caller: Option<Caller>,
    began: i64,
}

impl Audit {
    /// By this make, or by one above.
    pub(super) fn is_wanted(invocation: &Invocation) -> bool {
        invocation.tools.audit || invocation.variable(TESTIMONIES).is_some()
    }

    /// `None` unless this make or one above it was asked for an audit.
    pub(super) fn join(invocation: &mut Invocation) -> Result<Option<Self>> {
        let (file, own, caller) = if invocation.tools.audit {
            let own = NamedTempFile::with_prefix("mkpp").map_err(cannot_audit)?;
            (own.path().to_owned(), Some(own), None)
        } else if let Some(file) = invocation.variable(TESTIMONIES) {
            let caller = invocation.variable(CALLER_VARIABLE).and_then(|text| {
                let (make, step) = text.split_once_str(" ")?;
                Some(Caller {
                    make: make.to_str_lossy().into_owned(),
                    step: step.to_str_lossy().into_owned(),
                })
            });
            (as_path(file).to_owned(), None, caller)
        } else {
            return Ok(None);
        };
        let began = now();
        let name = format!("{}-{began}", std::process::id());
        let values: [(&str, OsString); 2] = [
            (TESTIMONIES, file.clone().into()),
            (CALLER_VARIABLE, format!("{name} ").into()),
        ];
        let environment = &mut invocation.graph.environment;
        for (variable, value) in values {
            environment.retain(|(known, _)| known != variable);
            environment.push((variable.into(), value));
        }
        Ok(Some(Self {
            file,
            own,
            name,
            caller,
            began,
        }))
    }

    /// Builds the goals, and testifies.
    pub(super) fn build(&self, loaded: &mut Loaded) -> Result<bool> {
        let early = survey::finished_steps(loaded);
        let built = loaded.build()?;
        if loaded.scheduler.options.mode != Mode::Build || (!built && self.own.is_some()) {
            return Ok(built);
        }
        let mut testimony = Survey::of(loaded, &early);
        testimony.name.clone_from(&self.name);
        testimony.caller.clone_from(&self.caller);
        (testimony.began, testimony.ended) = (self.began, now());
        match testimony.append_to(&self.file) {
            // A make that outlives the audit has nobody to tell.
            Err(error) if self.own.is_some() || error.kind() != std::io::ErrorKind::NotFound => {
                Err(cannot_audit(error))
            }
            _ => Ok(built),
        }
    }

    /// Prints the findings and gives the exit status. `None` in a sub-make.
    pub(super) fn judge(&self, invocation: &Invocation, succeeded: bool) -> Result<Option<u8>> {
        if self.own.is_none() {
            return Ok(None);
        } else if !succeeded {
            return Ok(Some(2));
        }
        let makes = Testimony::read_all(&self.file).map_err(cannot_audit)?;
        let verdict = findings::judge(&makes, as_path(invocation.start_directory()));
        let program = &invocation.program.name;
        let mut text: String = verdict.lines.iter().flat_map(|line| [line, "\n"]).collect();
        if verdict.unjudged > 0 {
            text += &format!(
                "{program}: {} could not be judged, for want of a whole observation; \
                 add -B to run every action again\n",
                count(verdict.unjudged, "target")
            );
        }
        text += &match verdict.lines.len() {
            0 => format!("{program}: the audit found nothing\n"),
            found => format!("{program}: the audit found {}\n", count(found, "fault")),
        };
        tell(&text)?;
        Ok(Some(u8::from(!verdict.lines.is_empty())))
    }
}

fn cannot_audit(error: std::io::Error) -> Error {
    Error::plain(format!("cannot audit: {}", cause(&error)))
}
