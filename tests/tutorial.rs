//! Follows `docs/tutorial.md`: writes each block that has `file=NAME`, and runs each `console` block.

use std::path::Path;
use std::process::Command;

const TUTORIAL: &str = include_str!("../docs/tutorial.md");

/// What a shell in `dir` prints, errors included, with mkpp first in its search path.
fn run(dir: &Path, command: &str) -> String {
    let programs: &Path = Path::new(env!("CARGO_BIN_EXE_mkpp")).parent().unwrap();
    let output = Command::new("/bin/sh")
        .args(["-c", &format!("exec 2>&1; {command}")])
        .current_dir(dir)
        .env_clear()
        .env("PATH", format!("{}:/usr/bin:/bin", programs.display()))
        .env("LC_ALL", "C")
        .output()
        .unwrap();
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn the_tutorial_prints_what_it_shows() {
    let dir = tempfile::tempdir().unwrap();
    let mut commands: usize = 0;
    for block in TUTORIAL.split("```").skip(1).step_by(2) {
        let (kind, body) = block.split_once('\n').unwrap();
        if let Some((_, name)) = kind.split_once(" file=") {
            std::fs::write(dir.path().join(name), body).unwrap();
            continue;
        }
        assert_eq!(
            kind, "console",
            "a block that is neither a file nor a session would go unchecked"
        );
        for exchange in format!("\n{body}").split("\n$ ").skip(1) {
            let (command, shown) = exchange.split_once('\n').unwrap_or((exchange, ""));
            assert_eq!(
                run(dir.path(), command).trim_end(),
                shown.trim_end(),
                "$ {command}"
            );
            commands += 1;
        }
    }
    assert!(commands > 0, "the tutorial has no commands");
}
