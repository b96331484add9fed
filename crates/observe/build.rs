//! Compiles the library that is preloaded into actions, and the part of it that mkpp calls itself.

use std::env;
use std::path::PathBuf;

const SOURCES: [&str; 6] = [
    "bare.c",
    "log.c",
    "program.c",
    "files.c",
    "exec.c",
    "escapes.c",
];

fn main() {
    println!("cargo::rerun-if-changed=preload");
    let library: PathBuf =
        PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR")).join("preload.so");
    let is = |name: &str, value: &str| {
        env::var(format!("CARGO_CFG_TARGET_{name}")).is_ok_and(|found| found == value)
    };
    let mut build: cc::Build = cc::Build::new();
    build
        .opt_level(2)
        .debug(false)
        .std("gnu11")
        .define("_GNU_SOURCE", None);
    build.clone().file("preload/program.c").compile("program");

    // Elsewhere libc has other entry points, and one that is missed would go unseen.
    if !(is("OS", "linux") && is("ENV", "gnu") && is("POINTER_WIDTH", "64")) {
        std::fs::write(&library, "").expect("OUT_DIR can be written");
        return;
    }
    let status = build
        .get_compiler()
        .to_command()
        .args([
            "-shared",
            "-s",
            "-fvisibility=hidden",
            "-fno-lto",
            "-fno-builtin",
            "-U_FORTIFY_SOURCE",
            "-DPRELOADED",
        ])
        // Every mapping is paid for by every process.
        .args(["-Wl,-z,noseparate-code,-z,norelro,-z,now,--as-needed", "-o"])
        .arg(&library)
        .args(SOURCES.map(|name| format!("preload/{name}")))
        .arg("-ldl")
        .status()
        .expect("the C compiler can be run");
    assert!(status.success(), "the preloaded library did not compile");
}
