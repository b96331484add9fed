//! The commands that are running, watched from the scheduler's own thread.
//!
//! A thread for each would be simpler, but waking it and being woken by it takes as long as a short action.

use super::message::Message;
use super::process::Started;
use super::usage::Meter;
use crate::event::Stream;
use mkpp_graph::StepId;
use mkpp_parser::Error;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use rustix::process::{Pid, PidfdFlags, Resource, getrlimit, pidfd_open};
use std::collections::VecDeque;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::process::ExitStatus;
use std::time::{Duration, Instant};

/// What a command leaves running may hold its streams open, so their end cannot be relied on.
const OPEN_STREAMS_CHECK: Duration = Duration::from_millis(100);
/// How often a command is asked whether it has ended, if nothing would tell.
const BLIND_CHECK: Duration = Duration::from_millis(5);
/// End notices may take one in so many of the descriptors that are allowed, however high `-j` is.
const SHARE_OF_DESCRIPTORS: u64 = 8;
/// How much is still read after a command's end, since its leftovers may print for ever.
const MAX_READS_AFTER_END: usize = 128;

struct Running {
    step: StepId,
    started: Started,
    /// Readable once the process has ended. Only a command without open streams needs one.
    end_notice: Option<OwnedFd>,
    checked: Instant,
    meter: Meter,
}

#[derive(Default)]
pub(super) struct Children(Vec<Running>);

fn ready(descriptors: &[BorrowedFd], patience: Duration) -> Vec<bool> {
    let mut polled: Vec<PollFd> = descriptors
        .iter()
        .map(|&one| PollFd::from_borrowed_fd(one, PollFlags::IN))
        .collect();
    _ = poll(&mut polled, Timespec::try_from(patience).ok().as_ref());
    polled.iter().map(|one| !one.revents().is_empty()).collect()
}

impl Running {
    fn descriptors(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        self.started
            .readers
            .iter()
            .map(|(_, reader)| reader)
            .chain(&self.end_notice)
            .map(OwnedFd::as_fd)
    }

    /// Takes one item of `is_ready` for each stream. False if none was ready.
    fn read<Answer>(
        &mut self,
        is_ready: &mut impl Iterator<Item = bool>,
        news: &mut VecDeque<Message<Answer>>,
    ) -> bool {
        let (step, mut any) = (self.step, false);
        self.started
            .readers
            .retain(|(stream, reader): &(Stream, OwnedFd)| {
                if is_ready.next() != Some(true) {
                    return true;
                }
                any = true;
                let mut buffer = [std::mem::MaybeUninit::uninit(); 16 << 10];
                match rustix::io::read(reader, &mut buffer) {
                    Ok(([], _)) => return false,
                    Ok((bytes, _)) => {
                        news.push_back(Message::Output(step, *stream, bytes.to_vec()))
                    }
                    Err(error) => return error == Errno::INTR,
                }
                true
            });
        any
    }

    /// Takes one item of `is_ready` for each of its descriptors. Gives its result once it has ended.
    fn tend<Answer>(
        &mut self,
        is_ready: &mut impl Iterator<Item = bool>,
        news: &mut VecDeque<Message<Answer>>,
    ) -> Option<std::io::Result<ExitStatus>> {
        self.read(is_ready, news);
        let may_have_ended = match self.end_notice {
            Some(_) => is_ready.next() == Some(true),
            None => self.started.readers.is_empty() || self.checked.elapsed() >= OPEN_STREAMS_CHECK,
        };
        if !may_have_ended {
            return None;
        }
        self.checked = Instant::now();
        let status = self.meter.try_wait().transpose()?.map(|exit| {
            news.push_back(Message::Measured(self.step, exit.reading));
            exit.status
        });
        for _ in 0..MAX_READS_AFTER_END {
            if self.started.readers.is_empty() {
                break;
            }
            let is_ready = ready(&self.descriptors().collect::<Vec<_>>(), Duration::ZERO);
            if !self.read(&mut is_ready.into_iter(), news) {
                break;
            }
        }
        Some(status)
    }
}

impl Children {
    pub(super) fn add(&mut self, step: StepId, started: Started) {
        self.0.push(Running {
            step,
            meter: Meter::new(&started.child),
            started,
            end_notice: None,
            checked: Instant::now(),
        });
    }

    /// Takes out each command that could be held up by a full pipe.
    pub(super) fn split_off_printing(&mut self) -> Vec<Self> {
        self.0
            .extract_if(.., |running| !running.started.readers.is_empty())
            .map(|running| Self(vec![running]))
            .collect()
    }

    /// Tends its one command to the end.
    pub(super) fn see_out<Answer>(mut self, send: &dyn Fn(Message<Answer>)) -> Message<Answer> {
        let mut news = VecDeque::new();
        loop {
            match news.pop_front() {
                Some(last @ Message::Ran(..)) => return last,
                Some(output) => send(output),
                None => self.gather(OPEN_STREAMS_CHECK, &[], &mut news),
            }
        }
    }

    /// Waits until a command prints or ends, one of `others` is readable, or `patience` is over.
    pub(super) fn gather<Answer>(
        &mut self,
        mut patience: Duration,
        others: &[BorrowedFd],
        news: &mut VecDeque<Message<Answer>>,
    ) {
        for (index, running) in self
            .0
            .iter_mut()
            .enumerate()
            .filter(|(_, running)| running.descriptors().next().is_none())
        {
            let process = Pid::from_child(&running.started.child);
            let has_room = getrlimit(Resource::Nofile)
                .current
                .is_none_or(|limit| (index as u64) < limit / SHARE_OF_DESCRIPTORS);
            running.end_notice = has_room
                .then(|| pidfd_open(process, PidfdFlags::empty()).ok())
                .flatten();
            if running.end_notice.is_none() {
                patience = patience.min(BLIND_CHECK);
            }
        }
        let descriptors: Vec<BorrowedFd> = self
            .0
            .iter()
            .flat_map(Running::descriptors)
            .chain(others.iter().copied())
            .collect();
        let mut is_ready = ready(&descriptors, patience).into_iter();
        let now = Instant::now();
        self.0.retain_mut(|running| {
            let Some(status) = running.tend(&mut is_ready, news) else {
                let sample = running.meter.sample(now);
                news.extend(sample.map(|reading| Message::Measured(running.step, reading)));
                return true;
            };
            news.push_back(Message::Ran(
                running.step,
                status.map_err(|error| Error::plain(error.to_string())),
            ));
            false
        });
    }
}
