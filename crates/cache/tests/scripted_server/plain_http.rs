//! A web server where a gRPC server should be.

use std::convert::Infallible;
use std::future::{Ready, ready};
use std::io::{BufRead, BufReader, Lines, Read, Write};
use std::net::{SocketAddr, TcpListener};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::task::{Context, Poll};
use std::thread;

use mkpp_cache::{Remote, RemoteOptions, Shelf};
use tokio::runtime::Runtime;
use tonic::body::Body;
use tonic::codegen::{Service, http};
use tonic::transport::Server;
use tonic::transport::server::TcpIncoming;

use crate::support::Tree;
use crate::{index, make_certificate, options};

const COMPLAINT: &str = "speaks plain HTTP, not gRPC";

fn failure(options: RemoteOptions) -> String {
    let remote: Remote = Remote::new(options).unwrap();
    let failure: String = remote.restore(&index()).unwrap_err().to_string();
    assert!(remote.is_down());
    failure
}

/// Gives every connection the same reply, and counts them.
fn replying(reply: &'static str) -> (SocketAddr, Arc<AtomicU32>) {
    let listener: TcpListener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address: SocketAddr = listener.local_addr().unwrap();
    let connections: Arc<AtomicU32> = Arc::default();
    let counted: Arc<AtomicU32> = connections.clone();
    thread::spawn(move || {
        for mut client in listener.incoming().flatten() {
            counted.fetch_add(1, Ordering::SeqCst);
            // The client may have hung up already.
            let _ = client
                .read(&mut [0; 4096])
                .and_then(|_| client.write_all(reply.as_bytes()));
        }
    });
    (address, connections)
}

#[test]
fn a_server_of_http_1_is_named_without_a_retry() {
    for scheme in ["http", "grpc"] {
        for reply in [
            "HTTP/1.1 400 Bad Request\r\n\r\n",
            "<!DOCTYPE HTML>\n<html>505</html>",
        ] {
            let (address, connections) = replying(reply);
            let failure: String = failure(options(scheme, address));
            assert!(failure.contains(COMPLAINT), "{failure}");
            // The call, and the look at what answered it.
            assert_eq!(connections.load(Ordering::SeqCst), 2);
        }
    }
}

#[test]
fn a_server_that_only_hangs_up_is_not_taken_for_one() {
    let failure: String = failure(options("http", replying("").0));
    assert!(failure.contains("failed to answer"), "{failure}");
}

#[test]
fn a_server_of_https_without_http_2_is_named() {
    let tree: Tree = Tree::new();
    make_certificate(&tree, "server");
    for protocols in ["", "-alpn http/1.1"] {
        let words: String = format!(
            "s_server -accept 127.0.0.1:0 -www -cert server.pem -key server.key {protocols}"
        );
        let mut server: Child = Command::new("openssl")
            .args(words.split_whitespace())
            .current_dir(tree.root())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let mut lines: Lines<BufReader<ChildStdout>> =
            BufReader::new(server.stdout.take().unwrap()).lines();
        let address: Option<SocketAddr> =
            lines.find_map(|line| line.ok()?.strip_prefix("ACCEPT ")?.parse().ok());
        let failure: String = failure(RemoteOptions {
            ca_certificate: Some(tree.path("server.pem")),
            ..options("https", address.unwrap())
        });
        server.kill().unwrap();
        server.wait().unwrap();
        assert!(failure.contains(COMPLAINT), "{failure}");
    }
}

/// Answers every request with this HTTP status and a page.
#[derive(Clone)]
struct Page(u16);

impl Service<http::Request<Body>> for Page {
    type Response = http::Response<String>;
    type Error = Infallible;
    type Future = Ready<Result<Self::Response, Infallible>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, _: http::Request<Body>) -> Self::Future {
        let page = http::Response::builder().status(self.0);
        ready(Ok(page.body("<html></html>".into()).unwrap()))
    }
}

#[test]
fn a_web_server_of_http_2_is_told_from_a_proxy_that_refuses() {
    for (status, is_named) in [(200, true), (404, true), (405, true), (401, false)] {
        let runtime: Runtime = Runtime::new().unwrap();
        let incoming: TcpIncoming = runtime
            .block_on(async { TcpIncoming::bind("127.0.0.1:0".parse().unwrap()) })
            .unwrap();
        let address: SocketAddr = incoming.local_addr().unwrap();
        runtime.spawn(Server::builder().serve_with_incoming(Page(status), incoming));
        let failure: String = failure(options("http", address));
        assert_eq!(failure.contains(COMPLAINT), is_named, "{status}: {failure}");
    }
}
