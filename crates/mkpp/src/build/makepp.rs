//! Loading in the makepp dialect.

use super::handover::{FIRST_WORDS, footing};
use super::loader::Loader;
use crate::options::invocation::Invocation;
use mkpp_graph::{DirId, FileId, Graph, MakefileId};
use mkpp_parser::{Error, Result, Span};
use mkpp_vars::Layer;
use mkpp_vars::protect::protect;

/// The value of `$(MAKE)`. A sub-make gets the assignments as arguments, since makepp keeps them out of
/// the environment.
pub(super) fn make_command(invocation: &Invocation) -> Vec<u8> {
    let mut command = Vec::new();
    protect(
        &invocation.program.command(&invocation.origin),
        &mut command,
    );
    for word in FIRST_WORDS
        .map(Vec::from)
        .iter()
        .chain(&invocation.graph.assignments)
    {
        command.push(b' ');
        protect(word, &mut command);
    }
    command
}

pub(super) fn predefine(invocation: &mut Invocation) {
    let command = make_command(invocation);
    invocation.graph.predefined.extend([
        ("MAKE", command),
        ("MAKEPP_VERSION", env!("CARGO_PKG_VERSION").into()),
    ]);
}

pub(super) fn load(loader: &mut Loader) -> Result<MakefileId> {
    let jobs = loader.configure()?;
    let Loader {
        graph,
        scheduler,
        invocation,
        ..
    } = loader;
    if let Some(footing) = footing(invocation) {
        scheduler.admit_sub_makes(footing);
    }
    let flags = invocation.makeflags(Some(&jobs));
    graph.set_environment(b"MAKEFLAGS", Some(&flags));
    if invocation.variable("MAKEPPFLAGS").is_some() {
        graph.set_environment(b"MAKEPPFLAGS", Some(&flags));
    }
    if invocation.graph.isolated_recursion {
        graph.set_environment(
            b"_MAKEPPFLAGS",
            Some(&bstr::join(" ", invocation.mkpp_flags())),
        );
    }
    let input = invocation.standard_input.as_deref();
    graph
        .with(*scheduler)
        .within(MakefileId::default(), |session| {
            session.assign_typed(&invocation.graph.assignments, Layer::CommandLine)
        })?;
    for path in &invocation.preloaded {
        let (dir, files) = named_makefile(graph, input, None, path)?;
        graph.with(*scheduler).load(dir, &files, &[])?;
    }
    let mut named: Vec<(DirId, Vec<FileId>)> = Vec::new();
    for makefile in &invocation.makefiles {
        let (dir, files) = named_makefile(graph, input, Some(&makefile.dir), &makefile.path())?;
        match named.iter_mut().find(|(other, _)| *other == dir) {
            Some((_, earlier)) => earlier.extend(files),
            None => named.push((dir, files)),
        }
    }
    if named.is_empty() {
        named.push((graph.files.start(), Vec::new()));
    }
    graph.options.preamble = bstr::join("\n", &invocation.evaluated);
    let loaded: Result<Vec<MakefileId>> = named
        .iter()
        .map(|(dir, files)| graph.with(*scheduler).load(*dir, files, &[]))
        .collect();
    Ok(loaded?[0])
}

/// The directory that a named makefile's rules belong to, and the file unless `path` is a
/// directory.
fn named_makefile(
    graph: &mut Graph,
    standard_input: Option<&[u8]>,
    dir: Option<&[u8]>,
    path: &[u8],
) -> Result<(DirId, Vec<FileId>)> {
    let start = graph.files.start();
    let file = graph.files.file(start, path);
    if let Some(text) = standard_input
        && path.ends_with(b"/-")
    {
        graph.options.standard_input = Some((file, text.to_vec()));
    } else if graph.is_directory(file) {
        return Ok((graph.files.dir(start, path), Vec::new()));
    } else if !graph.is_present(file) {
        return Err(Error::new(
            Span::NONE,
            format!("{}: No such file or directory", graph.files.display(file)),
        ));
    }
    Ok((
        dir.map_or(graph.files.dir_of(file), |dir| graph.files.dir(start, dir)),
        vec![file],
    ))
}
