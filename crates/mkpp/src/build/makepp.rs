//! Loading in the makepp dialect.

use super::Loader;
use crate::cli::Invocation;
use mkpp_graph::{DirId, FileId, MakefileId};
use mkpp_parser::{Error, Result, Span};
use mkpp_vars::Layer;
use mkpp_vars::protect::protect;

pub(super) fn predefine(invocation: &mut Invocation) {
    // A sub-make gets the assignments as arguments, since makepp keeps them out of the environment.
    let mut command = Vec::new();
    let own = [
        invocation.program.command(&invocation.origin),
        b"--dialect=makepp".to_vec(),
        b"--no-summary".to_vec(),
    ];
    for word in own.iter().chain(&invocation.graph.assignments) {
        command.extend((!command.is_empty()).then_some(b' '));
        protect(word, &mut command);
    }
    invocation.graph.predefined.extend([
        ("MAKE", command),
        ("MAKEPP_VERSION", env!("CARGO_PKG_VERSION").into()),
    ]);
}

impl Loader<'_, '_, '_> {
    pub(super) fn load_makepp(&mut self) -> Result<MakefileId> {
        let jobs = self.configure_scheduler()?;
        let flags = self.invocation.makeflags(Some(&jobs));
        self.graph.set_environment(b"MAKEFLAGS", Some(&flags));
        if self.invocation.variable("MAKEPPFLAGS").is_some() {
            self.graph.set_environment(b"MAKEPPFLAGS", Some(&flags));
        }
        if self.invocation.graph.isolated_recursion {
            self.graph.set_environment(
                b"_MAKEPPFLAGS",
                Some(&bstr::join(" ", self.invocation.own_flags())),
            );
        }
        let invocation = &*self.invocation;
        self.graph
            .with(self.scheduler)
            .within(MakefileId::default(), |session| {
                session.assign_typed(&invocation.graph.assignments, Layer::CommandLine)
            })?;
        for path in self.invocation.preloaded.clone() {
            let (dir, files) = self.named_makefile(None, &path)?;
            self.graph.with(self.scheduler).load(dir, &files, &[])?;
        }
        let mut named: Vec<(DirId, Vec<FileId>)> = Vec::new();
        for makefile in self.invocation.makefiles.clone() {
            let (dir, files) = self.named_makefile(Some(&makefile.dir), &makefile.path())?;
            match named.iter_mut().find(|(other, _)| *other == dir) {
                Some((_, earlier)) => earlier.extend(files),
                None => named.push((dir, files)),
            }
        }
        if named.is_empty() {
            named.push((self.graph.files.start(), Vec::new()));
        }
        self.graph.options.preamble = bstr::join("\n", &self.invocation.evaluated);
        let loaded: Result<Vec<MakefileId>> = named
            .iter()
            .map(|(dir, files)| self.graph.with(self.scheduler).load(*dir, files, &[]))
            .collect();
        Ok(loaded?[0])
    }

    /// The directory that a named makefile's rules belong to, and the file unless `path` is a directory.
    fn named_makefile(&mut self, dir: Option<&[u8]>, path: &[u8]) -> Result<(DirId, Vec<FileId>)> {
        let graph = &mut *self.graph;
        let start = graph.files.start();
        let file = graph.files.file(start, path);
        if let Some(text) = self
            .invocation
            .standard_input
            .clone()
            .filter(|_| path.ends_with(b"/-"))
        {
            graph.options.standard_input = Some((file, text));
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
}
