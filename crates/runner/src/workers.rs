//! Threads that wait on the scheduler's behalf. There are as many as there have been waits at once.

use crate::Stream;
use crate::caching::{Fault, Fetched};
use crate::process::Ran;
use mkpp_graph::StepId;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, Sender, SyncSender, channel, sync_channel};
use std::sync::{Arc, Mutex};
use std::time::Duration;

const STACK_SIZE: usize = 1 << 20;
/// A command that prints faster than its output can be passed on is held up.
const BACKLOG: usize = 256;

pub(crate) enum Message {
    Ran(StepId, Ran),
    Output(StepId, Stream, Vec<u8>),
    Fetched(StepId, Fetched),
    Stored(StepId, Vec<Fault>),
    /// The jobserver may have a token.
    TokenSeen,
}

type Errand = Box<dyn FnOnce(&dyn Fn(Message)) -> Message + Send>;

pub(crate) struct Workers {
    errands: Sender<Errand>,
    shared: Arc<Shared>,
    messages: Receiver<Message>,
    /// The result of an errand that had to be run on this thread.
    inline: std::collections::VecDeque<Message>,
}

struct Shared {
    errands: Mutex<Receiver<Errand>>,
    idle: AtomicUsize,
    messages: SyncSender<Message>,
}

impl Default for Workers {
    fn default() -> Self {
        let ((errands, taken), (sent, messages)) = (channel(), sync_channel(BACKLOG));
        let shared =
            Arc::new(Shared { errands: Mutex::new(taken), idle: AtomicUsize::new(0), messages: sent });
        Self { errands, shared, messages, inline: Default::default() }
    }
}

impl Shared {
    fn serve(&self) {
        while let Some(errand) = self.errands.lock().ok().and_then(|errands| errands.recv().ok()) {
            let last = errand(&|message| drop(self.messages.send(message)));
            self.idle.fetch_add(1, Ordering::SeqCst);
            drop(self.messages.send(last));
        }
    }
}

impl Workers {
    /// Runs `errand` on a thread. It may send messages as it goes, and ends with one.
    pub(crate) fn run(&mut self, errand: impl FnOnce(&dyn Fn(Message)) -> Message + Send + 'static) {
        let shared = self.shared.clone();
        let has_thread = self
            .shared
            .idle
            .fetch_update(Ordering::SeqCst, Ordering::SeqCst, |idle| idle.checked_sub(1))
            .is_ok()
            || std::thread::Builder::new().stack_size(STACK_SIZE).spawn(move || shared.serve()).is_ok();
        if has_thread {
            return drop(self.errands.send(Box::new(errand)));
        }
        // The system has no more threads to give: slow, but it gets done.
        let sent = std::cell::RefCell::new(&mut self.inline);
        let last = errand(&|message| sent.borrow_mut().push_back(message));
        self.inline.push_back(last);
    }

    pub(crate) fn poll(&mut self) -> Option<Message> {
        self.inline.pop_front().or_else(|| self.messages.try_recv().ok())
    }

    pub(crate) fn wait(&mut self, longest: Duration) -> Option<Message> {
        self.inline.pop_front().or_else(|| self.messages.recv_timeout(longest).ok())
    }
}
