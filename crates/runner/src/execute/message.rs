//! What running jobs tell the thread that decides.

use super::door::Call;
use super::usage::Reading;
use crate::event::Stream;
use mkpp_graph::StepId;
use mkpp_parser::Error;
use std::process::ExitStatus;

/// How a command ended.
pub(crate) type Ran = Result<ExitStatus, Error>;

pub(crate) enum Message<Answer> {
    Ran(StepId, Ran),
    Output(StepId, Stream, Vec<u8>),
    /// What memory the running command takes.
    Measured(StepId, Reading),
    /// The job's Perl process has something to say.
    PerlSpoke(StepId),
    /// An errand is over.
    Answered(StepId, Answer),
    /// `None` when no more sub-makes can call.
    Called(Option<Box<Call>>),
}
