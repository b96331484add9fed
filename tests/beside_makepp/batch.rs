//! Builds many probes in one run of a program, since makepp is slow to start.

use crate::probe::Probe;
use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

/// For each probe, the sorted lines that it logged, or `None` if its goal was not built.
pub(crate) fn build(program: &Path, probes: &[Probe]) -> Vec<Option<String>> {
    let folder = tempfile::TempDir::with_prefix("beside-makepp").unwrap();
    let tree = folder.path();
    let mut makefile = String::new();
    for probe in probes {
        let seed = probe.seed;
        fs::create_dir_all(tree.join(format!("p{seed}/sub"))).unwrap();
        for (name, text) in probe.files() {
            fs::write(tree.join(format!("p{seed}/{name}")), text).unwrap();
        }
        makefile += &format!(
            "load_makefile p{seed}\n$(phony all): done{seed}\ndone{seed}: p{seed}/all\n\t&touch $@\n"
        );
    }
    makefile += "&touch loaded\n";
    fs::write(tree.join("Makeppfile"), makefile).unwrap();

    let environment = probes.iter().filter_map(|probe| probe.environment.as_ref());
    Command::new("timeout")
        .arg("60")
        .arg(program)
        .args(["-r", "-k", "-s", "--no-warn", "--no-log", "all"])
        .args(probes.iter().filter_map(|probe| probe.argument.as_ref()))
        .current_dir(tree)
        .env_clear()
        .env("PATH", "/usr/bin:/bin")
        .envs(environment.filter_map(|word| word.split_once('=')))
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .status()
        .unwrap();

    // One makefile that cannot be read stops them all.
    if !tree.join("loaded").exists() && probes.len() > 1 {
        let halves = probes.chunks(probes.len().div_ceil(2));
        return halves.flat_map(|half| build(program, half)).collect();
    }
    probes.iter().map(|probe| log(tree, probe.seed)).collect()
}

/// The programs build siblings in different orders.
fn log(tree: &Path, seed: u64) -> Option<String> {
    fs::metadata(tree.join(format!("done{seed}"))).ok()?;
    let text = fs::read_to_string(tree.join(format!("p{seed}/.log"))).unwrap_or_default();
    // makepp keeps a blank at the edge of a list, where mkpp strips it.
    let text = [",", "="].iter().fold(text, |text, sign| {
        Vec::from_iter(text.split(sign).map(|part| part.trim_matches(' '))).join(sign)
    });
    let mut lines: Vec<&str> = text.lines().collect();
    lines.sort_unstable();
    Some(lines.join("\n"))
}
