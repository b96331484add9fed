//! What counts as out of date.

use super::setters::{push, set};
use crate::options::invocation::Invocation;
use crate::options::refusal::Refusal;
use crate::options::row::Value::{None as Flag, Text};
use crate::options::row::{Applied, Row};
use mkpp_parser::Dialect;
use mkpp_signatures::{BuildCheck, Method};

pub(super) const ROWS: &[Row] = &[
    Row::new(
        "B",
        "always-make",
        Flag,
        "Build every target",
        |invocation, _| set(&mut invocation.run.always, true),
    )
    .in_makeflags(),
    Row::new(
        "W",
        "assume-new new-file what-if",
        Text("FILE"),
        "Act as if FILE had changed",
        |invocation, file| {
            let file = invocation.file_name(file);
            push(&mut invocation.run.assume_new, file)
        },
    ),
    Row::new(
        "o",
        "assume-old old-file",
        Text("FILE"),
        "Act as if FILE had not changed",
        |invocation, file| {
            let file = invocation.file_name(file);
            push(&mut invocation.run.assume_old, file)
        },
    ),
    Row::new(
        "",
        "build-check build-check-method",
        Text("METHOD"),
        "What counts as a change: exact_match, target_newer, ...",
        build_check,
    )
    .inherited(),
    Row::new(
        "m",
        "signature signature-method",
        Text("METHOD"),
        "How files are signed: md5, plain, C, ...",
        |invocation, name| signature(invocation, name, Reach::Default),
    )
    .short_in(Dialect::Makepp)
    .inherited(),
    Row::new(
        "",
        "override-signature override-signature-method",
        Text("METHOD"),
        "Like --signature, for compilations too",
        |invocation, name| signature(invocation, name, Reach::Everything),
    )
    .inherited(),
    Row::new("bm", "", Flag, "Ignored, as make ignores them", |_, _| {
        Ok(())
    })
    .short_in(Dialect::Gnu),
    Row::new(
        "L",
        "check-symlink-times",
        Flag,
        "Count a link's own date too",
        |invocation, _| set(&mut invocation.run.check_symlink_times, true),
    )
    .in_makeflags(),
    Row::new(
        "",
        "rm-stale remove-stale remove-stale-files",
        Flag,
        "Remove generated files that have lost their rule",
        |invocation, _| set(&mut invocation.graph.remove_stale, true),
    )
    .inherited(),
    Row::new(
        "",
        "no-observe",
        Flag,
        "Do not watch what actions read, so that dates decide for all but known commands",
        |invocation, _| set(&mut invocation.no_observe, true),
    )
    .inherited(),
    Row::new(
        "",
        "force-rescan",
        Flag,
        "Scan every command again",
        |invocation, _| set(&mut invocation.run.force_rescan, true),
    )
    .inherited(),
    Row::new(
        "",
        "no-cache-scaninfos",
        Flag,
        "Make the next run scan again",
        |invocation, _| set(&mut invocation.run.forget_scans, true),
    )
    .inherited(),
    Row::new(
        "",
        "no-path-executable-dependencies no-path-exe-dep",
        Flag,
        "Do not depend on programs found through PATH",
        |invocation, _| set(&mut invocation.run.no_path_programs, true),
    )
    .inherited(),
    Row::new(
        "",
        "final-rules-only",
        Flag,
        "Ignore the dependencies of targets that are files",
        |invocation, _| set(&mut invocation.run.final_rules_only, true),
    ),
    Row::new(
        "",
        "gullible",
        Flag,
        "Do not complain when a rule leaves its target missing",
        |invocation, _| set(&mut invocation.run.gullible, true),
    )
    .inherited(),
];

/// The files that a signature method is for.
#[derive(PartialEq, Eq)]
enum Reach {
    /// Those that have no method of their own, as a compilation's sources have.
    Default,
    Everything,
}

fn signature(invocation: &mut Invocation, name: &[u8], reach: Reach) -> Applied {
    // Old command lines give the build check this way.
    if BuildCheck::parse(name).is_ok() {
        return build_check(invocation, name);
    }
    invocation.graph.override_signature = reach == Reach::Everything;
    let method = Method::parse(name);
    invocation.perl_signature = perl_class(&method, "Signature", name)?;
    set(&mut invocation.graph.signature, method.ok())
}

fn build_check(invocation: &mut Invocation, name: &[u8]) -> Applied {
    let check = BuildCheck::parse(name);
    invocation.perl_check = perl_class(&check, "BuildCheck", name)?;
    set(
        &mut invocation.graph.build_check,
        Some(check.unwrap_or_default()),
    )
}

/// A name that is not built in must be that of a module along `PERL5LIB`, since no makefile has been read.
fn perl_class<T>(
    built_in: &Result<T, String>,
    kind: &str,
    name: &[u8],
) -> Result<Option<String>, Refusal> {
    let Err(unknown) = built_in else {
        return Ok(None);
    };
    let name = String::from_utf8_lossy(name).replace('-', "_");
    let module = format!("Mpp/{kind}/{name}.pm");
    let library = std::env::var_os("PERL5LIB").unwrap_or_default();
    if std::env::split_paths(&library).any(|dir| dir.join(&module).is_file()) {
        Ok(Some(name))
    } else {
        Err(Refusal::request(unknown.clone()))
    }
}
