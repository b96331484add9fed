//! Where the build waits: for its commands, and for the threads that run `&` commands and ask caches.

use super::children::Children;
use super::message::Message;
use rustix::event::{EventfdFlags, eventfd};
use std::collections::VecDeque;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, Sender, SyncSender, channel, sync_channel};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

const STACK_SIZE: usize = 1 << 20;
/// A thread that prints faster than its output can be passed on is held up.
const BACKLOG: usize = 256;
/// While there is other work, the commands are looked at only this often, since each look is a system call.
const LOOK_INTERVAL: Duration = Duration::from_micros(100);

type Errand<Answer> = Box<dyn FnOnce(&dyn Fn(Message<Answer>)) -> Message<Answer> + Send>;

pub(crate) struct Workers<Answer> {
    pub(super) children: Children,
    /// Made for the first errand.
    pool: Option<Pool<Answer>>,
    news: VecDeque<Message<Answer>>,
    looked: Option<Instant>,
}

/// There are as many threads as there have been errands at once.
struct Pool<Answer> {
    errands: Sender<Errand<Answer>>,
    shared: Arc<Shared<Answer>>,
    messages: Receiver<Message<Answer>>,
}

struct Shared<Answer> {
    errands: Mutex<Receiver<Errand<Answer>>>,
    idle: AtomicUsize,
    messages: SyncSender<Message<Answer>>,
    /// Readable after a message has been sent.
    bell: OwnedFd,
}

impl<Answer: Send + 'static> Shared<Answer> {
    fn send(&self, message: Message<Answer>) {
        _ = self.messages.send(message);
        _ = rustix::io::write(&self.bell, &1u64.to_ne_bytes());
    }

    fn serve(&self) {
        while let Some(errand) = self
            .errands
            .lock()
            .ok()
            .and_then(|errands| errands.recv().ok())
        {
            let last = errand(&|message| self.send(message));
            self.idle.fetch_add(1, Ordering::SeqCst);
            self.send(last);
        }
    }
}

impl<Answer: Send + 'static> Pool<Answer> {
    fn new() -> Option<Self> {
        let bell = eventfd(0, EventfdFlags::CLOEXEC | EventfdFlags::NONBLOCK).ok()?;
        let ((errands, taken), (sent, messages)) = (channel(), sync_channel(BACKLOG));
        let shared = Arc::new(Shared {
            errands: Mutex::new(taken),
            idle: AtomicUsize::new(0),
            messages: sent,
            bell,
        });
        Some(Self {
            errands,
            shared,
            messages,
        })
    }

    fn reserve_thread(&self) -> bool {
        let shared = self.shared.clone();
        self.shared
            .idle
            .fetch_update(Ordering::SeqCst, Ordering::SeqCst, |idle| {
                idle.checked_sub(1)
            })
            .is_ok()
            || std::thread::Builder::new()
                .stack_size(STACK_SIZE)
                .spawn(move || shared.serve())
                .is_ok()
    }
}

impl<Answer: Send + 'static> Workers<Answer> {
    pub(super) fn new() -> Self {
        Self {
            children: Children::default(),
            pool: None,
            news: VecDeque::new(),
            looked: None,
        }
    }

    /// Runs `errand` on a thread. It may send messages as it goes, and ends with one.
    pub(super) fn run(
        &mut self,
        errand: impl FnOnce(&dyn Fn(Message<Answer>)) -> Message<Answer> + Send + 'static,
    ) {
        if let Some(pool) = self.pool_with_free_thread() {
            return drop(pool.errands.send(Box::new(errand)));
        }
        // The system has no more threads to give: slow, but it gets done.
        let sent = std::cell::RefCell::new(&mut self.news);
        let last = errand(&|message| sent.borrow_mut().push_back(message));
        self.news.push_back(last);
    }

    /// Like [`Self::run`], for an errand that lasts. False if there is no thread for it.
    pub(super) fn run_apart(
        &mut self,
        errand: impl FnOnce(&dyn Fn(Message<Answer>)) -> Message<Answer> + Send + 'static,
    ) -> bool {
        self.pool_with_free_thread()
            .is_some_and(|pool| pool.errands.send(Box::new(errand)).is_ok())
    }

    fn pool_with_free_thread(&mut self) -> Option<&Pool<Answer>> {
        self.pool = self.pool.take().or_else(Pool::new);
        self.pool.as_ref().filter(|pool| pool.reserve_thread())
    }

    /// Has threads read what the running commands print, since this one is about to wait for something else.
    pub(crate) fn step_away(&mut self) {
        for command in self.children.split_off_printing() {
            self.run(move |send| command.see_out(send));
        }
    }

    fn gather(&mut self, patience: Duration, token: Option<BorrowedFd>) {
        let others: Vec<BorrowedFd> = self
            .pool
            .iter()
            .map(|pool| pool.shared.bell.as_fd())
            .chain(token)
            .collect();
        self.children.gather(patience, &others, &mut self.news);
        // The bell is silenced first, so that a message which comes after this rings it again.
        if let Some(pool) = self
            .pool
            .as_ref()
            .filter(|pool| rustix::io::read(&pool.shared.bell, &mut [0; 8]).is_ok())
        {
            self.news.extend(pool.messages.try_iter().take(BACKLOG));
        }
        self.looked = Some(Instant::now());
    }

    pub(crate) fn poll(&mut self) -> Option<Message<Answer>> {
        if self.news.is_empty()
            && self
                .looked
                .is_none_or(|last| last.elapsed() > LOOK_INTERVAL)
        {
            self.gather(Duration::ZERO, None);
        }
        self.news.pop_front()
    }

    /// May give `None` sooner than `longest`, as when `token` has become readable.
    pub(crate) fn wait(
        &mut self,
        longest: Duration,
        token: Option<BorrowedFd>,
    ) -> Option<Message<Answer>> {
        if self.news.is_empty() {
            self.gather(longest, token);
        }
        self.news.pop_front()
    }
}
