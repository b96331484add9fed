//! The names that a wildcard could match: those on disk, and those that a pattern rule might make.

use super::catalogue::{RULES, built_in_order, built_ins_of};
use super::search::has_wildcard_rule;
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
    /// Which of the rule's targets this is.
    index: usize,
    target: PathPattern,
    source: PathPattern,
    subdirs: bool,
}

/// Tells the derivations apart.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Key {
    base: DirId,
    order: u32,
    index: usize,
}

impl Derivation {
    fn key(&self) -> Key {
        Key {
            base: self.target.base,
            order: self.order,
            index: self.index,
        }
    }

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
    let mut walk = Walk {
        cx,
        tried: FxHashSet::default(),
        open: Vec::new(),
        has_circled: false,
        sources: Sources::Any,
    };
    let mut found = walk.candidates(base, wildcard)?;
    if !walk.has_circled {
        return Ok(found);
    }
    // Rules that may feed each other are gone through again, for as long as a chain of them can be.
    walk.sources = Sources::Available;
    for _ in 1..walk.tried.len() {
        let known = walk.cx.files().count();
        walk.tried.clear();
        found = walk.candidates(base, wildcard)?;
        if walk.cx.files().count() == known {
            break;
        }
    }
    Ok(found)
}

/// The directories that all levels but the last lead to.
pub(super) fn directories(
    cx: &mut impl MakeppHost,
    base: DirId,
    wildcard: &PathWildcard,
) -> Result<Vec<DirId>> {
    let mut dirs = vec![base];
    let levels = wildcard.levels();
    for level in &levels[..levels.len().saturating_sub(1)] {
        let mut next = Vec::new();
        for dir in dirs {
            match level {
                Level::AnyDirs => next.extend(directories_below(cx, dir)?),
                Level::Literal(name) => next.push(cx.files_mut().dir(dir, name)),
                Level::Name(..) => next.extend(subdirs(cx, dir, level)),
            }
        }
        dirs = next;
    }
    Ok(dirs)
}

/// Which names a rule is applied to.
#[derive(PartialEq, Eq)]
enum Sources {
    Any,
    /// Slower, but repeating it adds no names without end.
    Available,
}

struct Walk<'a, H> {
    cx: &'a mut H,
    /// The rules whose targets have already been named in a directory.
    tried: FxHashSet<Key>,
    /// Those whose sources are being looked for, outermost first.
    open: Vec<Key>,
    /// One of those might have made a source for another.
    has_circled: bool,
    sources: Sources,
}

impl<H: MakeppHost> Walk<'_, H> {
    fn candidates(&mut self, base: DirId, wildcard: &PathWildcard) -> Result<Vec<FileId>> {
        let Some(last) = wildcard.levels().last() else {
            return Ok(Vec::new());
        };
        let dirs = directories(self.cx, base, wildcard)?;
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
            let Derivation { target, source, .. } = &derivation;
            let ending = split_name(target.pattern.suffix.as_deref().unwrap_or_default()).1;
            if !level.may_end_with(ending) {
                continue;
            }
            let rule = derivation.key();
            if !self.tried.insert(rule) {
                self.has_circled |= self.open.contains(&rule) && self.open.last() != Some(&rule);
                continue;
            }
            self.open.push(rule);
            let sources = self.candidates(source.base, &derivation.sources())?;
            self.open.pop();
            let mut name = Vec::new();
            for file in sources {
                if self.sources == Sources::Available
                    && !self.cx.tree().is_present(file)
                    && !has_wildcard_rule(self.cx, file)?
                {
                    continue;
                }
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
                    index: target.index,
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
                    index: 0,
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
