//! Builds the multi-directory example in several checkouts that share a cache or a server.

mod checkout;

// The server is started the way the cache crate's own tests start it; they use more of it than these.
#[allow(dead_code)]
#[path = "../crates/cache/tests/buildbox/server.rs"]
mod server;
#[path = "../crates/cache/tests/support/mod.rs"]
mod support;

use std::fs;
use std::path::{Path, PathBuf};

use bstr::ByteSlice;

use checkout::{Checkout, Printed, files_below};
use server::{Server, WAIT_AT_GATE};

const PROGRAM: &str = "app/summarize";
/// Seven compiles and three links.
const ALL_COMPILER_CALLS: usize = 10;

/// What the checkouts of one test share: a cache directory, and a `gcc` that logs the calls made here.
struct Machine(Checkout);

impl Machine {
    fn new() -> Machine {
        let shared = Checkout::empty();
        shared.write(
            "gcc.text",
            "#!/bin/sh\necho \"$*\" >> \"${0%/*}/calls\"\nexec /usr/bin/gcc \"$@\"\n",
        );
        // A child writes the script: were it open here, another test's fork could make it "busy".
        shared.run("mkdir bin cache && install gcc.text bin/gcc");
        Machine(shared)
    }

    fn checkout(&self) -> Checkout {
        let mut checkout = Checkout::of_example("multi-directory");
        checkout.search_path = format!("{}:/usr/bin:/bin", self.0.path("bin").display()).into();
        checkout
    }

    fn cache(&self) -> PathBuf {
        self.0.path("cache")
    }

    fn cached_build(&self) -> String {
        format!("mkpp -j2 --build-cache='{}'", self.cache().display())
    }

    /// The arguments of each call since the last time of asking.
    fn compiler_calls(&self) -> Vec<String> {
        let calls = fs::read_to_string(self.0.path("bin/calls")).unwrap_or_default();
        self.0.write("bin/calls", "");
        calls.lines().map(String::from).collect()
    }

    /// Builds a new checkout, without a warning, and counts the compiler calls that it took.
    #[track_caller]
    fn build(&self, command: &str) -> (Checkout, usize) {
        let checkout = self.checkout();
        let printed = checkout.run(command);
        assert!(printed.warnings().is_empty(), "{}", printed.0);
        assert_eq!(checkout.run("app/summarize 1 2 6").0, "mean 3, median 2\n");
        (checkout, self.compiler_calls().len())
    }
}

fn server() -> Server {
    if cfg!(feature = "remote") {
        return Server::start();
    }
    panic!("this test needs `--features remote`");
}

fn remote_build(option: &str, server: &Server) -> String {
    format!("mkpp -j4 --remote-{option}=grpc://{}", server.address)
}

#[track_caller]
fn assert_same_program(one: &Checkout, other: &Checkout) {
    assert!(
        one.read(PROGRAM) == other.read(PROGRAM),
        "the programs differ"
    );
}

/// Flips a byte of `content` in each file below `folder` that holds it.
fn damage(folder: &Path, content: &[u8]) {
    let mut damaged = 0;
    for file in files_below(folder) {
        let mut bytes = fs::read(&file).unwrap();
        if let Some(start) = bytes.find(content) {
            bytes[start + content.len() / 2] ^= 1;
            // The file may be read-only.
            fs::remove_file(&file).unwrap();
            fs::write(&file, bytes).unwrap();
            damaged += 1;
        }
    }
    assert!(
        damaged > 0,
        "nothing in {} holds the content",
        folder.display()
    );
}

#[track_caller]
fn assert_only_main_is_built_again(machine: &Machine, command: &str, intact: &Checkout) {
    let checkout = machine.checkout();
    let printed = checkout.run(command);
    assert!(
        matches!(printed.warnings()[..], [warning] if warning.contains("damaged")),
        "{}",
        printed.0
    );
    assert_eq!(
        machine.compiler_calls(),
        ["-O2 -Wall -Wextra -I.. -c main.c -o main.o"]
    );
    assert_same_program(&checkout, intact);
}

#[test]
fn a_second_checkout_builds_from_the_local_cache_with_no_compile() {
    let machine = Machine::new();
    let (first, cold_calls) = machine.build(&machine.cached_build());
    let (second, warm_calls) = machine.build(&machine.cached_build());
    assert_eq!((cold_calls, warm_calls), (ALL_COMPILER_CALLS, 0));
    assert_same_program(&first, &second);
}

#[test]
fn a_checkout_with_another_header_does_not_take_the_cached_object() {
    let machine = Machine::new();
    machine.build(&machine.cached_build());
    let other = machine.checkout();
    other.edit(
        "series/series.h",
        "SERIES_CAPACITY = 256",
        "SERIES_CAPACITY = 4",
    );
    other.run(&machine.cached_build());
    assert_eq!(
        other.run("! app/summarize 1 2 3 4 5").0,
        "summarize: cannot take '5'\n"
    );
}

#[test]
fn a_damaged_local_entry_is_built_again_and_replaced() {
    let machine = Machine::new();
    let (first, _) = machine.build(&machine.cached_build());
    damage(&machine.cache(), &first.read("app/main.o"));
    assert_only_main_is_built_again(&machine, &machine.cached_build(), &first);
    assert_eq!(machine.build(&machine.cached_build()).1, 0);
}

#[test]
fn editing_a_stored_or_restored_file_cannot_change_the_cache() {
    let machine = Machine::new();
    let (stored, _) = machine.build(&machine.cached_build());
    let (restored, _) = machine.build(&machine.cached_build());
    let program = stored.read(PROGRAM);
    // This writes in place, so it would reach an entry that shared the file's inode.
    stored.write(PROGRAM, "edited");
    restored.write(PROGRAM, "edited");

    let (third, calls) = machine.build(&machine.cached_build());
    assert_eq!(calls, 0);
    assert!(third.read(PROGRAM) == program, "the programs differ");
}

#[test]
#[ignore = "needs `--features remote` and buildbox-casd, named by MKPP_BUILDBOX_CASD"]
fn a_second_checkout_builds_from_the_remote_cache_with_no_compile() {
    let (server, machine) = (server(), Machine::new());
    let (first, cold_calls) = machine.build(&remote_build("cache", &server));
    let (second, warm_calls) = machine.build(&remote_build("cache", &server));
    assert_eq!((cold_calls, warm_calls), (ALL_COMPILER_CALLS, 0));
    assert_same_program(&first, &second);
}

#[test]
#[ignore = "needs `--features remote` and buildbox-casd, named by MKPP_BUILDBOX_CASD"]
fn a_damaged_remote_output_is_built_again() {
    let (server, machine) = (server(), Machine::new());
    let (first, _) = machine.build(&remote_build("cache", &server));
    damage(server.storage.root(), &first.read("app/main.o"));
    assert_only_main_is_built_again(&machine, &remote_build("cache", &server), &first);
}

#[test]
#[ignore = "needs `--features remote` and buildbox-casd, named by MKPP_BUILDBOX_CASD"]
fn a_read_only_build_takes_from_the_remote_cache_and_gives_nothing() {
    let (server, machine) = (server(), Machine::new());
    let writing = remote_build("cache", &server);
    let reading = format!("{writing} --remote-read-only");
    let calls = [&reading, &writing, &reading].map(|command| machine.build(command).1);
    assert_eq!(calls, [ALL_COMPILER_CALLS, ALL_COMPILER_CALLS, 0]);
}

#[test]
#[ignore = "needs `--features remote` and buildbox-casd, named by MKPP_BUILDBOX_CASD"]
fn a_remote_build_gives_the_program_of_a_local_one() {
    let (server, machine) = (server(), Machine::new());
    let (local, _) = machine.build("mkpp");
    let remote = machine.checkout();
    let printed = remote.run(&remote_build("exec", &server));
    assert!(printed.warnings().is_empty(), "{}", printed.0);
    let calls = machine.compiler_calls();
    assert!(
        !calls.iter().any(|call| call.contains(" -c ")),
        "compiled here: {calls:#?}"
    );
    assert_same_program(&local, &remote);
}

#[test]
#[ignore = "needs `--features remote` and buildbox-casd, named by MKPP_BUILDBOX_CASD"]
fn always_make_takes_no_remote_hit() {
    let (server, checkout) = (server(), Checkout::empty());
    checkout.write("Makeppfile", "out: in : remote\n\tcp in out\n");
    checkout.write("in", "text\n");
    for option in ["cache", "exec"] {
        let build = remote_build(option, &server);
        let is_hit = |more: &str| {
            checkout
                .run(&format!("rm -f out; {build} {more}"))
                .0
                .contains("from the cache")
        };
        assert_eq!(
            [is_hit(""), is_hit(""), is_hit("-B")],
            [false, true, false],
            "{option}"
        );
    }
}

#[test]
#[ignore = "needs `--features remote` and buildbox-casd, named by MKPP_BUILDBOX_CASD"]
fn a_remote_hit_prints_what_the_action_printed_and_fills_the_directory() {
    let (mut server, checkout) = (server(), Checkout::empty());
    checkout.write("Makeppfile", "out: in\n\t@echo take care >&2; cp in out\n");
    checkout.write("in", "text\n");
    let build = remote_build("cache", &server);
    checkout.run(&build);
    let from_server = checkout.run(&format!("rm out; mkdir store; {build} -b store"));
    server.kill();
    for Printed(text) in [from_server, checkout.run("rm out; mkpp -b store")] {
        assert!(
            text.contains("take care") && text.contains("from the cache"),
            "{text}"
        );
    }
}

#[test]
#[ignore = "needs `--features remote` and buildbox-casd, named by MKPP_BUILDBOX_CASD"]
fn an_action_that_fails_on_the_server_runs_here_with_a_word() {
    let (server, checkout) = (server(), Checkout::empty());
    checkout.write("Makeppfile", "out: : remote\n\t./copy\n");
    checkout
        .run("printf '#!/bin/sh\\ncp unlisted out\\n' > copy; chmod +x copy; echo text > unlisted");
    let printed = checkout.run(&remote_build("exec", &server));
    assert!(
        matches!(printed.warnings()[..], [warning] if warning.contains("failed on the server")),
        "{}",
        printed.0
    );
    assert_eq!(checkout.read("out"), b"text\n");
}

#[test]
#[ignore = "needs `--features remote` and buildbox-casd, named by MKPP_BUILDBOX_CASD"]
fn a_native_compile_stays_here_and_one_through_a_link_goes_out() {
    let (server, machine) = (server(), Machine::new());
    let checkout = machine.checkout();
    let rules = "$(phony all): native.o linked.o\nnative.o: a.c\n\tgcc -march=native -c a.c -o native.o\nlinked.o: b.c\n\tgcc -c b.c -o linked.o\n";
    checkout.write("mine/Makeppfile", rules);
    checkout.write("mine/a.c", "int a;\n");
    checkout.write("mine/b.c", "#include \"sub/current/b.h\"\n");
    checkout.write("mine/versions/one/b.h", "#include \"../common.h\"\n");
    checkout.write("mine/versions/common.h", "int b;\n");
    let build = remote_build("exec", &server);
    let printed = checkout.run(&format!(
        "cd mine; mkdir sub; ln -s ../versions/one sub/current; {build} --explain"
    ));
    assert!(
        printed.warnings().is_empty() && printed.0.contains("native.o is not sent"),
        "{}",
        printed.0
    );
    assert_eq!(
        machine.compiler_calls(),
        ["-march=native -c a.c -o native.o"]
    );
}

#[test]
#[ignore = "needs `--features remote` and buildbox-casd, named by MKPP_BUILDBOX_CASD"]
fn killing_the_server_mid_build_gives_the_right_program_and_one_warning() {
    let (mut server, machine) = (server(), Machine::new());
    let (local, _) = machine.build("mkpp");
    let checkout = machine.checkout();
    // The gate exists only on the server.
    let rule = format!("held: : remote\n\t{WAIT_AT_GATE} 2>/dev/null; echo through > $(output)\n");
    checkout.write("gate/Makeppfile", rule);
    let command = format!(
        "{} -j1 series/libseries.a gate/held all",
        remote_build("exec", &server)
    );
    let build = checkout.command(&command).spawn().unwrap();

    let gate = server.await_gate();
    server.kill();
    drop(gate);

    let printed = Printed::of_success(build.wait_with_output().unwrap());
    assert!(
        matches!(printed.warnings()[..], [warning] if warning.contains("locally")),
        "{}",
        printed.0
    );
    assert_eq!(checkout.read("gate/held"), b"through\n");
    assert_same_program(&local, &checkout);
    let calls = machine.compiler_calls();
    let compiled_here = |source: &str| calls.iter().any(|call| call.contains(source));
    assert!(
        !compiled_here("append.c") && compiled_here("main.c"),
        "{calls:#?}"
    );
}

#[test]
#[ignore = "needs `--features remote` and buildbox-casd, named by MKPP_BUILDBOX_CASD"]
fn a_header_secret_reaches_no_output_log_or_record() {
    const SECRET: &str = "not-for-any-log";
    let (mut server, machine) = (server(), Machine::new());
    machine
        .0
        .write("headers", format!("x-from-file={SECRET}\n"));
    let command = format!(
        "{} -v --remote-cache=grpc://{address} --remote-exec=grpc://{address} \
         --remote-header='authorization=Bearer {SECRET}' --remote-header-file='{}' {PROGRAM} spy/outer",
        machine.cached_build(),
        machine.0.path("headers").display(),
        address = server.address,
    );
    let build_and_search = |expected_warnings: usize| {
        let checkout = machine.checkout();
        checkout.write(
            "spy/Makeppfile",
            "$(phony outer):\n\t$((MAKE)) inner\n$(phony inner):\n\tenv\n",
        );
        let printed = checkout.run(&command);
        assert_eq!(
            printed.warnings().len().min(1),
            expected_warnings,
            "{}",
            printed.0
        );
        assert!(
            printed.0.contains("MAKELEVEL=2") && !printed.0.contains(SECRET),
            "{}",
            printed.0
        );
        checkout
    };

    let with_server = build_and_search(0);
    server.kill();
    machine.0.run("mv cache filled-cache && mkdir cache");
    let without_server = build_and_search(1);

    let (filled_cache, storage) = (
        machine.0.path("filled-cache"),
        server.storage.root().to_owned(),
    );
    for folder in [
        with_server.path(""),
        without_server.path(""),
        filled_cache,
        machine.cache(),
        storage,
    ] {
        let files = files_below(&folder);
        assert!(!files.is_empty(), "{} is empty", folder.display());
        for file in files {
            assert!(
                !fs::read(&file).unwrap().contains_str(SECRET),
                "{} holds the secret",
                file.display()
            );
        }
    }
}
