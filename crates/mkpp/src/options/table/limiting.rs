//! The parts of a tree that a run may build or read.

use super::setters::set;
use crate::options::row::Row;
use crate::options::row::Value::{None as Flag, Path};

pub(super) const ROWS: &[Row] = &[
    Row::new(
        "",
        "dont-build",
        Path("PATH"),
        "Take what is at or below PATH as it is",
        |invocation, path| {
            invocation.graph.build.set(path, false);
            Ok(())
        },
    )
    .inherited(),
    Row::new(
        "",
        "do-build",
        Path("PATH"),
        "Make an exception to --dont-build",
        |invocation, path| {
            invocation.graph.build.set(path, true);
            Ok(())
        },
    )
    .inherited(),
    Row::new(
        "",
        "dont-read",
        Path("PATH"),
        "Fail rather than depend on what is at or below PATH",
        |invocation, path| {
            invocation.graph.read.set(path, false);
            Ok(())
        },
    )
    .inherited(),
    Row::new(
        "",
        "do-read",
        Path("PATH"),
        "Make an exception to --dont-read",
        |invocation, path| {
            invocation.graph.read.set(path, true);
            Ok(())
        },
    )
    .inherited(),
    Row::new(
        "",
        "sandbox in-sandbox inside-sandbox",
        Path("PATH"),
        "Fail rather than build outside PATH",
        |invocation, path| {
            invocation.run.sandbox.set(path, true);
            Ok(())
        },
    )
    .inherited(),
    Row::new(
        "",
        "out-of-sandbox",
        Path("PATH"),
        "Fail rather than build at or below PATH",
        |invocation, path| {
            invocation.run.sandbox.set(path, false);
            Ok(())
        },
    )
    .inherited(),
    Row::new(
        "",
        "sandbox-warn sandbox-warning",
        Flag,
        "Only warn of those failures",
        |invocation, _| set(&mut invocation.run.sandbox_warn, true),
    )
    .inherited(),
    Row::new(
        "",
        "virtual-sandbox",
        Flag,
        "Write records only for what this run builds",
        |invocation, _| set(&mut invocation.run.virtual_sandbox, true),
    )
    .inherited(),
];
