//! The text of every makefile read, for errors that quote a line.

use crate::depfile;
use crate::files::as_path;
use mkpp_parser::{Result, SourceId, Span, decode};
use std::cell::OnceCell;
use std::rc::Rc;

struct Source {
    name: Box<[u8]>,
    /// That of a list of names is read only if a line is to be quoted.
    text: OnceCell<Rc<[u8]>>,
    /// When it was last written, if it was included by another.
    included_mtime: Option<i64>,
    has_recipes: bool,
    is_from_compiler: OnceCell<bool>,
}

impl Source {
    fn kept_text(&self) -> &[u8] {
        match self.text.get() {
            Some(text) if self.is_from_compiler.get() != Some(&true) => text,
            _ => &[],
        }
    }

    fn text(&self) -> &[u8] {
        self.text.get_or_init(|| {
            let is_list = self.is_from_compiler.get() == Some(&true);
            let read = is_list.then(|| std::fs::read(as_path(&self.name)).ok());
            read.flatten().unwrap_or_default().into()
        })
    }
}

#[derive(Default)]
pub struct Sources(Vec<Source>);

impl Sources {
    /// Decodes and keeps a file's text. Number 0 is no source.
    pub(crate) fn add(
        &mut self,
        name: &[u8],
        bytes: Vec<u8>,
        included_mtime: Option<i64>,
    ) -> Result<(SourceId, Rc<[u8]>)> {
        // The number comes first, so that decoding can report errors.
        let index = self.0.len();
        self.0.push(Source {
            name: name.into(),
            text: OnceCell::new(),
            included_mtime,
            has_recipes: false,
            is_from_compiler: OnceCell::new(),
        });
        let source = SourceId(index as u32 + 1);
        let text: Rc<[u8]> = decode(bytes, source)?.into();
        self.0[index].text = text.clone().into();
        Ok((source, text))
    }

    /// Adds a compiler's list of names, which lies at `name`.
    pub(crate) fn add_list(&mut self, name: &[u8], mtime: i64) -> SourceId {
        self.0.push(Source {
            name: name.into(),
            text: OnceCell::new(),
            included_mtime: Some(mtime),
            has_recipes: false,
            is_from_compiler: true.into(),
        });
        SourceId(self.0.len() as u32)
    }

    pub(crate) fn note_recipe(&mut self, source: SourceId) {
        if let Some(source) = (source.0 as usize)
            .checked_sub(1)
            .and_then(|index| self.0.get_mut(index))
        {
            source.has_recipes = true;
        }
    }

    /// Whether it was included and gave no recipe, like the files in which compilers list what they
    /// have read. Those are many, are read once, and mostly name sources.
    pub(crate) fn is_dependency_file(&self, source: SourceId) -> bool {
        self.get(source)
            .is_some_and(|source| source.included_mtime.is_some() && !source.has_recipes)
    }

    /// Whether it is a dependency file, and has the very form that compilers give those.
    pub(crate) fn is_from_compiler(&self, source: SourceId) -> bool {
        self.is_dependency_file(source)
            && self.get(source).is_some_and(|source| {
                *source
                    .is_from_compiler
                    .get_or_init(|| depfile::is_from_compiler(source.kept_text()))
            })
    }

    /// How many have been read.
    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// The name and text of each makefile that may set a variable or give a recipe.
    pub fn substantial(&self) -> impl Iterator<Item = (&[u8], &[u8])> {
        let all = self.0.iter().filter(|source| {
            source.included_mtime.is_none()
                || source.has_recipes
                || source.kept_text().contains(&b'=')
        });
        all.map(|source| (&*source.name, source.kept_text()))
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
            .text()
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dependency_file_is_known_by_what_it_holds() {
        let mut sources = Sources::default();
        let [top, list, rules] =
            [None, Some(1), Some(1)].map(|mtime| sources.add(b"any", Vec::new(), mtime).unwrap().0);
        sources.note_recipe(rules);
        assert_eq!(
            [top, list, rules].map(|source| sources.is_dependency_file(source)),
            [false, true, false]
        );
    }
}
