//! The text of every makefile read, for errors that quote a line.

use mkpp_parser::{SourceId, Span};
use std::rc::Rc;

struct Source {
    name: Box<[u8]>,
    text: Rc<[u8]>,
    /// When it was last written, if it was included by another.
    included_mtime: Option<i64>,
}

/// Whether a compiler or Kbuild writes makefiles of this name. They are many, and mostly name sources.
pub(crate) fn is_dependency_file(name: &[u8]) -> bool {
    [".d", ".cmd", ".Po", ".Plo"]
        .iter()
        .any(|ending| name.ends_with(ending.as_bytes()))
}

#[derive(Default)]
pub struct Sources(Vec<Source>);

impl Sources {
    /// Reserves a number, so that decoding can report errors. Number 0 is no source.
    pub(crate) fn add(&mut self, name: &[u8], included_mtime: Option<i64>) -> SourceId {
        self.0.push(Source {
            name: name.into(),
            text: Rc::default(),
            included_mtime,
        });
        SourceId(self.0.len() as u32)
    }

    pub(crate) fn set_text(&mut self, source: SourceId, text: Rc<[u8]>) {
        self.0[source.0 as usize - 1].text = text;
    }

    fn get(&self, source: SourceId) -> Option<&Source> {
        self.0.get((source.0 as usize).checked_sub(1)?)
    }

    /// As the user would write it from the starting directory.
    pub fn name(&self, source: SourceId) -> &[u8] {
        self.get(source).map_or(b"<builtin>", |source| &source.name)
    }

    pub fn line(&self, span: Span) -> Option<&[u8]> {
        self.get(span.source)?
            .text
            .split(|&byte| byte == b'\n')
            .nth((span.line as usize).checked_sub(1)?)
    }

    /// `file:line`.
    pub fn place(&self, span: Span) -> String {
        let name = String::from_utf8_lossy(self.name(span.source));
        if span.is_none() {
            name.into_owned()
        } else {
            format!("{name}:{}", span.line)
        }
    }

    pub fn included_mtime(&self, source: SourceId) -> Option<i64> {
        self.get(source)?.included_mtime
    }
}
