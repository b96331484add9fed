//! Refusals and outages.

use std::thread;
use std::time::Duration;

use bazel_remote_apis::google::{protobuf, rpc};
use mkpp_cache::{Action, Lookup, Printed, Restored, Shelf};
use prost::Message;
use tonic::{Code, Status};

use crate::script::Script;
use crate::support::Tree;
use crate::{connect, empty_files, finished, index};

#[test]
fn a_refused_write_ends_writing_and_nothing_else() {
    for method in ["FindMissingBlobs", "BatchUpdateBlobs", "UpdateActionResult"] {
        for code in [
            Code::PermissionDenied,
            Code::Unauthenticated,
            Code::Unimplemented,
        ] {
            let (server, remote) = connect(Script::holding(empty_files(&[])));
            server
                .script()
                .faults
                .push((method, Status::new(code, "read-only")));
            let keep = || {
                remote
                    .keep(&index(), &Printed::default())
                    .unwrap_err()
                    .to_string()
            };
            let refusal: String = keep();
            assert!(refusal.contains("read-only"), "{refusal}");
            assert!(
                !remote.accepts_writes() && !remote.is_down(),
                "{method} {code:?}"
            );
            assert_eq!((keep(), server.script().count(method)), (refusal, 1));
            assert_eq!(
                remote.restore(&index()).unwrap(),
                Restored::Hit(Printed::default())
            );
        }
    }
}

#[test]
fn a_client_that_may_not_store_results_may_still_execute() {
    let (server, remote) = connect(Script::executing([Some(finished(0))]));
    server
        .script()
        .faults
        .push(("UpdateActionResult", Status::permission_denied("")));
    assert!(remote.keep(&index(), &Printed::default()).is_err());
    let tree: Tree = Tree::new();
    remote
        .run(&tree.action(&["make"], &[], &["out"]), Lookup::Allowed)
        .unwrap();
    assert_eq!(tree.files(), ["out"]);
}

#[test]
fn a_server_is_used_again_after_an_outage() {
    let (server, remote) = connect(Script::default());
    server.script().faults = vec![("GetCapabilities", Status::unavailable("restarting")); 1000];
    let failure: String = remote.restore(&index()).unwrap_err().to_string();
    assert!(
        remote.is_down() && failure.contains("restarting"),
        "{failure}"
    );
    assert_eq!(remote.restore(&index()).unwrap_err().to_string(), failure);
    server.script().faults.clear();
    for _ in 0..1200 {
        if remote.is_down() {
            thread::sleep(Duration::from_millis(50));
        }
    }
    assert_eq!(remote.restore(&index()).unwrap(), Restored::Miss);
}

#[test]
fn a_server_that_asks_for_a_long_rest_gets_it() {
    let delay: Vec<u8> = protobuf::Duration {
        seconds: 1000,
        nanos: 0,
    }
    .encode_length_delimited_to_vec();
    let details: rpc::Status = rpc::Status {
        details: vec![protobuf::Any {
            type_url: "type.googleapis.com/google.rpc.RetryInfo".into(),
            // The delay is field 1.
            value: [&[0x0a], &delay[..]].concat(),
        }],
        ..Default::default()
    };
    let busy: Status = Status::with_details(
        Code::ResourceExhausted,
        "busy",
        details.encode_to_vec().into(),
    );
    let (server, remote) = connect(Script::default());
    server.script().faults.push(("GetActionResult", busy));
    assert!(remote.restore(&index()).is_err() && remote.restore(&index()).is_err());
    assert!(remote.is_down());
    assert_eq!(server.script().count("GetActionResult"), 1);
}

#[test]
fn an_action_is_started_again_only_if_the_server_forgot_it() {
    for (code, expected) in [(Code::Unavailable, (1, 2)), (Code::NotFound, (2, 1))] {
        let (server, remote) = connect(Script::executing([None, Some(finished(0))]));
        server
            .script()
            .faults
            .push(("WaitExecution", Status::new(code, "")));
        let tree: Tree = Tree::new();
        let action: Action = tree.action(&["make"], &[], &["out"]);
        remote.run(&action, Lookup::Skipped).unwrap();
        let script = server.script();
        assert_eq!(
            (script.count("Execute"), script.count("WaitExecution")),
            expected
        );
    }
}
