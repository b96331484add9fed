//! Each way into the file system is either seen or leaves a doubt, and none changes what a program does.

mod common;

use common::{Folder, command, observe};
use mkpp_observe::{Doubt, Report, Touch};
use std::os::unix::ffi::OsStrExt;

const HEADERS: &str = "dirent dlfcn errno fcntl ftw glob spawn stdio stdlib string sys/socket sys/stat sys/syscall sys/un sys/wait unistd";

/// Compiles `body` as the main function, beside a file `data` and a library `lib.so`, and runs it.
fn run(flags: &str, body: &str) -> (Folder, Report) {
    let includes: String = HEADERS
        .split(' ')
        .map(|name| format!("#include <{name}.h>\n"))
        .collect();
    let source = format!(
        "#define _GNU_SOURCE\n{includes}int main(int argc, char **argv) {{ {body}; return 0; }}\n"
    );
    let folder = Folder::with(&[
        ("main.c", &source),
        ("data", "text\n"),
        ("dir/name", ""),
        ("lib.c", "int f;"),
    ]);
    let build = format!("cc -w -shared -fPIC lib.c -o lib.so && cc -w {flags} main.c -ldl -o main");
    assert!(
        command("sh", &folder.path)
            .args(["-c", &build])
            .status()
            .unwrap()
            .success()
    );
    let plain = command("sh", &folder.path)
        .args(["-ec", "./main 2>&1"])
        .output()
        .unwrap();
    let (report, printed) = observe(&folder.path, "./main 2>&1");
    assert_eq!(printed.as_bytes(), plain.stdout, "{body}");
    (folder, report)
}

fn touch(flags: &str, body: &str, name: &str) -> Touch {
    let (folder, report) = run(flags, body);
    assert_eq!(report.doubt, None, "{body}");
    let is_named = |path: &[u8]| {
        std::path::Path::new(std::ffi::OsStr::from_bytes(path)) == folder.path.join(name)
    };
    let found = report.paths.iter().find(|(path, _)| is_named(path));
    *found
        .unwrap_or_else(|| panic!("{body} did not show {name}"))
        .1
}

#[test]
fn every_way_to_read_is_seen() {
    for flags in ["", "-O2 -D_FORTIFY_SOURCE=2 -D_FILE_OFFSET_BITS=64"] {
        for body in [
            r#"open("data", argc - 1)"#,
            r#"openat(open(".", O_RDONLY), "data", argc - 1)"#,
            r#"freopen("data", "r", stdin)"#,
            r#"chdir("dir"); fopen("../dir/name", "r"); chdir(".."); fopen("data", "r")"#,
            r#"syscall(SYS_openat, AT_FDCWD, "data", O_RDONLY)"#,
        ] {
            assert!(touch(flags, body, "data").read, "{body}");
        }
    }
}

#[test]
fn every_way_to_start_a_program_is_followed() {
    for body in [
        r#"system("cat data")"#,
        r#"pclose(popen("cat data", "w"))"#,
        r#"execlp("cat", "cat", "data", NULL)"#,
        r#"execle("/bin/cat", "cat", "data", NULL, (char *[]){"A=b", NULL})"#,
        r#"clearenv(); if (!vfork()) execv("/bin/cat", (char *[]){"cat", "data", NULL}); wait(NULL)"#,
        r#"posix_spawnp(&argc, "cat", NULL, NULL, (char *[]){"cat", "data", NULL}, environ); wait(NULL)"#,
    ] {
        assert!(touch("", body, "data").read, "{body}");
    }
}

#[test]
fn looking_listing_and_loading_are_seen() {
    assert!(touch("", r#"realpath("data", NULL)"#, "data").examined);
    assert!(touch("", r#"access("none", R_OK); printf("%d", errno)"#, "none").missed);
    assert!(touch("", r#"opendir("dir")"#, "dir").listed);
    assert!(touch("", r#"glob_t found; glob("dir/*", 0, NULL, &found)"#, "dir").listed);
    assert!(touch("", r#"dlclose(dlopen("./lib.so", RTLD_NOW))"#, "lib.so").loaded);
    assert!(touch("", r#"dlopen("./lib.so", RTLD_NOW); _exit(0)"#, "lib.so").loaded);
    let made = touch(
        "",
        r#"char name[] = "tXXXXXX"; mkstemp(name); rename(name, "new")"#,
        "new",
    );
    assert!(made.written && !made.built_on);
}

#[test]
fn a_program_finds_its_environment_and_descriptors_as_they_would_be() {
    let show =
        r#"for (char **at = environ; *at; at++) puts(*at); printf("%d\n", dup(0)); fflush(stdout)"#;
    for body in [
        format!(r#"{show}; system("env"); {show}"#),
        r#"execle("/usr/bin/env", "env", NULL, (char *[]){"LD_PRELOAD=", "A=b", NULL})"#.into(),
        r#"execle("/usr/bin/env", "env", NULL, (char *[]){"LD_PRELOAD=./lib.so ./lib.so", NULL})"#
            .into(),
    ] {
        assert_eq!(run("", &body).1.doubt, None);
    }
}

#[test]
fn what_cannot_be_seen_leaves_a_doubt() {
    let many = r#"char name[999]; for (int n = 0; n < 99999; n++) { sprintf(name, "%0200d", n); access(name, 0); }"#;
    let daemon = r#"if (!fork()) { close(1); close(2); while (!access("data", 0)) usleep(9999); }"#;
    for (flags, body, doubt) in [
        ("-static", r#"fopen("data", "r")"#, Doubt::OpaqueProgram),
        (
            "",
            r#"fexecve(open("/bin/true", 0), argv, environ)"#,
            Doubt::OpaqueProgram,
        ),
        ("", r#"ftw("dir", (void *)strlen, 1)"#, Doubt::LostSight),
        ("", many, Doubt::Overflow),
        ("", daemon, Doubt::Survivor),
    ] {
        assert_eq!(run(flags, body).1.doubt, Some(doubt), "{body}");
    }
}

#[test]
#[cfg(target_arch = "x86_64")]
fn a_system_call_of_its_own_leaves_a_doubt() {
    let body = r#"long file = 2; __asm__ volatile("mov $2, %%eax; syscall" : "=a"(file) : "D"("data"), "S"(0) : "rcx", "r11")"#;
    assert_eq!(run("", body).1.doubt, Some(Doubt::LostSight));
}

#[test]
#[cfg(target_arch = "x86_64")]
fn a_program_built_for_an_old_libc_is_seen() {
    let body = r#"__asm__(".symver old, __xstat@GLIBC_2.2.5"); struct stat out; printf("%d", old(1, "data", &out))"#;
    assert!(touch("-std=gnu89", body, "data").examined);
}

#[test]
fn the_same_path_again_and_again_fills_nothing() {
    assert!(
        touch(
            "",
            r#"for (int n = 0; n < 500000; n++) access("data", 0)"#,
            "data"
        )
        .examined
    );
}

#[test]
fn a_socket_is_the_network_even_if_nobody_answers() {
    let body = r#"struct sockaddr_un peer = {AF_UNIX, "door"}; connect(socket(AF_UNIX, SOCK_STREAM, 0), &peer, sizeof peer)"#;
    assert!(run("", body).1.used_network);
    assert!(!run("", "").1.used_network);
}
