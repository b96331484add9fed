//! make's jobserver: a pipe or fifo that holds one byte for each job beyond a process's first.

use super::channel::Channel;
use rustix::fs::{CWD, FileType, Mode};
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// The least that a pipe is sure to hold.
const MAX_TOKENS: usize = 4096;

pub struct Jobserver {
    tokens: Arc<Tokens>,
    /// How many tokens there are, if this process made them.
    total: Option<usize>,
    auth: String,
    _made: Made,
}

/// What this process keeps alive for the others.
#[derive(Default)]
struct Made {
    /// The ends that children inherit.
    _pipe: Option<(OwnedFd, OwnedFd)>,
    _fifo_dir: Option<tempfile::TempDir>,
}

/// Shared with the thread that gives them back if a signal ends the process.
struct Tokens {
    channel: Channel,
    held: Mutex<Vec<u8>>,
}

impl Tokens {
    fn held(&self) -> MutexGuard<'_, Vec<u8>> {
        self.held.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn release_down_to(&self, count: usize) {
        let mut held = self.held();
        if held.len() > count {
            _ = self.channel.give(&held.split_off(count));
        }
    }
}

impl Jobserver {
    /// Serves `jobs` slots. make 4.3 understands only the pipe; the fifo needs no inherited descriptors.
    pub fn create(jobs: usize, fifo: bool) -> io::Result<Self> {
        let (auth, made) = if fifo {
            let dir = tempfile::TempDir::with_prefix("mkpp")?;
            let path = dir.path().join("jobs");
            rustix::fs::mknodat(CWD, &path, FileType::Fifo, Mode::RUSR | Mode::WUSR, 0)?;
            (
                format!("fifo:{}", path.display()),
                Made {
                    _fifo_dir: Some(dir),
                    ..Made::default()
                },
            )
        } else {
            let (reader, writer) = rustix::pipe::pipe()?;
            (
                format!("{},{}", reader.as_raw_fd(), writer.as_raw_fd()),
                Made {
                    _pipe: Some((reader, writer)),
                    ..Made::default()
                },
            )
        };
        let tokens = jobs.saturating_sub(1).min(MAX_TOKENS);
        let jobserver = Self::join(&auth)?;
        jobserver.tokens.channel.give(&vec![b'+'; tokens])?;
        Ok(Self {
            total: Some(tokens),
            _made: made,
            ..jobserver
        })
    }

    /// Joins the jobserver that `--jobserver-auth` names.
    pub fn join(auth: &str) -> io::Result<Self> {
        let channel = match (auth.strip_prefix("fifo:"), auth.split_once(',')) {
            (Some(path), _) => Channel::named(path)?,
            (None, Some((reader, writer))) => Channel::inherited(reader, writer)?,
            (None, None) => return Err(io::ErrorKind::InvalidInput.into()),
        };
        Ok(Self {
            tokens: Arc::new(Tokens {
                channel,
                held: Mutex::default(),
            }),
            total: None,
            auth: auth.to_owned(),
            _made: Made::default(),
        })
    }

    /// The value of `--jobserver-auth` for children.
    pub fn auth(&self) -> &str {
        &self.auth
    }

    /// Whether `count` tokens are held, after taking one more if that is needed and there is one.
    pub(super) fn hold(&mut self, count: usize) -> bool {
        let mut held = self.tokens.held();
        if held.len() < count && self.total != Some(held.len()) {
            held.extend(self.tokens.channel.take());
        }
        held.len() >= count
    }

    pub(super) fn release_down_to(&mut self, count: usize) {
        self.tokens.release_down_to(count);
    }

    /// Something that gives back every token, from any thread.
    pub(crate) fn releaser(&self) -> impl Fn() + Send + 'static {
        let tokens = Arc::downgrade(&self.tokens);
        move || {
            if let Some(tokens) = tokens.upgrade() {
                tokens.release_down_to(0);
            }
        }
    }

    /// What becomes readable when a token may be there, unless none can come.
    pub(super) fn channel(&self) -> Option<BorrowedFd<'_>> {
        (self.total != Some(self.tokens.held().len())).then(|| self.tokens.channel.as_fd())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_client_gets_only_what_the_server_leaves() {
        for fifo in [false, true] {
            let mut server = Jobserver::create(3, fifo).unwrap();
            let mut client = Jobserver::join(server.auth()).unwrap();
            assert_eq!(
                [server.hold(1), client.hold(1), client.hold(2)],
                [true, true, false]
            );
            server.release_down_to(0);
            assert!(client.hold(2));
        }
    }
}
