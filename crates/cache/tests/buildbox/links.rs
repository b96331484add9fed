//! An action sees the same through symbolic links on a worker as it would here.

use std::os::unix::fs::symlink;

use mkpp_cache::{Action, Error, Executed, Lookup};

use crate::server::Server;
use crate::support::Tree;

/// Each file holds its own name.
fn linked_tree() -> Tree {
    let tree: Tree = Tree::new();
    for name in [
        "src/a.h",
        "src/sub/other",
        "src/spare/other",
        "vendor/a.h",
        "vendor/v2/b.h",
    ] {
        tree.write(name, format!("{name}\n"));
    }
    symlink("../vendor/v2", tree.path("src/lib")).unwrap();
    symlink("../lib", tree.path("src/sub/chain")).unwrap();
    symlink(tree.path("vendor/v2"), tree.path("src/absolute")).unwrap();
    symlink("a.h", tree.path("src/alias.h")).unwrap();
    symlink("loop", tree.path("src/loop")).unwrap();
    symlink("src", tree.path("here")).unwrap();
    tree
}

fn action(tree: &Tree, dir: &str, command: &str, inputs: &[&str], output: &str) -> Action {
    Action {
        dir: tree.path(dir),
        ..tree.action(&[command], inputs, &[output])
    }
}

#[test]
#[ignore = "needs buildbox-casd, named by MKPP_BUILDBOX_CASD"]
fn inputs_are_found_by_every_spelling() {
    let server: Server = Server::start();
    const B: &str = "../vendor/v2/b.h";
    let mut wrong: Vec<String> = Vec::new();
    for (command, inputs, expected) in [
        ("cat lib/b.h", &["lib/b.h"][..], "vendor/v2/b.h"),
        (
            "cat lib/../a.h a.h",
            &["lib/../a.h", "a.h"],
            "vendor/a.h src/a.h",
        ),
        (
            "test ! -e v2 && cat lib/../v2/b.h",
            &["lib/../v2/b.h"],
            "vendor/v2/b.h",
        ),
        (
            "cat absolute/../a.h",
            &["absolute/../a.h", "a.h"],
            "vendor/a.h",
        ),
        ("cat sub/chain/b.h", &[B], "vendor/v2/b.h"),
        (
            "f() { cat ${1#-I}/b.h; }; f -Isub/chain",
            &[B],
            "vendor/v2/b.h",
        ),
        // As in an `#include`, the command does not show the link.
        ("cat $(echo bil | rev)/b.h", &[B], "vendor/v2/b.h"),
        ("cat spare/../a.h", &["a.h"], "src/a.h"),
        (
            "test alias.h -ef a.h && readlink alias.h",
            &["alias.h"],
            "a.h",
        ),
    ] {
        let tree: Tree = linked_tree();
        let action: Action = action(&tree, "src", &format!("{command} > out"), inputs, "out");
        match server.client().run(&action, Lookup::Skipped) {
            Ok(Executed { exit_code: 0, .. })
                if tree
                    .read("src/out")
                    .split_whitespace()
                    .eq(expected.split(' ')) => {}
            other => wrong.push(format!("{command}: {other:?}")),
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
#[ignore = "needs buildbox-casd, named by MKPP_BUILDBOX_CASD"]
fn an_output_and_the_directory_itself_may_lie_behind_links() {
    let server: Server = Server::start();
    let tree: Tree = linked_tree();
    let command: &str = "cat ../src/a.h > lib/../out && test -e ../vendor/out";
    let action: Action = action(&tree, "here", command, &["a.h"], "lib/../out");
    assert_eq!(
        server
            .client()
            .run(&action, Lookup::Skipped)
            .unwrap()
            .exit_code,
        0
    );
    assert_eq!(tree.read("vendor/out"), "src/a.h\n");
}

#[test]
#[ignore = "needs buildbox-casd, named by MKPP_BUILDBOX_CASD"]
fn what_a_worker_would_see_otherwise_is_not_sent() {
    let server: Server = Server::start();
    let tree: Tree = linked_tree();
    let unsent: String = tree
        .path("vendor/v2/b.h")
        .canonicalize()
        .unwrap()
        .display()
        .to_string();
    for (input, output) in [
        (&unsent[..], "out"),
        ("loop/a.h", "out"),
        ("a.h", "alias.h"),
    ] {
        let action: Action = action(&tree, "src", "true", &[input], output);
        let outcome: Result<Executed, Error> = server.client().run(&action, Lookup::Skipped);
        assert!(
            matches!(outcome, Err(Error::Unsendable(_))),
            "{input}: {outcome:?}"
        );
    }
}
