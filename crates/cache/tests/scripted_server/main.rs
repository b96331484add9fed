//! The remote client against a server that is strict, or wrong.

mod faults;
mod plain_http;
mod protocol;
mod script;
mod server;
#[path = "../support/mod.rs"]
mod support;

use std::net::SocketAddr;
use std::process::{Command, Output};

use bazel_remote_apis::build::bazel::remote::execution::v2 as api;
use mkpp_cache::{Action, Fetch, Key, Remote, RemoteOptions, Slot};
use script::Script;
use server::{INSTANCE, Scripted, TOKEN};
use sha2::{Digest, Sha256};
use support::Tree;
use tonic::transport::{Certificate, Identity, ServerTlsConfig};

fn empty_files(paths: &[&str]) -> api::ActionResult {
    let file = |path: &&str| api::OutputFile {
        path: (*path).into(),
        digest: Some(api::Digest {
            hash: format!("{:x}", Sha256::digest("")),
            size_bytes: 0,
        }),
        ..Default::default()
    };
    api::ActionResult {
        output_files: paths.iter().map(file).collect(),
        ..Default::default()
    }
}

fn options(scheme: &str, address: SocketAddr) -> RemoteOptions {
    RemoteOptions {
        url: format!("{scheme}://{address}"),
        instance: INSTANCE.into(),
        headers: vec![("Authorization".into(), TOKEN.into())],
        ..RemoteOptions::default()
    }
}

fn connect(script: Script) -> (Scripted, Remote) {
    let server: Scripted = Scripted::serve(script, None);
    let remote: Remote = Remote::new(options("grpc", server.address)).unwrap();
    (server, remote)
}

/// A slot without files.
fn index() -> Slot {
    Slot::new(Key::of(["index"]), "/nowhere".into(), Vec::new())
}

/// An execution that ends with `exit_code`, and an empty file `out`.
fn finished(exit_code: i32) -> api::ExecuteResponse {
    api::ExecuteResponse {
        result: Some(api::ActionResult {
            exit_code,
            ..empty_files(&["out"])
        }),
        ..Default::default()
    }
}

/// Writes NAME.pem and NAME.key: a self-signed certificate for the loopback address.
fn make_certificate(tree: &Tree, name: &str) {
    let words: String = format!(
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN={name} \
         -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=critical,CA:FALSE \
         -keyout {name}.key -out {name}.pem"
    );
    let made: Output = Command::new("openssl")
        .args(words.split(' '))
        .current_dir(tree.root())
        .output()
        .expect("this test needs openssl");
    assert!(made.status.success(), "{}", made.stderr.escape_ascii());
}

#[test]
fn only_declared_outputs_are_written() {
    let tree: Tree = Tree::new();
    let absolute: String = tree.path("absolute").display().to_string();
    let server: Scripted = Scripted::serve(
        Script::holding(empty_files(&["../above", &absolute, "extra", "out"])),
        None,
    );
    let remote: Remote = Remote::new(options("grpc", server.address)).unwrap();
    let action = |outputs: &[&str]| Action {
        dir: tree.path("dir"),
        ..tree.action(&["make"], &[], outputs)
    };
    assert!(matches!(
        remote.fetch(&action(&["out", "second"])).unwrap(),
        Fetch::Damaged(_)
    ));
    assert!(tree.files().is_empty());
    assert_eq!(remote.fetch(&action(&["out"])).unwrap(), Fetch::Hit);
    assert_eq!(tree.files(), ["dir/out"]);
}

#[test]
fn what_the_server_does_not_offer_is_not_tried() {
    let mut script: Script = Script::default();
    script.capabilities.cache_capabilities = Some(api::CacheCapabilities {
        action_cache_update_capabilities: Some(api::ActionCacheUpdateCapabilities {
            update_enabled: false,
        }),
        ..Default::default()
    });
    let server: Scripted = Scripted::serve(script, None);
    let (remote, tree): (Remote, Tree) = (
        Remote::new(options("http", server.address)).unwrap(),
        Tree::new(),
    );
    tree.write("out", "");
    let action: Action = tree.action(&["make"], &[], &["out"]);
    assert_eq!(remote.fetch(&action).unwrap(), Fetch::Miss);
    // Or else the caller would never get the error to warn with.
    assert!(remote.accepts_writes());
    assert!(
        remote
            .store(&action)
            .unwrap_err()
            .to_string()
            .contains("does not accept results")
    );
    assert!(
        remote
            .execute(&action)
            .unwrap_err()
            .to_string()
            .contains("does not offer remote execution")
    );
    assert!(!remote.is_down() && !remote.accepts_writes());
}

#[test]
fn a_rejected_token_is_not_repeated() {
    let server: Scripted = Scripted::serve(Script::holding(empty_files(&[])), None);
    let headers: Vec<(String, String)> = vec![("authorization".into(), "Bearer hush".into())];
    let remote: Remote = Remote::new(RemoteOptions {
        headers,
        ..options("grpc", server.address)
    })
    .unwrap();
    let failure = remote
        .fetch(&Tree::new().action(&["make"], &[], &["out"]))
        .unwrap_err();
    let shown: String = format!("{failure} {failure:?} {remote:?}");
    assert!(
        shown.contains("rejected") && !shown.contains("hush"),
        "{shown}"
    );
    assert!(remote.is_down());
}

#[test]
fn tls_checks_both_sides() {
    let tree: Tree = Tree::new();
    make_certificate(&tree, "server");
    make_certificate(&tree, "client");
    let tls: ServerTlsConfig = ServerTlsConfig::new()
        .identity(Identity::from_pem(
            tree.read("server.pem"),
            tree.read("server.key"),
        ))
        .client_ca_root(Certificate::from_pem(tree.read("client.pem")));
    let server: Scripted = Scripted::serve(Script::holding(empty_files(&["out"])), Some(tls));
    let fetch = |authority: &str, has_identity: bool| {
        let options: RemoteOptions = RemoteOptions {
            ca_certificate: Some(tree.path(authority)),
            client_identity: has_identity
                .then(|| (tree.path("client.pem"), tree.path("client.key"))),
            ..options("grpcs", server.address)
        };
        Remote::new(options)
            .unwrap()
            .fetch(&tree.action(&["make"], &[], &["out"]))
    };
    assert_eq!(fetch("server.pem", true).unwrap(), Fetch::Hit);
    assert!(
        fetch("client.pem", true)
            .unwrap_err()
            .to_string()
            .contains("certificate")
    );
    assert!(fetch("server.pem", false).is_err());
}
