//! What the API asks of a client's messages.

use std::collections::HashSet;

use bazel_remote_apis::build::bazel::remote::execution::v2 as api;
use mkpp_cache::{Executed, Lookup, Printed, Remote, RemoteOptions, Restored, Shelf};

use crate::script::Script;
use crate::server::{INSTANCE, Scripted};
use crate::support::Tree;
use crate::{connect, finished, index, options};

fn warning() -> Printed {
    Printed {
        stdout: Vec::new(),
        stderr: b"warning".into(),
    }
}

fn run(remote: &Remote, lookup: Lookup) -> Executed {
    let tree: Tree = Tree::new();
    remote
        .run(&tree.action(&["make"], &[], &["out"]), lookup)
        .unwrap()
}

#[test]
fn every_call_names_the_instance_the_digest_function_and_its_origin() {
    let (server, remote) = connect(Script::executing([Some(finished(0))]));
    remote.keep(&index(), &warning()).unwrap();
    remote.restore(&index()).unwrap();
    run(&remote, Lookup::Skipped);
    let script = server.script();
    macro_rules! check {
        ($($method:literal $message:ident),*) => {$(
            let asked: api::$message = script.asked($method).remove(0);
            assert_eq!(asked.digest_function(), api::digest_function::Value::Sha256, $method);
            assert_eq!(asked.instance_name, INSTANCE, $method);
        )*};
    }
    check!(
        "FindMissingBlobs" FindMissingBlobsRequest,
        "BatchUpdateBlobs" BatchUpdateBlobsRequest,
        "BatchReadBlobs" BatchReadBlobsRequest,
        "GetActionResult" GetActionResultRequest,
        "UpdateActionResult" UpdateActionResultRequest,
        "Execute" ExecuteRequest
    );
    let (mut invocations, mut actions): (HashSet<&str>, Vec<&str>) = Default::default();
    for call in &script.calls {
        let metadata: &api::RequestMetadata = call.metadata.as_ref().expect(call.method);
        assert_eq!(metadata.tool_details.as_ref().unwrap().tool_name, "mkpp");
        invocations.insert(&metadata.tool_invocation_id);
        actions.push(&metadata.action_id);
    }
    assert!(invocations.len() == 1 && !invocations.contains(""));
    actions.dedup();
    let executed: api::ExecuteRequest = script.asked("Execute").remove(0);
    assert_eq!(actions[1..], [executed.action_digest.unwrap().hash]);
}

#[test]
fn the_cache_is_skipped_on_request_or_to_replace_a_bad_result() {
    let cached = |response: api::ExecuteResponse| api::ExecuteResponse {
        cached_result: true,
        ..response
    };
    let mut evicted: api::ExecuteResponse = finished(0);
    evicted.result.as_mut().unwrap().output_files[0].digest = Some(api::Digest {
        hash: "0".repeat(64),
        size_bytes: 1,
    });
    for (lookup, first, expected) in [
        (Lookup::Skipped, finished(0), &[true][..]),
        (Lookup::Allowed, finished(0), &[false]),
        (Lookup::Allowed, cached(finished(0)), &[false]),
        (Lookup::Allowed, cached(finished(1)), &[false, true]),
        (Lookup::Allowed, cached(evicted), &[false, true]),
    ] {
        let (server, remote) = connect(Script::executing([Some(first), Some(finished(0))]));
        assert_eq!(run(&remote, lookup).exit_code, 0);
        let script = server.script();
        let orders: Vec<api::ExecuteRequest> = script.asked("Execute");
        let skips: Vec<bool> = orders.iter().map(|order| order.skip_cache_lookup).collect();
        assert_eq!(skips, expected);
        assert_eq!(
            script.count("GetActionResult"),
            usize::from(lookup == Lookup::Allowed)
        );
    }
}

#[test]
fn the_platform_is_sorted_into_executions_and_left_out_of_slots() {
    let server: Scripted = Scripted::serve(Script::executing([Some(finished(0))]), None);
    let given: [(&str, &str); 4] = [("b", "2"), ("a", "9"), ("b", "1"), ("a", "9")];
    let plain: RemoteOptions = options("grpc", server.address);
    let remote: Remote = Remote::new(RemoteOptions {
        platform: given
            .map(|(name, value)| (name.into(), value.into()))
            .into(),
        ..plain.clone()
    })
    .unwrap();
    run(&remote, Lookup::Skipped);
    remote.restore(&index()).unwrap();
    Remote::new(plain).unwrap().restore(&index()).unwrap();
    let script = server.script();
    let lookups: Vec<api::GetActionResultRequest> = script.asked("GetActionResult");
    assert!(matches!(&lookups[..], [first, second] if first == second));
    let order: api::ExecuteRequest = script.asked("Execute").remove(0);
    let action: api::Action = script.blob(order.action_digest.as_ref());
    let command: api::Command = script.blob(action.command_digest.as_ref());
    #[expect(deprecated, reason = "servers older than version 2.2 read only this")]
    let older: Option<api::Platform> = command.platform;
    assert_eq!(older, action.platform);
    let sent: Vec<String> = (older.unwrap().properties.into_iter())
        .map(|property| property.name + &property.value)
        .collect();
    assert_eq!(sent, ["a9", "b1", "b2"]);
}

#[test]
fn printed_text_is_stored_by_digest_and_believed_inline_only_if_it_matches() {
    let (server, remote) = connect(Script::default());
    remote.keep(&index(), &warning()).unwrap();
    assert_eq!(server.script().result.as_ref().unwrap().stderr_raw, b"");
    for (inline, downloads) in [("warning", 0), ("garbled", 1)] {
        server.script().result.as_mut().unwrap().stderr_raw = inline.into();
        assert_eq!(remote.restore(&index()).unwrap(), Restored::Hit(warning()));
        assert_eq!(server.script().count("BatchReadBlobs"), downloads);
    }
}
