//! The socket through which a `$(MAKE)` hands its goals to the running build, and waits for them.

use mkpp_graph::{Environment, StepId, SubMake};
use mkpp_signatures::{Digest, Text};
use rustix::net::SendFlags;
use serde::{Deserialize, Serialize};
use std::ffi::OsString;
use std::io::{self, Read, Write};
use std::net::Shutdown;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::net::{SocketAddr, UnixListener, UnixStream};
use std::sync::Arc;
use std::time::Duration;

/// Leads a `$(MAKE)` to the build whose action has started it.
pub const DOOR_VARIABLE: &str = "MKPP_DOOR";
const MAX_REQUEST: u64 = 16 << 20;
/// A sub-make writes its request at once. One that is slower builds by itself.
const PATIENCE: Duration = Duration::from_secs(10);

#[derive(Serialize, Deserialize)]
struct Request {
    caller: u32,
    footing: Digest,
    dir: Text,
    makefile: Option<Text>,
    goals: Vec<Text>,
    assignments: Vec<Text>,
    environment: Vec<(Text, Text)>,
    command: Text,
    level: u32,
}

/// A sub-make that waits for an answer. Without one, it builds by itself.
pub(crate) struct Call {
    pub(crate) caller: StepId,
    pub(crate) footing: Digest,
    pub(crate) sub_make: SubMake,
    stream: UnixStream,
}

impl Call {
    pub(crate) fn answer(self, succeeded: bool) {
        self.reply(&Handover {
            left: Vec::new(),
            has_failed: !succeeded,
        });
    }

    /// Leaves the goals at the positions `left` to the sub-make.
    pub(crate) fn hand_back(self, left: Vec<usize>, has_failed: bool) {
        self.reply(&Handover { left, has_failed });
    }

    fn reply(self, handover: &Handover) {
        let bytes = serde_json::to_vec(handover).unwrap_or_default();
        let mut rest = &bytes[..];
        while let Ok(sent @ 1..) = rustix::net::send(&self.stream, rest, SendFlags::NOSIGNAL) {
            rest = &rest[sent..];
        }
    }
}

/// What has come of the goals that a sub-make handed over.
#[derive(Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Handover {
    /// The positions of those that it must build by itself. The default goal is at 0.
    pub left: Vec<usize>,
    /// One of the others has failed.
    pub has_failed: bool,
}

pub(crate) struct Door {
    name: String,
    listener: Arc<UnixListener>,
}

/// The name is no secret, so each side makes sure that the other is its own user.
fn is_own(stream: &UnixStream) -> bool {
    rustix::net::sockopt::socket_peercred(stream)
        .is_ok_and(|peer| peer.uid == rustix::process::geteuid())
}

impl Door {
    pub(crate) fn open() -> io::Result<Self> {
        let name = format!("mkpp-{}-{}", std::process::id(), mkpp_signatures::now());
        let listener = UnixListener::bind_addr(&SocketAddr::from_abstract_name(&name)?)?;
        Ok(Self {
            name,
            listener: Arc::new(listener),
        })
    }

    /// The value of [`DOOR_VARIABLE`] for the action of `caller`.
    pub(crate) fn address(&self, caller: StepId) -> String {
        format!("{} {}", self.name, caller.0)
    }

    /// What is to run on a thread, for as long as the door is open.
    pub(super) fn keeper(&self) -> impl FnOnce(&dyn Fn(Call)) + Send + use<> {
        let listener = self.listener.clone();
        move |announce| {
            let streams = listener.incoming().map_while(Result::ok);
            streams
                .filter(is_own)
                .filter_map(receive)
                .for_each(announce);
            // Those who come now must not wait in vain.
            _ = rustix::net::shutdown(&*listener, rustix::net::Shutdown::Both);
        }
    }
}

impl Drop for Door {
    fn drop(&mut self) {
        _ = rustix::net::shutdown(&*self.listener, rustix::net::Shutdown::Both);
    }
}

fn receive(stream: UnixStream) -> Option<Call> {
    stream.set_read_timeout(Some(PATIENCE)).ok()?;
    let request: Request =
        serde_json::from_reader(io::BufReader::new((&stream).take(MAX_REQUEST))).ok()?;
    let bytes = |text: Text| text.0.into_vec();
    let variable = |(name, value)| {
        (
            OsString::from_vec(bytes(name)),
            OsString::from_vec(bytes(value)),
        )
    };
    let mut sub_make = SubMake::default();
    sub_make.dir = bytes(request.dir);
    sub_make.makefile = request.makefile.map(bytes);
    sub_make.goals = request.goals.into_iter().map(bytes).collect();
    sub_make.assignments = request.assignments.into_iter().map(bytes).collect();
    sub_make.environment = Environment(request.environment.into_iter().map(variable).collect());
    sub_make.command = bytes(request.command);
    sub_make.level = request.level;
    Some(Call {
        caller: StepId(request.caller),
        footing: request.footing,
        sub_make,
        stream,
    })
}

/// Has the build at `address`, the value of [`DOOR_VARIABLE`], do what `sub_make` was asked to. Gives
/// what has come of it, or `None` if the build has declined. `footing` must be what that build has
/// given to [`Scheduler::admit_sub_makes`](crate::Scheduler::admit_sub_makes).
pub fn hand_over(address: &[u8], footing: Digest, sub_make: &SubMake) -> Option<Handover> {
    let (name, caller) = str::from_utf8(address).ok()?.split_once(' ')?;
    let text = |bytes: &[u8]| Text(bytes.into());
    let texts = |all: &[Vec<u8>]| all.iter().map(|bytes| text(bytes)).collect();
    let environment = sub_make.environment.0.iter();
    let request = Request {
        caller: caller.parse().ok()?,
        footing,
        dir: text(&sub_make.dir),
        makefile: sub_make.makefile.as_deref().map(text),
        goals: texts(&sub_make.goals),
        assignments: texts(&sub_make.assignments),
        environment: environment
            .map(|(name, value)| (text(name.as_bytes()), text(value.as_bytes())))
            .collect(),
        command: text(&sub_make.command),
        level: sub_make.level,
    };
    let mut stream = UnixStream::connect_addr(&SocketAddr::from_abstract_name(name).ok()?)
        .ok()
        .filter(is_own)?;
    stream.write_all(&serde_json::to_vec(&request).ok()?).ok()?;
    stream.shutdown(Shutdown::Write).ok()?;
    let mut answer = serde_json::Deserializer::from_reader(io::BufReader::new(stream));
    Handover::deserialize(&mut answer).ok()
}
