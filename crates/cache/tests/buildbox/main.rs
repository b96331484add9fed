//! The remote cache and remote execution, against a real server.

mod links;
mod relay;
mod server;
#[path = "../support/mod.rs"]
mod support;

use std::fs::{self, File};
use std::os::unix::fs::symlink;
use std::process::Command;
use std::thread;
use std::time::Duration;

use mkpp_cache::{
    Action, Error, Executed, Fetch, Key, Lookup, Printed, Remote, RemoteOptions, Restored, Shelf,
    Slot,
};
use relay::Relay;
use server::{Server, WAIT_AT_GATE};
use sha2::{Digest, Sha256};
use support::Tree;

/// Too large for a batch, and no whole number of chunks.
fn large_content() -> String {
    (0..1_000_000)
        .map(|number: u32| format!("{number}\n"))
        .collect()
}

#[test]
#[ignore = "needs buildbox-casd, named by MKPP_BUILDBOX_CASD"]
fn a_stored_result_reaches_another_checkout() {
    let server: Server = Server::start();
    let (remote, first, second): (Remote, Tree, Tree) = (server.client(), Tree::new(), Tree::new());
    let outputs: [&str; 4] = ["bin/program", "empty", "text", "twin"];
    let action = |tree: &Tree| tree.action(&["generate"], &["absent"], &outputs);
    for (name, content) in outputs.iter().zip(["#!/bin/sh\n", "", "words", "words"]) {
        first.write(name, content);
    }
    first.set_mode("bin/program", 0o755);
    assert_eq!(remote.fetch(&action(&second)).unwrap(), Fetch::Miss);
    remote.store(&action(&first)).unwrap();
    assert_eq!(server.client().fetch(&action(&second)).unwrap(), Fetch::Hit);
    assert_eq!(second.files(), outputs);
    for name in outputs {
        assert_eq!(second.read(name), first.read(name));
        assert_eq!(second.mode(name) & 0o100, first.mode(name) & 0o100);
    }
    let mut changed: Action = action(&second);
    changed.inputs[0].signature.push('!');
    assert_eq!(remote.fetch(&changed).unwrap(), Fetch::Miss);
}

#[test]
#[ignore = "needs buildbox-casd, named by MKPP_BUILDBOX_CASD"]
fn large_files_and_logs_travel_both_ways() {
    let server: Server = Server::start();
    let (tree, content): (Tree, String) = (Tree::new(), large_content());
    tree.write("in", &content);
    let action: Action = tree.action(&["cat in in > out; cat in"], &["in"], &["out"]);
    let executed: Executed = server.client().execute(&action).unwrap();
    assert!(executed.stdout == content.as_bytes());
    assert!(tree.read("out") == content.repeat(2));
}

#[test]
#[ignore = "needs buildbox-casd, named by MKPP_BUILDBOX_CASD"]
fn a_compile_runs_once_for_every_checkout() {
    let server: Server = Server::start();
    let remote: Remote = server.client();
    let compile = |tree: &Tree| {
        tree.write(
            "src/main.c",
            "#include <stdio.h>\n#include \"word.h\"\nint main(void) { puts(WORD); }\n",
        );
        tree.write("real.h", "#define WORD \"remote\"\n");
        fs::create_dir(tree.path("include")).unwrap();
        symlink("../real.h", tree.path("include/word.h")).unwrap();
        let commands: [&str; 2] = [
            "gcc -I../include -c main.c -o ../out/main.o",
            "gcc ../out/main.o -o bin/hello",
        ];
        let inputs: [&str; 3] = ["main.c", "../include/word.h", "/usr/bin/gcc"];
        Action {
            dir: tree.path("src"),
            ..tree.action(&commands, &inputs, &["../out/main.o", "bin/hello"])
        }
    };
    let trees: [Tree; 3] = [Tree::new(), Tree::new(), Tree::new()];
    let executed: Executed = remote.execute(&compile(&trees[0])).unwrap();
    assert_eq!(
        (executed.exit_code, executed.cached),
        (0, false),
        "{}",
        executed.stderr.escape_ascii()
    );
    assert!(remote.execute(&compile(&trees[1])).unwrap().cached);
    assert_eq!(remote.fetch(&compile(&trees[2])).unwrap(), Fetch::Hit);
    for tree in &trees {
        assert_eq!(
            Command::new(tree.path("src/bin/hello"))
                .output()
                .unwrap()
                .stdout,
            b"remote\n"
        );
        assert!(tree.path("out/main.o").is_file());
    }
}

#[test]
#[ignore = "needs buildbox-casd, named by MKPP_BUILDBOX_CASD"]
fn execution_takes_a_stored_result_whatever_the_search_path() {
    let server: Server = Server::start();
    let (remote, first, second): (Remote, Tree, Tree) = (server.client(), Tree::new(), Tree::new());
    first.write("out", "built locally");
    remote
        .store(&first.action(&["exit 1"], &[], &["out"]))
        .unwrap();
    let action: Action = Action {
        search_path: b"/elsewhere".into(),
        ..second.action(&["exit 1"], &[], &["out"])
    };
    assert!(remote.execute(&action).unwrap().cached);
    assert_eq!(second.read("out"), "built locally");
}

#[test]
#[ignore = "needs buildbox-casd, named by MKPP_BUILDBOX_CASD"]
fn each_line_has_its_own_shell_and_the_environment() {
    let server: Server = Server::start();
    let tree: Tree = Tree::new();
    tree.write("tool", "#!/bin/sh\necho \"$WORD\" \"$1\"\n");
    tree.set_mode("tool", 0o755);
    let mut action: Action = tree.action(
        &["cd /; WORD=lost", "./tool 'a  b' > out; : > undeclared"],
        &["tool"],
        &["out"],
    );
    action.environment.push((b"WORD".into(), b"kept".into()));
    assert_eq!(server.client().execute(&action).unwrap().exit_code, 0);
    assert_eq!(tree.read("out"), "kept a  b\n");
    assert_eq!(tree.files(), ["out", "tool"]);
}

#[test]
#[ignore = "needs buildbox-casd, named by MKPP_BUILDBOX_CASD"]
fn a_failure_writes_nothing_and_is_never_reused() {
    let server: Server = Server::start();
    let (remote, tree): (Remote, Tree) = (server.client(), Tree::new());
    let action: Action = tree.action(
        &[
            "echo half | tee out",
            "echo why >&2; exit 3",
            "echo too far",
        ],
        &[],
        &["out"],
    );
    for _ in 0..2 {
        let executed: Executed = remote.execute(&action).unwrap();
        assert_eq!((executed.exit_code, executed.cached), (3, false));
        assert_eq!(
            (&executed.stdout[..], &executed.stderr[..]),
            (&b"half\n"[..], &b"why\n"[..])
        );
    }
    assert_eq!(remote.fetch(&action).unwrap(), Fetch::Miss);
    assert!(tree.files().is_empty());
}

#[test]
#[ignore = "needs buildbox-casd, named by MKPP_BUILDBOX_CASD"]
fn one_missing_output_keeps_back_the_others() {
    let server: Server = Server::start();
    let (remote, tree): (Remote, Tree) = (server.client(), Tree::new());
    let refusal: Error = remote
        .execute(&tree.action(&["echo > a"], &[], &["a", "b"]))
        .unwrap_err();
    assert!(
        refusal.to_string().contains("without the file"),
        "{refusal}"
    );
    assert!(tree.files().is_empty() && !remote.is_down());
}

#[test]
#[ignore = "needs buildbox-casd, named by MKPP_BUILDBOX_CASD"]
fn damaged_and_evicted_blobs_are_told_apart() {
    let server: Server = Server::start();
    let (remote, tree): (Remote, Tree) = (server.client(), Tree::new());
    for content in ["small".to_owned(), large_content()] {
        let action: Action = tree.action(&[&content.len().to_string()], &[], &["out"]);
        tree.write("out", &content);
        remote.store(&action).unwrap();
        tree.write("out", "old");
        let hash: String = format!("{:x}", Sha256::digest(&content));
        let object: String = server
            .storage
            .files()
            .into_iter()
            .find(|file| file.ends_with(&hash[2..]))
            .unwrap();
        server.storage.set_mode(&object, 0o644);
        server.storage.write(&object, "x".repeat(content.len()));
        assert!(matches!(remote.fetch(&action).unwrap(), Fetch::Damaged(_)));
        fs::remove_file(server.storage.path(&object)).unwrap();
        assert_eq!(remote.fetch(&action).unwrap(), Fetch::Miss);
        assert_eq!(
            (tree.files(), tree.read("out")),
            (vec!["out".to_owned()], "old".to_owned())
        );
    }
}

#[test]
#[ignore = "needs buildbox-casd, named by MKPP_BUILDBOX_CASD"]
fn many_threads_share_one_client() {
    let server: Server = Server::start();
    let (remote, tree): (Remote, Tree) = (server.client(), Tree::new());
    let names: Vec<String> = (0..16).map(|number: u32| format!("out{number}")).collect();
    thread::scope(|scope| {
        for name in &names {
            scope.spawn(|| {
                remote
                    .execute(&tree.action(&[&format!("printf {0} > {0}", *name)], &[], &[name]))
                    .unwrap()
            });
        }
    });
    assert!(names.iter().all(|name| tree.read(name) == *name));
}

#[test]
#[ignore = "needs buildbox-casd, named by MKPP_BUILDBOX_CASD"]
fn a_killed_server_ends_the_call_and_stays_down() {
    let mut server: Server = Server::start();
    let (remote, tree): (Remote, Tree) = (server.client(), Tree::new());
    let action: Action = tree.action(&[WAIT_AT_GATE, "echo > out"], &[], &["out"]);
    let failure: Error = thread::scope(|scope| {
        let call = scope.spawn(|| remote.execute(&action));
        let _gate: File = server.await_gate();
        server.kill();
        call.join().unwrap().unwrap_err()
    });
    assert!(remote.is_down() && tree.files().is_empty());
    assert_eq!(
        remote.fetch(&action).unwrap_err().to_string(),
        failure.to_string()
    );
}

#[test]
#[ignore = "needs buildbox-casd, named by MKPP_BUILDBOX_CASD"]
fn a_frozen_server_ends_the_call_and_is_used_again_once_it_thaws() {
    let server: Server = Server::start();
    let (remote, tree): (Remote, Tree) = (server.client(), Tree::new());
    let held: Action = tree.action(&[WAIT_AT_GATE], &[], &["out"]);
    let failure: String = thread::scope(|scope| {
        let call = scope.spawn(|| remote.run(&held, Lookup::Allowed));
        let _gate: File = server.await_gate();
        server.signal("STOP");
        call.join().unwrap().unwrap_err().to_string()
    });
    assert!(
        remote.is_down() && failure.contains("does not answer"),
        "{failure}"
    );
    server.signal("CONT");
    for _ in 0..1200 {
        if remote.is_down() {
            thread::sleep(Duration::from_millis(50));
        }
    }
    let quick: Action = tree.action(&["echo back > out"], &[], &["out"]);
    remote.run(&quick, Lookup::Allowed).unwrap();
    assert_eq!(tree.read("out"), "back\n");
}

#[test]
#[ignore = "needs buildbox-casd, named by MKPP_BUILDBOX_CASD"]
fn an_action_survives_a_broken_connection() {
    let server: Server = Server::start();
    let (relay, tree): (Relay, Tree) = (Relay::to(server.address), Tree::new());
    let url: String = format!("grpc://{}", relay.address);
    let remote: Remote = Remote::new(RemoteOptions {
        url,
        ..RemoteOptions::default()
    })
    .unwrap();
    let action: Action = tree.action(&[WAIT_AT_GATE, "echo done > out"], &[], &["out"]);
    thread::scope(|scope| {
        let call = scope.spawn(|| remote.execute(&action));
        let gate: File = server.await_gate();
        // A server that has forgotten the action runs it again.
        server.remove_gate();
        relay.cut();
        drop(gate);
        assert_eq!(call.join().unwrap().unwrap().exit_code, 0);
    });
    assert_eq!(tree.read("out"), "done\n");
}

#[test]
#[ignore = "needs buildbox-casd, named by MKPP_BUILDBOX_CASD"]
fn cancelling_ends_a_call_whose_action_still_runs() {
    let server: Server = Server::start();
    let (remote, tree): (Remote, Tree) = (server.client(), Tree::new());
    thread::scope(|scope| {
        let call = scope.spawn(|| remote.execute(&tree.action(&[WAIT_AT_GATE], &[], &["out"])));
        let _gate: File = server.await_gate();
        remote.cancel();
        assert!(matches!(call.join().unwrap(), Err(Error::Cancelled)));
    });
    assert!(!remote.is_down());
}

#[test]
#[ignore = "needs buildbox-casd, named by MKPP_BUILDBOX_CASD"]
fn a_slot_holds_files_anywhere_and_what_was_printed() {
    let server: Server = Server::start();
    let (first, second): (Tree, Tree) = (Tree::new(), Tree::new());
    let slot = |tree: &Tree| {
        let files = vec!["a.o".into(), "../above".into(), tree.path("absolute")];
        Slot::new(Key::of(["compile"]), tree.path("dir"), files)
    };
    let names: [&str; 3] = ["above", "absolute", "dir/a.o"];
    for name in names {
        first.write(name, name);
    }
    let printed: Printed = Printed {
        stdout: b"out\xff".into(),
        stderr: b"warning".into(),
    };
    let remote: Remote = server.client();
    assert_eq!(remote.restore(&slot(&second)).unwrap(), Restored::Miss);
    remote.keep(&slot(&first), &printed).unwrap();
    assert_eq!(
        remote.restore(&slot(&second)).unwrap(),
        Restored::Hit(printed)
    );
    assert_eq!(second.files(), names);
    assert_eq!(names.map(|name| second.read(name)), names);
}

#[test]
#[ignore = "needs buildbox-casd, named by MKPP_BUILDBOX_CASD"]
fn a_slot_without_files_is_overwritten() {
    let server: Server = Server::start();
    let (remote, tree): (Remote, Tree) = (server.client(), Tree::new());
    let slot: Slot = Slot::new(Key::of(["index"]), tree.root().into(), Vec::new());
    for text in ["short", &large_content(), "", &"x".repeat(500_000)] {
        let printed: Printed = Printed {
            stdout: text.into(),
            stderr: Vec::new(),
        };
        remote.keep(&slot, &printed).unwrap();
        assert!(remote.restore(&slot).unwrap() == Restored::Hit(printed));
    }
}

#[test]
#[ignore = "needs buildbox-casd, named by MKPP_BUILDBOX_CASD"]
fn running_takes_only_earlier_executions_and_only_when_allowed() {
    let server: Server = Server::start();
    let (remote, tree): (Remote, Tree) = (server.client(), Tree::new());
    let command: &str = "od -An -N16 -tx1 /dev/urandom | tee out";
    let action: Action = tree.action(&[command], &[], &["out"]);
    tree.write("out", "stored");
    remote.store(&action).unwrap();
    let run = |lookup: Lookup| {
        let executed: Executed = remote.run(&action, lookup).unwrap();
        assert_eq!(executed.stdout, tree.read("out").as_bytes());
        (executed.cached, executed.stdout)
    };
    let (was_cached, first): (bool, Vec<u8>) = run(Lookup::Allowed);
    assert!(!was_cached);
    assert_eq!(run(Lookup::Allowed), (true, first.clone()));
    let (was_cached, second): (bool, Vec<u8>) = run(Lookup::Skipped);
    assert!(!was_cached && second != first);
    tree.write("out", "old");
    assert_eq!(remote.run(&action, Lookup::Allowed).unwrap().stdout, second);
    assert_eq!(tree.read("out").as_bytes(), second);
}

#[test]
#[ignore = "needs buildbox-casd, named by MKPP_BUILDBOX_CASD"]
fn a_failure_that_the_server_kept_runs_again() {
    let server: Server = Server::start();
    let (remote, tree): (Remote, Tree) = (server.client(), Tree::new());
    let action: Action = tree.action(&["od -An -N16 -tx1 /dev/urandom; exit 1"], &[], &["out"]);
    let printed = || remote.run(&action, Lookup::Allowed).unwrap().stdout;
    assert_ne!(printed(), printed());
}
