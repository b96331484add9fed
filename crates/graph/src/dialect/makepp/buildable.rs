//! The names that a wildcard could match: those on disk, and those that a pattern rule might make.

use super::catalogue::{RULES, built_in_order, built_ins_of};
use super::state::{MakeppHost, visit};
use crate::context::Parts;
use crate::files::{DirId, FileId, Level, PathWildcard, split_name};
use crate::model::{BuiltIns, PathPattern};
use mkpp_parser::Result;
use mkpp_vars::pattern::Pattern;
use mkpp_vars::protect::protect;
use rustc_hash::FxHashSet;

/// A rule seen as a way from one form of name to another.
struct Derivation {
    order: u32,
    target: PathPattern,
    source: PathPattern,
    subdirs: bool,
}

impl Derivation {
    /// A wildcard for its sources, from where their pattern starts.
    fn sources(&self) -> PathWildcard {
        let Pattern { prefix, suffix } = &self.source.pattern;
        let mut text = Vec::new();
        if self.subdirs {
            text.extend_from_slice(b"**/")
        } else {
            protect(prefix, &mut text)
        }
        text.push(b'*');
        protect(suffix.as_deref().unwrap_or_default(), &mut text);
        PathWildcard::relative(&text)
    }
}

/// Every name that matches and that a file has or a rule might make. Nothing is checked yet.
pub(super) fn candidates(
    cx: &mut impl MakeppHost,
    base: DirId,
    wildcard: &PathWildcard,
) -> Result<Vec<FileId>> {
    Walk {
        cx,
        tried: FxHashSet::default(),
    }
    .candidates(base, wildcard)
}

struct Walk<'a, H> {
    cx: &'a mut H,
    /// The rules whose targets have already been named in a directory.
    tried: FxHashSet<(DirId, u32)>,
}

impl<H: MakeppHost> Walk<'_, H> {
    fn candidates(&mut self, base: DirId, wildcard: &PathWildcard) -> Result<Vec<FileId>> {
        let Some((last, levels)) = wildcard.levels().split_last() else {
            return Ok(Vec::new());
        };
        let mut dirs = vec![base];
        for level in levels {
            let mut next = Vec::new();
            for dir in dirs {
                match level {
                    Level::AnyDirs => next.extend(directories_below(self.cx, dir)?),
                    Level::Literal(name) => next.push(self.cx.files_mut().dir(dir, name)),
                    Level::Name(..) => next.extend(subdirs(self.cx, dir, level)),
                }
            }
            dirs = next;
        }
        let mut found = Vec::new();
        for dir in dirs {
            visit(self.cx, dir)?;
            let Parts {
                files, consulted, ..
            } = self.cx.parts();
            consulted.list(files, dir, last);
            self.name_buildable(dir, last)?;
            let files = self.cx.files();
            found.extend(
                files
                    .children(dir)
                    .iter()
                    .copied()
                    .filter(|&file| last.matches(files.name(file))),
            );
        }
        Ok(found)
    }

    /// Enters in `dir` the names that pattern rules might make and that `level` might match.
    fn name_buildable(&mut self, dir: DirId, level: &Level) -> Result<()> {
        for derivation in self.derivations(dir, level)? {
            let Derivation {
                order,
                target,
                source,
                ..
            } = &derivation;
            let ending = split_name(target.pattern.suffix.as_deref().unwrap_or_default()).1;
            if !level.may_end_with(ending) || !self.tried.insert((target.base, *order)) {
                continue;
            }
            let mut name = Vec::new();
            for file in self.candidates(source.base, &derivation.sources())? {
                let files = self.cx.files_mut();
                let path = files
                    .below(source.base, files.dir_of(file), files.name(file))
                    .unwrap_or_default();
                if let Some(stem) = source.pattern.stem(&path) {
                    name.clear();
                    target.pattern.append(stem, &mut name);
                    files.file(target.base, &name);
                }
            }
        }
        Ok(())
    }

    /// The pattern rules that reach `dir`, and the built-in ones that they do not replace.
    fn derivations(&mut self, dir: DirId, level: &Level) -> Result<Vec<Derivation>> {
        let cx = &mut *self.cx;
        let rules = &cx.makepp().rules;
        let targets = rules
            .bases(cx.files(), dir)
            .flat_map(|base| rules.starting_in(base));
        let mut all: Vec<Derivation> = targets
            .filter_map(|target| {
                Some(Derivation {
                    order: target.rule.order,
                    source: target.rule.source.clone()?,
                    target: target.path().clone(),
                    subdirs: target.rule.subdirs,
                })
            })
            .collect();
        let ends = |path: &PathPattern, ending: &str| {
            path.base == dir
                && path.pattern.prefix.is_empty()
                && path.pattern.suffix.as_deref() == Some(ending.as_bytes())
        };
        for (row, &(target, source, _)) in RULES.iter().enumerate() {
            if !target.is_empty()
                && level.may_end_with(target.as_bytes())
                && !all
                    .iter()
                    .any(|other| ends(&other.target, target) && ends(&other.source, source))
                && cx.makepp().rules.may_have(cx.files(), dir, source)
                && built_ins_of(cx, dir)? != BuiltIns::None
            {
                let [target, source] = [target, source].map(|ending| PathPattern {
                    base: dir,
                    pattern: Pattern::ending(ending.as_bytes()),
                });
                all.push(Derivation {
                    order: built_in_order(row),
                    target,
                    source,
                    subdirs: false,
                });
            }
        }
        Ok(all)
    }
}

fn subdirs(cx: &mut impl MakeppHost, dir: DirId, level: &Level) -> Vec<DirId> {
    cx.parts().consulted.note_descent(dir);
    cx.tree().subdirs(dir, level)
}

/// `top` and all directories under it, with their makefiles loaded.
pub(crate) fn directories_below(cx: &mut impl MakeppHost, top: DirId) -> Result<Vec<DirId>> {
    let (mut found, mut stack) = (Vec::new(), vec![top]);
    while let Some(dir) = stack.pop() {
        visit(cx, dir)?;
        found.push(dir);
        stack.extend(subdirs(cx, dir, &Level::AnyDirs).into_iter().rev());
    }
    Ok(found)
}
