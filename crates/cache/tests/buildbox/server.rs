//! A server of the test's own, on the loopback address: buildbox-casd, or BuildGrid if
//! `MKPP_BUILDGRID_PYTHON` names an interpreter that has it.

use std::env;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io;
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use mkpp_cache::{Remote, RemoteOptions};

use crate::support::Tree;

/// Run as an action, this lasts until the test lets go of [`Server::await_gate`]'s file.
pub(crate) const WAIT_AT_GATE: &str = "cat /gate/fifo";

pub(crate) struct Server {
    process: Child,
    pub(crate) address: SocketAddr,
    pub(crate) storage: Tree,
    gate: Tree,
    _scratch: Tree,
}

impl Server {
    pub(crate) fn start() -> Server {
        let casd: OsString = env::var_os("MKPP_BUILDBOX_CASD").expect(
            "MKPP_BUILDBOX_CASD is not set; `.ci/install-buildbox FOLDER` prints its value",
        );
        let [storage, gate, scratch]: [Tree; 3] = [Tree::new(), Tree::new(), Tree::new()];
        assert!(
            Command::new("mkfifo")
                .arg(gate.path("fifo"))
                .status()
                .unwrap()
                .success()
        );
        let address: SocketAddr = TcpListener::bind("127.0.0.1:0")
            .unwrap()
            .local_addr()
            .unwrap();
        let runner: PathBuf = Path::new(&casd).with_file_name("buildbox-run");
        // Both servers keep failures, which the client must cope with.
        let mut command: Command;
        if let Some(python) = env::var_os("MKPP_BUILDGRID_PYTHON") {
            command = Command::new(python);
            command.args([
                "-c",
                include_str!("buildgrid_server.py"),
                &address.to_string(),
            ]);
            command.args([storage.root(), scratch.root(), &runner]);
            command.args(mounts(gate.root())).stdout(Stdio::null());
        } else {
            command = Command::new(casd);
            // A killed server would leave FUSE mounts behind.
            command.env("BUILDBOX_STAGER", "copy-or-link");
            command.arg(format!("--bind={address}"));
            command.arg(format!("--buildbox-run={}", runner.display()));
            command.args(mounts(gate.root()).map(|mount| format!("--runner-arg={mount}")));
            command.arg(storage.root());
        }
        let process: Child = command.spawn().unwrap();
        let mut server: Server = Server {
            process,
            address,
            storage,
            gate,
            _scratch: scratch,
        };
        for _ in 0..3000 {
            if TcpStream::connect(address).is_ok() {
                return server;
            }
            assert_eq!(server.process.try_wait().unwrap(), None, "the server ended");
            thread::sleep(Duration::from_millis(20));
        }
        panic!("the server does not listen");
    }

    pub(crate) fn client(&self) -> Remote {
        Remote::new(RemoteOptions {
            url: format!("grpc://{}", self.address),
            ..RemoteOptions::default()
        })
        .unwrap()
    }

    /// Returns once an action runs [`WAIT_AT_GATE`].
    pub(crate) fn await_gate(&self) -> File {
        let (opened, gate) = mpsc::channel::<io::Result<File>>();
        let fifo: PathBuf = self.gate.path("fifo");
        thread::spawn(move || opened.send(File::options().write(true).open(fifo)));
        gate.recv_timeout(Duration::from_secs(120))
            .expect("no action reached the gate")
            .unwrap()
    }

    /// Lets every later action straight through.
    pub(crate) fn remove_gate(&self) {
        self.gate.write("open", "");
        fs::rename(self.gate.path("open"), self.gate.path("fifo")).unwrap();
    }

    pub(crate) fn signal(&self, name: &str) {
        let kill: String = format!("kill -{name} {}", self.process.id());
        assert!(
            Command::new("sh")
                .args(["-c", &kill])
                .status()
                .unwrap()
                .success()
        );
    }

    pub(crate) fn kill(&mut self) {
        self.process.kill().unwrap();
        self.process.wait().unwrap();
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.kill();
    }
}

/// The arguments that give buildbox-run's sandbox this machine's programs, and the gate.
fn mounts(gate: &Path) -> impl Iterator<Item = String> {
    ["/usr", "/bin", "/lib", "/lib64", "/etc/alternatives"]
        .into_iter()
        .filter_map(|folder| Some((Path::new(folder).canonicalize().ok()?, folder)))
        .chain([(gate.to_owned(), "/gate")])
        .map(|(real, folder)| format!("--ro-bind-mount={}:{folder}", real.display()))
}
