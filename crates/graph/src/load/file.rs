//! Reading one file into the current makefile.

use super::list::{self, Listed};
use super::reader::read;
use super::state::LoadHost;
use crate::context::Parts;
use crate::depfile;
use crate::files::FileId;
use crate::model::{Flags, Included, Presence};
use bstr::ByteSlice;
use mkpp_builtins::cause;
use mkpp_parser::{Document, Error, Result, SourceId, Span};
use mkpp_signatures::{Kind, read_whole};
use mkpp_vars::Known;
use std::io::ErrorKind;
use std::rc::Rc;

/// make keeps each of them open, so the usual limit on open files stops it before this.
const MAX_INCLUDE_DEPTH: usize = 1024;

/// So that files which each include the next one twice come to an end.
const MAX_INCLUDES: usize = 2_000_000;

/// So that naming a device by mistake cannot fill the memory.
const MAX_FILE_SIZE: u64 = 1 << 30;

/// Reads a makefile that was named or found, not included.
pub(crate) fn read_top_file(cx: &mut impl LoadHost, file: FileId) -> Result<()> {
    cx.here_mut().file.get_or_insert(file);
    read_file(cx, file, Span::NONE, Presence::Required)
}

/// Reads a makefile that came through standard input.
pub(crate) fn read_text(cx: &mut impl LoadHost, name: &[u8], text: Vec<u8>) -> Result<()> {
    cx.parts().consulted.untracked_looks += 1;
    let (source, text) = add_source(cx, name, text, None)?;
    let document = Document::file(text, source, cx.syntax(), false);
    read_nested(cx, &document, name, Span::NONE)
}

/// A missing file is only noted, since a later rule may make it. `span` is that of its `include`.
pub(crate) fn read_file(
    cx: &mut impl LoadHost,
    file: FileId,
    span: Span,
    presence: Presence,
) -> Result<()> {
    read_fetched(
        cx,
        Wanted {
            named: file,
            found: file,
            span,
            presence,
        },
        None,
    )
}

/// A file to read, and the `include` that asks for it.
pub(super) struct Wanted {
    pub(super) named: FileId,
    /// It may lie in an include directory.
    pub(super) found: FileId,
    pub(super) span: Span,
    pub(super) presence: Presence,
}

/// Like [`read_file`], with the file's content if that has been read ahead.
pub(super) fn read_fetched(
    cx: &mut impl LoadHost,
    wanted: Wanted,
    content: Option<Vec<u8>>,
) -> Result<()> {
    let Wanted {
        named,
        found: file,
        span,
        presence,
    } = wanted;
    let optional = presence == Presence::Optional;
    let Parts { files, model, .. } = cx.parts();
    let stamp = files
        .stat(file)
        .filter(|stat| stat.kind != Kind::Dangling)
        .map(|stat| stat.stamp);
    if model.makefiles.here().included.len() >= MAX_INCLUDES {
        return Err(Error::new(
            span,
            format!("more than {MAX_INCLUDES} files are included"),
        ));
    }
    model.nodes.add_flag(file, Flags::MAKEFILE);
    model.makefiles.here_mut().included.push(Included {
        file,
        span,
        optional,
        stamp,
    });
    let Some(stamp) = stamp else { return Ok(()) };
    let shown = files.name_from(files.start(), file);
    let is_included = !span.is_none();
    let listed = (is_included && named == file && list::is_possible(cx)).then_some(Listed {
        file,
        stamp,
        name: &shown,
    });
    if listed
        .as_ref()
        .is_some_and(|listed| list::recall(cx, listed))
    {
        return Ok(());
    }
    let read_before = match cx.reading().documents.get(&file) {
        Some(Some((then, document))) if *then == stamp => {
            let document = document.clone();
            return read_nested(cx, &document, &shown, span);
        }
        earlier => earlier.is_some(),
    };
    let bytes = match content.map_or_else(
        || read_whole(&cx.files().path(file), stamp.size, MAX_FILE_SIZE),
        Ok,
    ) {
        Err(error) if optional && error.kind() != ErrorKind::IsADirectory => {
            cx.parts().consulted.untracked_looks += 1;
            return Ok(());
        }
        Err(error) => {
            let has_no_place = cx.options().as_make && error.kind() == ErrorKind::IsADirectory;
            return Err(Error::new(
                if has_no_place { Span::NOWHERE } else { span },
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
    if listed.is_some_and(|listed| list::read(cx, &listed, &bytes)) {
        return Ok(());
    }
    let bytes = if is_included && !cx.options().as_make {
        depfile::with_escaped_colons(&bytes).unwrap_or(bytes)
    } else {
        bytes
    };
    // make's messages call it what the `include` does.
    let written = (named != file && cx.options().as_make).then(|| cx.files().path(named));
    let (source, text) = add_source(
        cx,
        written.as_ref().unwrap_or(&shown),
        bytes,
        is_included.then_some(stamp.mtime),
    )?;
    // Keeping a file's statements costs more than parsing them once.
    let kept = is_included && (read_before || cx.policy().shares_includes);
    let document = Rc::new(Document::file(text, source, cx.syntax(), kept));
    cx.reading()
        .documents
        .insert(file, kept.then(|| (stamp, document.clone())));
    let done = read_nested(cx, &document, &shown, span);
    if kept && !read_before && cx.parts().sources.is_dependency_file(source) {
        cx.reading().documents.insert(file, None);
    }
    done
}

fn read_nested(cx: &mut impl LoadHost, document: &Document, name: &[u8], span: Span) -> Result<()> {
    let dir = cx.dir();
    let Parts {
        files, consulted, ..
    } = cx.parts();
    consulted.take_in(name);
    consulted.take_in(files.prefix(dir));
    if cx.policy().lists_makefiles {
        cx.vars().append_word(Known::MAKEFILE_LIST, name);
    }
    if cx.reading().include_depth >= MAX_INCLUDE_DEPTH {
        return Err(Error::new(
            span,
            format!("includes are nested more than {MAX_INCLUDE_DEPTH} deep"),
        ));
    }
    cx.reading().include_depth += 1;
    let done = stacker::maybe_grow(256 << 10, 2 << 20, || read(cx, document));
    cx.reading().include_depth -= 1;
    done
}

fn add_source(
    cx: &mut impl LoadHost,
    name: &[u8],
    bytes: Vec<u8>,
    included_mtime: Option<i64>,
) -> Result<(SourceId, Rc<[u8]>)> {
    cx.parts().consulted.take_in(&bytes);
    let (source, text) = cx.parts().sources.add(name, bytes, included_mtime)?;
    if cx.policy().loads_on_demand && uses_make(&text) {
        cx.makepp_mut().note_recursion();
    }
    Ok((source, text))
}

fn uses_make(text: &[u8]) -> bool {
    let names_it = |line: &[u8]| line.contains_str("$(MAKE)") || line.contains_str("${MAKE}");
    text.contains_str("MAKE")
        && text
            .lines()
            .any(|line| !line.trim_ascii_start().starts_with(b"#") && names_it(line))
}
