//! Reading a file into the current makefile, and keeping such files up to date.

use crate::sources::is_dependency_file;
use crate::words::{gnu_words, makepp_words, needs_glob};
use crate::{FileId, Flags, Graph, Purpose, Session, as_path};
use bstr::ByteSlice;
use mkpp_builtins::cause;
use mkpp_parser::{Cursor, Document, Error, Result, Span, Statement, Text, decode};
use mkpp_signatures::{Kind, Stamp, read_whole};
use mkpp_vars::{Known, Layer, protect};
use std::rc::Rc;

const MAX_INCLUDE_DEPTH: usize = 200;
/// So that files which each include the next one twice come to an end.
const MAX_INCLUDES: usize = 2_000_000;
/// So that naming a device by mistake cannot fill the memory.
const MAX_FILE_SIZE: u64 = 1 << 30;
const GNU_INCLUDE_DIRS: [&str; 2] = ["/usr/local/include", "/usr/include"];

/// A makefile, or a file that one includes.
#[derive(Clone, Copy, Debug)]
pub struct Included {
    pub file: FileId,
    pub span: Span,
    pub optional: bool,
    /// As it was when read; `None` if it was missing.
    pub stamp: Option<Stamp>,
}

impl Graph {
    /// The file itself, unless it is missing and an include directory has one of its name.
    fn in_include_dirs(&mut self, file: FileId) -> FileId {
        if self.files.stat(file).is_some() || self.files.path(file).starts_with(b"/") {
            return file;
        }
        let Self { options, files, .. } = self;
        let name = files.path(file);
        let mut dirs = options
            .include_dirs
            .iter()
            .map(Vec::as_slice)
            .chain(GNU_INCLUDE_DIRS.map(str::as_bytes));
        let found = dirs.find_map(|dir| {
            let place = files.file(
                files.start(),
                &[dir.strip_suffix(b"/").unwrap_or(dir), b"/", &name].concat(),
            );
            files.exists(place).then_some(place)
        });
        found.unwrap_or(file)
    }
}

impl Session<'_> {
    /// Reads a makefile that was named or found, not included.
    pub fn read_top_file(&mut self, file: FileId) -> Result<()> {
        self.graph.here().file.get_or_insert(file);
        self.read_file(file, Span::NONE, false)
    }

    /// Notes a makefile that is missing, in case a built-in rule can make it.
    pub fn hope_for(&mut self, file: FileId) -> Result<()> {
        self.read_file(file, Span::NONE, true)
    }

    /// Reads a makefile that came through standard input.
    pub fn read_text(&mut self, name: &[u8], text: Vec<u8>) -> Result<()> {
        let document = self.document(name, text, None, false)?;
        self.read(&document)
    }

    fn document(
        &mut self,
        name: &[u8],
        bytes: Vec<u8>,
        included_mtime: Option<i64>,
        reused: bool,
    ) -> Result<Rc<Document>> {
        let source = self.graph.sources.add(name, included_mtime);
        let text: Rc<[u8]> = decode(bytes, source)?.into();
        self.graph.sources.set_text(source, text.clone());
        let dialect = self.graph.dialect();
        self.graph.loading.recursive |= dialect.is_makepp() && uses_make(&text);
        Ok(Rc::new(Document::file(text, source, dialect, reused)))
    }

    fn read_file(&mut self, file: FileId, span: Span, optional: bool) -> Result<()> {
        self.read_fetched(file, span, optional, None)
    }

    fn read_fetched(
        &mut self,
        file: FileId,
        span: Span,
        optional: bool,
        content: Option<Vec<u8>>,
    ) -> Result<()> {
        let graph = &mut *self.graph;
        let stat = graph
            .files
            .stat(file)
            .filter(|stat| stat.kind != Kind::Dangling);
        if graph.here().included.len() >= MAX_INCLUDES {
            return Err(Error::new(
                span,
                format!("more than {MAX_INCLUDES} files are included"),
            ));
        }
        graph.node(file).flags.add(Flags::MAKEFILE);
        graph.here().included.push(Included {
            file,
            span,
            optional,
            stamp: stat.map(|stat| stat.stamp),
        });
        let Some(stat) = stat else { return Ok(()) };
        let shown = graph.files.name_from(graph.files.start(), file);
        let document = match graph.loading.documents.get(&file) {
            Some((stamp, Some(document))) if *stamp == stat.stamp => document.clone(),
            earlier => {
                // make's includes are mostly read once, and keeping their statements costs more than parsing them.
                let reused = !span.is_none()
                    && (earlier.is_some()
                        || (graph.dialect().is_makepp() && !is_dependency_file(&shown)));
                let bytes = match content.map_or_else(
                    || read_whole(&graph.files.path(file), stat.stamp.size, MAX_FILE_SIZE),
                    Ok,
                ) {
                    Err(_) if optional => return Ok(()),
                    Err(error) => {
                        return Err(Error::new(
                            span,
                            format!("{}: {}", shown.as_bstr(), cause(&error)),
                        ));
                    }
                    Ok(bytes) if bytes.len() as u64 >= MAX_FILE_SIZE => {
                        return Err(Error::new(
                            span,
                            format!("{} is larger than 1 GiB", shown.as_bstr()),
                        ));
                    }
                    Ok(bytes) => bytes,
                };

                let document = self.document(
                    &shown,
                    bytes,
                    (!span.is_none()).then_some(stat.stamp.mtime),
                    reused,
                )?;
                if !is_dependency_file(&shown) {
                    self.graph
                        .loading
                        .documents
                        .insert(file, (stat.stamp, reused.then(|| document.clone())));
                }
                document
            }
        };
        if self.graph.dialect().is_gnu() {
            self.graph.vars.append_word(Known::MAKEFILE_LIST, &shown);
        }
        if self.graph.loading.include_depth >= MAX_INCLUDE_DEPTH {
            return Err(Error::new(
                span,
                format!("includes are nested more than {MAX_INCLUDE_DEPTH} deep"),
            ));
        }
        self.graph.loading.include_depth += 1;
        let done = self.read(&document);
        self.graph.loading.include_depth -= 1;
        done
    }

    pub(super) fn include(&mut self, names: &Text, optional: bool) -> Result<()> {
        if self.graph.options.defer_include && self.graph.loading.include_depth == 1 {
            self.graph
                .here()
                .deferred_includes
                .push((names.clone(), optional));
            return Ok(());
        }
        self.include_now(names, optional)
    }

    pub(crate) fn include_now(&mut self, names: &Text, optional: bool) -> Result<()> {
        let (text, span) = (self.expand(names)?, names.span());
        if self.graph.dialect().is_gnu() {
            return self.include_gnu(&text, span, optional);
        }
        for word in makepp_words(&text) {
            let files = if needs_glob(&word) {
                self.wildcard(&word)?
            } else {
                vec![self.find_include(&protect::plain(&word))?]
            };
            for file in files {
                self.update_include(file, span, optional)?;
                self.read_file(file, span, optional)?;
            }
        }
        Ok(())
    }

    /// Includes files as make does. A missing one is noted, since a later rule may make it.
    pub fn include_gnu(&mut self, text: &[u8], span: Span, optional: bool) -> Result<()> {
        let graph = &mut *self.graph;
        let start = graph.files.start();
        let mut files: Vec<FileId> = Vec::new();
        for word in gnu_words(text) {
            files.extend(
                graph
                    .glob_or_literal(&word)
                    .iter()
                    .map(|name| graph.files.file(start, name)),
            );
        }
        for (&file, fetched) in files.iter().zip(graph.read_files_ahead(&files)) {
            // An earlier file may have run something that has changed this one.
            let content = fetched
                .filter(|fetched| fetched.clock == self.graph.files.clock())
                .map(|fetched| {
                    self.graph
                        .files
                        .offer_stat(file, Some(fetched.stat), fetched.clock);
                    fetched.content
                });
            let file = self.graph.in_include_dirs(file);
            self.read_fetched(file, span, optional, content)?;
        }
        Ok(())
    }

    /// The nearest file of this name at or above the makefile, else one in an `-I` directory.
    fn find_include(&mut self, name: &[u8]) -> Result<FileId> {
        let here = self.graph.dir();
        let mut dirs: Vec<_> = self
            .graph
            .files
            .ancestors(here)
            .take(if name.starts_with(b"/") {
                1
            } else {
                usize::MAX
            })
            .collect();
        let crate::Graph { options, files, .. } = &mut *self.graph;
        dirs.extend(options.include_dirs.iter().map(|dir| files.dir(here, dir)));
        self.settle_foreach_rules()?;
        for dir in dirs {
            for suffix in [&b".makepp"[..], b""] {
                let file = self.graph.files.file(dir, &[name, suffix].concat());
                // Looking upwards must not load the makefiles of the directories on the way.
                let buildable = if dir == here {
                    self.has_rule(file)?
                } else {
                    self.has_known_rule(file)?
                };
                if buildable || (self.graph.is_present(file) && !self.graph.files.is_dir(file)) {
                    return Ok(file);
                }
            }
        }
        Ok(self.graph.files.file(here, name))
    }

    /// Builds an included file if a rule for it is known by now.
    pub(crate) fn update_include(
        &mut self,
        file: FileId,
        span: Span,
        optional: bool,
    ) -> Result<()> {
        self.graph.node(file).flags.add(Flags::MAKEFILE);
        if !self.has_known_rule(file)? {
            return self.graph.fetch_source(file);
        }
        if optional {
            self.driver
                .build(self.graph, &[file], Purpose::Optional)
                .map(drop)
        } else {
            self.build(&[file], span)
        }
    }

    /// Updates the current makefile and its includes. False if one changed, so that it must be read again.
    pub(crate) fn remake_includes(&mut self) -> Result<bool> {
        let included = self.graph.here().included.clone();
        let mut current = true;
        for &Included {
            file,
            span,
            optional,
            stamp,
        } in &included
        {
            if !(span.is_none() && self.graph.options.no_remake_makefiles)
                && self.has_known_rule(file)?
            {
                self.update_include(file, span, optional)?;
                current &= self.graph.files.stat(file).map(|stat| stat.stamp) == stamp;
            }
        }
        for &Included { file, span, .. } in included
            .iter()
            .filter(|one| current && one.stamp.is_none() && !one.optional)
        {
            if !(self.graph.options.dry_run && self.has_known_rule(file)?) {
                return Err(Error::new(
                    span,
                    format!(
                        "{}: No such file or directory",
                        self.graph.files.display(file)
                    ),
                ));
            }
        }
        Ok(current)
    }

    pub(crate) fn read_autoloaded(&mut self, file: FileId, span: Span) -> Result<()> {
        self.update_include(file, span, false)?;
        if !self.graph.files.exists(file) && !self.graph.options.dry_run {
            return Err(Error::new(
                span,
                format!(
                    "{}: No such file or directory",
                    self.graph.files.display(file)
                ),
            ));
        }
        self.read_file(file, span, false)?;
        self.settle_foreach_rules()
    }

    fn is_dumped(&self) -> bool {
        let own = self.graph.files.absolute_dir(self.graph.dir());
        self.graph
            .options
            .dump_makefile
            .as_ref()
            .is_some_and(|(dir, _)| own.strip_suffix(b"/") == Some(dir))
    }

    pub(super) fn dump_line(&mut self, document: &Document, at: Cursor, next: Cursor) {
        let statement = document.statement(at).0;
        let is_include = matches!(&*statement, Statement::Directive { keyword, .. } if keyword.ends_with(b"include"));
        if self.is_dumped()
            && !statement.is_conditional()
            && !is_include
            && !matches!(*statement, Statement::Early)
        {
            let span = document.span(at);
            let marker = format!(
                "# {} \"{}\"\n",
                span.line,
                self.graph.sources.name(span.source).as_bstr()
            );
            let dump = &mut self.graph.loading.dump;
            dump.extend(
                marker
                    .bytes()
                    .chain(document.between(at, next).trim_ascii_end().iter().copied())
                    .chain(*b"\n"),
            );
        }
    }

    pub fn write_dump(&mut self) -> Result<()> {
        let Some((_, path)) = self
            .graph
            .options
            .dump_makefile
            .clone()
            .filter(|_| self.is_dumped())
        else {
            return Ok(());
        };
        let mut text = std::mem::take(&mut self.graph.loading.dump);
        text.extend_from_slice(b"\n# Final values\n");
        self.graph.describe_variables(
            &[Layer::Makefile(
                self.graph.makefile(self.graph.current).scope,
            )],
            &mut text,
        );
        std::fs::write(as_path(&path), text).map_err(|error| {
            Error::plain(format!(
                "cannot write {}: {}",
                path.as_bstr(),
                cause(&error)
            ))
        })
    }
}

fn uses_make(text: &[u8]) -> bool {
    let names_it = |line: &[u8]| line.contains_str("$(MAKE)") || line.contains_str("${MAKE}");
    text.contains_str("MAKE")
        && text
            .lines()
            .any(|line| !line.trim_ascii_start().starts_with(b"#") && names_it(line))
}
