//! make's jobserver: a pipe or fifo that holds one byte for each job beyond a process's first.

use rustix::fs::{CWD, FileType, Mode, OFlags};
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};

/// The least that a pipe is sure to hold.
const MAX_TOKENS: usize = 4096;

pub struct Jobserver {
    /// Opened anew, so that it can be non-blocking without changing how other processes read.
    channel: OwnedFd,
    held: Vec<u8>,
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

fn open(path: &str) -> io::Result<OwnedFd> {
    if FileType::from_raw_mode(rustix::fs::stat(path)?.st_mode) != FileType::Fifo {
        return Err(io::ErrorKind::InvalidInput.into());
    }
    Ok(rustix::fs::open(
        path,
        OFlags::RDWR | OFlags::NONBLOCK | OFlags::CLOEXEC,
        Mode::empty(),
    )?)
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
        rustix::io::write(&jobserver.channel, &vec![b'+'; tokens])?;
        Ok(Self {
            total: Some(tokens),
            _made: made,
            ..jobserver
        })
    }

    /// Joins the jobserver that `--jobserver-auth` names.
    pub fn join(auth: &str) -> io::Result<Self> {
        let channel = match (auth.strip_prefix("fifo:"), auth.split_once(',')) {
            (Some(path), _) => open(path)?,
            (None, Some((reader, writer))) => {
                let [reader, writer] =
                    [reader, writer].map(|descriptor| format!("/proc/self/fd/{descriptor}"));
                // A parent that closed them leaves the numbers to unrelated files.
                if rustix::fs::stat(&reader)?.st_ino != rustix::fs::stat(&writer)?.st_ino {
                    return Err(io::ErrorKind::InvalidInput.into());
                }
                open(&reader)?
            }
            (None, None) => return Err(io::ErrorKind::InvalidInput.into()),
        };
        Ok(Self {
            channel,
            held: Vec::new(),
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
        let mut token = [0];
        if self.held.len() < count
            && self.total != Some(self.held.len())
            && rustix::io::read(&self.channel, &mut token) == Ok(1)
        {
            self.held.push(token[0]);
        }
        self.held.len() >= count
    }

    pub(super) fn release_down_to(&mut self, count: usize) {
        if self.held.len() > count {
            _ = rustix::io::write(&self.channel, &self.held.split_off(count));
        }
    }

    /// What becomes readable when a token may be there, unless none can come.
    pub(super) fn channel(&self) -> Option<BorrowedFd<'_>> {
        (self.total != Some(self.held.len())).then(|| self.channel.as_fd())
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
