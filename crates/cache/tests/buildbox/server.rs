//! A buildbox-casd of the test's own, on the loopback address.

use std::env;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io;
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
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
}

impl Server {
    pub(crate) fn start() -> Server {
        let casd: OsString = env::var_os("MKPP_BUILDBOX_CASD").expect(
            "MKPP_BUILDBOX_CASD is not set; `.ci/install-buildbox FOLDER` prints its value",
        );
        let (storage, gate): (Tree, Tree) = (Tree::new(), Tree::new());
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
        let process: Child = command(&casd, address, gate.root())
            .arg(storage.root())
            .spawn()
            .unwrap();
        let mut server: Server = Server {
            process,
            address,
            storage,
            gate,
        };
        for _ in 0..3000 {
            if TcpStream::connect(address).is_ok() {
                return server;
            }
            assert_eq!(
                server.process.try_wait().unwrap(),
                None,
                "buildbox-casd ended"
            );
            thread::sleep(Duration::from_millis(20));
        }
        panic!("buildbox-casd does not listen");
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

/// The server keeps its default of caching failures, which the client must cope with.
fn command(casd: &OsString, address: SocketAddr, gate: &Path) -> Command {
    let mut command: Command = Command::new(casd);
    // A killed server would leave FUSE mounts behind.
    command.env("BUILDBOX_STAGER", "copy-or-link");
    command.arg(format!("--bind={address}"));
    command.arg(format!(
        "--buildbox-run={}",
        Path::new(casd).with_file_name("buildbox-run").display()
    ));
    for folder in ["/usr", "/bin", "/lib", "/lib64", "/etc/alternatives"] {
        if let Ok(real) = Path::new(folder).canonicalize() {
            command.arg(format!(
                "--runner-arg=--ro-bind-mount={}:{folder}",
                real.display()
            ));
        }
    }
    command.arg(format!(
        "--runner-arg=--ro-bind-mount={}:/gate",
        gate.display()
    ));
    command
}
