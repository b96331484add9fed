//! makepp's choice among pattern rules: the nearest makefile, then the shortest chain, then the latest.

use super::catalogue::{RULES, built_in_order, built_ins_of};
use super::leftovers::is_source;
use super::patterns::{Choice, Epoch};
use super::state::{MakeppHost, visit, without_loading};
use crate::dialect::common::{MAX_TRIES, too_many_tries};
use crate::files::{DirId, FileId, Files, relative_path};
use crate::model::{BuiltIns, Flags, Makefile, PathPattern};
use mkpp_parser::Result;
use smallvec::SmallVec;
use std::cmp::Reverse;

type Name = SmallVec<[u8; 64]>;

/// The least wins.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    distance: usize,
    length: usize,
    order: Reverse<u32>,
}

/// The rules that lead to a file.
#[derive(Clone, Copy, Default)]
pub(super) struct Chain {
    length: usize,
    /// The file without a rule that it starts from, if it starts from one.
    pub(super) start: Option<FileId>,
}

impl Chain {
    fn extended(self) -> Self {
        Self {
            length: self.length + 1,
            ..self
        }
    }
}

struct Inference {
    choice: Choice,
    chain: Chain,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum LinkRule {
    Tried,
    /// It would make a program of every object, so wildcards leave it out.
    LeftOut,
}

struct Search<'a, H> {
    cx: &'a mut H,
    /// The file that the search is for, which may not be its own source.
    goal: FileId,
    link_rule: LinkRule,
    /// The rules in the chain being tried, which may not appear in it twice.
    in_use: SmallVec<[u32; 4]>,
    tries: usize,
    /// How often a rule was passed over for being in use.
    repeats: usize,
}

impl<'a, H: MakeppHost> Search<'a, H> {
    fn run(cx: &'a mut H, goal: FileId, link_rule: LinkRule) -> Result<Option<Inference>> {
        let (dir, name) = (
            cx.files().dir_of(goal),
            Name::from_slice(cx.files().name(goal)),
        );
        Self {
            cx,
            goal,
            link_rule,
            in_use: SmallVec::new(),
            tries: 0,
            repeats: 0,
        }
        .infer(dir, &name, Some(goal))
    }

    fn infer(
        &mut self,
        dir: DirId,
        name: &[u8],
        file: Option<FileId>,
    ) -> Result<Option<Inference>> {
        let mut best: Option<(Rank, Inference)> = None;
        let mut offer = |distance: usize, order: u32, inference: Inference| {
            let rank = Rank {
                distance,
                length: inference.chain.length,
                order: Reverse(order),
            };
            if best.as_ref().is_none_or(|(held, _)| rank < *held) {
                best = Some((rank, inference));
            }
        };
        for (rule, stem) in self.cx.makepp().rules.matching(self.cx.files(), dir, name) {
            let Some(PathPattern { base, pattern }) = &rule.source else {
                continue;
            };
            if let Some(chain) = self.through(rule.order, *base, &pattern.with(&stem))? {
                let distance = distance(
                    self.cx.files(),
                    &self.cx.model().makefiles[rule.makefile],
                    dir,
                );
                offer(
                    distance,
                    rule.order,
                    Inference {
                        choice: Choice::Pattern(rule, stem),
                        chain,
                    },
                );
            }
        }
        let model = self.cx.model();
        for explicit in file.into_iter().flat_map(|file| model.nodes.rules(file)) {
            let distance = distance(self.cx.files(), &model.makefiles[explicit.makefile], dir);
            let inference = Inference {
                choice: Choice::Foreach(explicit.clone()),
                chain: Chain::default().extended(),
            };
            offer(distance, explicit.pattern_order.unwrap_or(0), inference);
        }
        match best {
            Some((_, inference)) => Ok(Some(inference)),
            None => self.infer_built_in(dir, name),
        }
    }

    fn infer_built_in(&mut self, dir: DirId, name: &[u8]) -> Result<Option<Inference>> {
        let links =
            self.in_use.is_empty() && self.link_rule == LinkRule::Tried && !name.contains(&b'.');
        let from_grammar = || {
            name.ends_with(b".c")
                && self
                    .cx
                    .makepp()
                    .rules
                    .may_have_grammar(self.cx.files(), dir)
        };
        if !links && !name.ends_with(b".o") && !from_grammar() {
            return Ok(None);
        }
        let built_ins = built_ins_of(self.cx, dir)?;
        let mut best: Option<Inference> = None;
        for (row, &(target, source, _)) in RULES.iter().enumerate() {
            let allowed = if target.is_empty() {
                links && built_ins == BuiltIns::All
            } else {
                built_ins != BuiltIns::None
            };
            let Some(stem) = name.strip_suffix(target.as_bytes()) else {
                continue;
            };
            if !allowed
                || !self
                    .cx
                    .makepp()
                    .rules
                    .may_have(self.cx.files(), dir, source)
            {
                continue;
            }
            let mut path = Name::from_slice(stem);
            path.extend_from_slice(source.as_bytes());
            if let Some(chain) = self.through(built_in_order(row), dir, &path)? {
                if best
                    .as_ref()
                    .is_none_or(|held| chain.length < held.chain.length)
                {
                    best = Some(Inference {
                        choice: Choice::BuiltIn(row),
                        chain,
                    });
                }
                if chain.length == 1 {
                    break;
                }
            }
        }
        Ok(best)
    }

    /// The shortest chain that ends with the rule numbered `order`, which needs `source`.
    fn through(&mut self, order: u32, base: DirId, source: &[u8]) -> Result<Option<Chain>> {
        if self.in_use.contains(&order) {
            self.repeats += 1;
            return Ok(None);
        }
        let (dir, name) = self.cx.files_mut().split(base, source);
        self.in_use.push(order);
        let found = self.chain_to(dir, name);
        self.in_use.pop();
        Ok(found?.map(Chain::extended))
    }

    /// The shortest chain to a source: no steps if it exists or has a rule by name.
    fn chain_to(&mut self, dir: DirId, name: &[u8]) -> Result<Option<Chain>> {
        visit(self.cx, dir)?;
        let files = self.cx.files_mut();
        let file = if files.has_repositories() {
            Some(files.intern(dir, name))
        } else {
            files.probe(dir, name)
        };
        self.tries += 1;
        if self.tries > MAX_TRIES {
            return Err(too_many_tries(files.display(self.goal)));
        }
        if file == Some(self.goal) {
            return Ok(None);
        }
        let nodes = &self.cx.model().nodes;
        if let Some(file) = file.filter(|&file| nodes.has_rule_by_name(file)) {
            // A phony target is no source for a pattern.
            return Ok((!nodes.has(file, Flags::PHONY)).then(Chain::default));
        }
        let repeats = self.repeats;
        if may_infer(self.cx, dir, name, file)
            && let Some(inference) = self.infer(dir, name, file)?
        {
            return Ok(Some(inference.chain));
        }
        let Some(file) = file else { return Ok(None) };
        // A rule does not feed on its own output, or each run would add a link to the chain.
        if self.repeats > repeats && self.cx.tree().generated_from(file).is_some() {
            return Ok(None);
        }
        if self.cx.model().known_rule(file).is_some() {
            return Ok(Some(Chain::default()));
        }
        Ok(is_source(self.cx, file)?.then_some(Chain {
            length: 0,
            start: Some(file),
        }))
    }
}

/// How far a makefile is from a directory; a nearer one's rule wins.
fn distance(files: &Files, makefile: &Makefile, dir: DirId) -> usize {
    if makefile.dir == dir {
        0
    } else {
        relative_path(files.prefix(makefile.dir), files.prefix(dir)).len()
    }
}

/// False if no pattern, foreach or built-in rule has a target like this.
#[inline]
fn may_infer(cx: &impl MakeppHost, dir: DirId, name: &[u8], file: Option<FileId>) -> bool {
    cx.makepp().rules.may_infer(cx.files(), dir, name)
        || file.is_some_and(|file| cx.model().nodes.declared(file).is_some())
}

fn epoch(cx: &impl MakeppHost) -> Epoch {
    cx.makepp()
        .rules
        .epoch(cx.model().makefiles.count(), cx.files())
}

/// Whether a rule makes the file, after loading its directory's makefile.
pub(crate) fn has_rule(cx: &mut impl MakeppHost, file: FileId) -> Result<bool> {
    visit(cx, cx.files().dir_of(file))?;
    Ok(
        cx.model().nodes.has_rule_by_name(file)
            || Search::run(cx, file, LinkRule::Tried)?.is_some(),
    )
}

/// Whether a `:last_chance` rule would make the file on request.
pub(crate) fn has_last_chance(cx: &mut impl MakeppHost, file: FileId) -> bool {
    last_chance(cx, file).is_some()
}

/// The latest matching rule that needs no source. `%/` is not for a file that is no directory.
fn last_chance(cx: &mut impl MakeppHost, file: FileId) -> Option<Choice> {
    let files = cx.files();
    let matching = cx
        .makepp()
        .rules
        .matching(files, files.dir_of(file), files.name(file));
    let files = cx.files_mut();
    let open_ended = matching.into_iter().filter(|(rule, _)| {
        rule.source.is_none()
            && (!rule.makes_directories || !files.exists(file) || files.is_dir(file))
    });
    open_ended
        .max_by_key(|(rule, _)| rule.order)
        .map(|(rule, stem)| Choice::Pattern(rule, stem))
}

/// Like [`has_wildcard_rule`], by the makefiles loaded so far.
pub(crate) fn has_known_rule(cx: &mut impl MakeppHost, file: FileId) -> Result<bool> {
    without_loading(cx, |cx| has_wildcard_rule(cx, file))
}

/// Whether a rule that wildcards heed makes the file.
pub(crate) fn has_wildcard_rule(cx: &mut impl MakeppHost, file: FileId) -> Result<bool> {
    Ok(wildcard_chain(cx, file)?.is_some())
}

/// How the rules that wildcards heed make the file.
pub(super) fn wildcard_chain(cx: &mut impl MakeppHost, file: FileId) -> Result<Option<Chain>> {
    visit(cx, cx.files().dir_of(file))?;
    let instanced = cx
        .model()
        .known_rule(file)
        .is_some_and(|rule| rule.options.last_chance);
    if instanced || cx.model().nodes.has_rule_by_name(file) {
        return Ok(Some(Chain::default()));
    }
    let Some(Inference { choice, chain }) = Search::run(cx, file, LinkRule::LeftOut)? else {
        return Ok(None);
    };
    // Only the link rule could be a better choice, and it makes no name with a dot.
    if cx.makepp().being_read == 0
        && !cx.makepp().suspended
        && cx.files().name(file).iter().rev().any(|&byte| byte == b'.')
    {
        let epoch = epoch(cx);
        cx.makepp_mut().rules.foreseen.insert(file, (choice, epoch));
    }
    Ok(Some(chain))
}

/// The best pattern, foreach, built-in or last-chance rule for `file`.
pub(super) fn choose(cx: &mut impl MakeppHost, file: FileId) -> Result<Option<Choice>> {
    if !may_infer(
        cx,
        cx.files().dir_of(file),
        cx.files().name(file),
        Some(file),
    ) {
        return Ok(None);
    }
    let choice = match cx.makepp_mut().rules.foreseen.remove(&file) {
        Some((choice, then)) if then == epoch(cx) => Some(choice),
        _ => Search::run(cx, file, LinkRule::Tried)?.map(|inference| inference.choice),
    };
    Ok(choice.or_else(|| last_chance(cx, file)))
}
