//! Random edits of a project with modules, built by the real compilers and held to a clean build.
//!
//! `MKPP_MODULES_EDITS` sets the number of edits for each compiler, `MKPP_MODULES_SEED` the first
//! seed, and `MKPP_MODULES_BINARY` the program to test. `tests/README.md` describes the method.

mod project;
mod tree;

use libtest_mimic::{Arguments, Failed, Trial};
use project::{Language, Project};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use tree::{Makefiles, Tree};

/// After this many the next seed starts a new project.
const EDITS_PER_PROJECT: u64 = 12;

/// Each with the options that it needs.
const COMPILERS: [(&str, &str, Language); 4] = [
    ("gfortran", "", Language::Fortran),
    ("g++", "-std=c++20 -fmodules-ts", Language::Cpp),
    ("clang++", "-std=c++20", Language::Cpp),
    ("clang++-16", "-std=c++20", Language::Cpp),
];

fn main() -> ExitCode {
    // CI installs everything, so there a missing program is a fault, not a reason to skip.
    let is_required = std::env::var_os("MKPP_REQUIRE_NEEDS").is_some();
    let trials = COMPILERS.map(|(compiler, options, language)| {
        let is_there = Path::new("/usr/bin").join(compiler).exists();
        Trial::test(compiler, move || check(compiler, options, language))
            .with_ignored_flag(!is_required && !is_there)
    });
    libtest_mimic::run(&Arguments::from_args(), trials.into()).exit_code()
}

fn setting(name: &str) -> Option<u64> {
    let number = std::env::var(name).ok()?.parse();
    Some(number.unwrap_or_else(|_| panic!("{name} must be a number")))
}

fn check(compiler: &str, options: &str, language: Language) -> Result<(), Failed> {
    let mkpp = std::env::var_os("MKPP_MODULES_BINARY")
        .map_or(env!("CARGO_BIN_EXE_mkpp").into(), PathBuf::from);
    let projects = setting("MKPP_MODULES_EDITS").map_or(2, |n| n.div_ceil(EDITS_PER_PROJECT));
    let first = setting("MKPP_MODULES_SEED").unwrap_or(1);
    for seed in first..first + projects {
        let makefiles = [Makefiles::One, Makefiles::OnePerDirectory][(seed % 2) as usize];
        let new_tree = || Tree::new(&mkpp, compiler, options, language, makefiles);
        let mut history = Vec::new();
        play(seed, language, new_tree, &mut history)
            .map_err(|fault| format!("MKPP_MODULES_SEED={seed}: {history:#?}\n{fault}"))?;
    }
    Ok(())
}

fn play<'a>(
    seed: u64,
    language: Language,
    new_tree: impl Fn() -> Tree<'a>,
    history: &mut Vec<String>,
) -> Result<(), String> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let (mut project, tree) = (Project::new(&mut rng), new_tree());
    let mut last_good = project.clone();
    for _ in 0..EDITS_PER_PROJECT {
        let mut flags = vec![["-j1", "-j2"][rng.usize(..2)]];
        for flag in ["-k", "--no-observe", "--build-cache=store"] {
            flags.extend((rng.u8(..3) == 0).then_some(flag));
        }
        history.push(format!("mkpp {}", flags.join(" ")));
        tree.write(&project.sources(language));
        tree.check(&flags, project.result())?;
        if project.result().is_some() {
            tree.check_settled(&flags)?;
            last_good = project.clone();
        } else if rng.u8(..4) > 0 {
            project = last_good.clone();
            history.push("back to the last project that could be built".into());
        }
        history.push(match rng.u8(..6) {
            0 => tree.delete_module_file(&mut rng),
            _ => project.edit(&mut rng),
        });
    }
    // This shows that the expected results are those of a clean build.
    let clean = new_tree();
    clean.write(&project.sources(language));
    clean.check(&[], project.result())
}
