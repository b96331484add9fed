//! makepp's choice among pattern rules: the nearest makefile, then the shortest chain, then the latest.

use super::{MAX_TRIES, too_many_tries};
use crate::catalogue::{self, MAKEPP_LINK_NEEDS, MAKEPP_RULES};
use crate::glob::{Level, PathWildcard};
use crate::rule::{Explicit, Needs, PathPattern, PatternRule};
use crate::{DirId, FileId, Graph, MakefileId, Rule, Session};
use mkpp_parser::{Dialect, Result, Span, Template};
use mkpp_vars::protect::protect;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use std::cmp::Reverse;
use std::rc::Rc;

/// The makefile's distance, the chain's length and the rule's place. The least wins.
type Rank = (usize, usize, Reverse<u32>);
type Name = SmallVec<[u8; 64]>;
/// Changes when a makefile is loaded, a rule is added or an action has run.
type Epoch = (usize, u32, u32);

#[derive(Default)]
pub(crate) struct MakeppRules {
    /// By the directory where a target pattern starts, with the index of that target.
    by_dir: FxHashMap<DirId, Vec<(Rc<PatternRule>, usize)>>,
    /// Some pattern reaches into subdirectories.
    any_deep: bool,
    count: u32,
    /// From `$(phony %.x)`.
    pub(crate) phony_patterns: Vec<PathPattern>,
    /// The built-in rules of each makefile, made when first used.
    built_in: FxHashMap<(MakefileId, usize), Rc<Rule>>,
    /// What a wildcard has found for files that are about to be needed, and the state that it holds for.
    foreseen: FxHashMap<FileId, (Choice, Epoch)>,
}

impl MakeppRules {
    pub(crate) fn next_order(&mut self) -> u32 {
        self.count += 1;
        self.count
    }

    pub(crate) fn add(&mut self, rule: PatternRule) {
        let rule = Rc::new(rule);
        for (index, target) in rule.targets.iter().enumerate() {
            self.any_deep |= rule.subdirs
                || target
                    .pattern
                    .suffix
                    .as_ref()
                    .is_some_and(|suffix| suffix.contains(&b'/'));
            self.by_dir
                .entry(target.base)
                .or_default()
                .push((rule.clone(), index));
        }
    }

    pub(crate) fn forget(&mut self, makefile: MakefileId) {
        self.by_dir
            .values_mut()
            .for_each(|rules| rules.retain(|(rule, _)| rule.makefile != makefile));
    }
}

/// The rules whose targets a wildcard has already named in a directory.
pub(crate) type Tried = FxHashSet<(DirId, u32)>;

enum Choice {
    Pattern(Rc<PatternRule>, Rc<[u8]>),
    Foreach(Rc<Explicit>),
    BuiltIn(usize),
}

struct Inference {
    choice: Choice,
    length: usize,
    /// The file without a rule that the chain starts from, if it starts from one.
    start: Option<FileId>,
}

/// The state of one search.
#[derive(Default)]
struct Search {
    /// The rules in the chain being tried, which may not appear in it twice.
    chain: SmallVec<[u32; 4]>,
    /// The file that the search is for, which may not be its own source.
    goal: Option<FileId>,
    tries: usize,
    /// The link rule would make a program of every object, so wildcards leave it out.
    without_link: bool,
}

/// Built-in rules are numbered from the top, clear of the makefiles' rules.
fn built_in_order(row: usize) -> u32 {
    u32::MAX - row as u32
}

/// Whether the rule's target at `index` and `ending` agree, as far as the shorter goes.
#[inline]
fn may_make(rule: &PatternRule, index: usize, ending: &[u8]) -> bool {
    let suffix = rule.targets[index]
        .pattern
        .suffix
        .as_deref()
        .unwrap_or_default();
    suffix
        .iter()
        .rev()
        .zip(ending.iter().rev())
        .all(|(own, wanted)| own == wanted)
}

impl Graph {
    pub(crate) fn stem_of(&self, pattern: &PathPattern, file: FileId) -> Option<Rc<[u8]>> {
        pattern
            .pattern
            .stem(&self.files.below(
                pattern.base,
                self.files.dir_of(file),
                self.files.name(file),
            )?)
            .map(Rc::from)
    }

    /// The pattern rules whose target matches, each with its stem.
    fn matching(&self, dir: DirId, name: &[u8]) -> Vec<(Rc<PatternRule>, Rc<[u8]>)> {
        let mut found = Vec::new();
        for base in self
            .files
            .ancestors(dir)
            .take(if self.makepp_rules.any_deep {
                usize::MAX
            } else {
                1
            })
        {
            let Some(rules) = self.makepp_rules.by_dir.get(&base) else {
                continue;
            };
            let path = self.files.below(base, dir, name).unwrap_or_default();
            for (rule, index) in rules {
                if let Some(stem) = rule.targets[*index]
                    .pattern
                    .stem(&path)
                    .filter(|stem| rule.subdirs || !stem.contains(&b'/'))
                {
                    found.push((rule.clone(), stem.into()));
                }
            }
        }
        found
    }

    /// False if no pattern, foreach or built-in rule has a target like this, as is so for most sources.
    #[inline]
    fn may_infer(&self, dir: DirId, name: &[u8], file: Option<FileId>) -> bool {
        let rules = self
            .makepp_rules
            .by_dir
            .get(&dir)
            .map_or(&[][..], Vec::as_slice);
        let from_grammar = |ending: &[u8; 2]| {
            self.files.may_hold(dir, ending)
                || rules
                    .iter()
                    .any(|(rule, index)| may_make(rule, *index, ending))
        };
        let built_in = match name {
            [.., b'.', b'o'] => true,
            [.., b'.', b'c'] => from_grammar(b".y") || from_grammar(b".l"),
            _ => !name.iter().rev().any(|&byte| byte == b'.'),
        };
        built_in
            || self.makepp_rules.any_deep
            || file.is_some_and(|file| self.declared(file).is_some())
            || rules
                .iter()
                .any(|(rule, index)| may_make(rule, *index, name))
    }

    fn epoch(&self) -> Epoch {
        (
            self.makefiles.len(),
            self.makepp_rules.count,
            self.files.clock(),
        )
    }

    /// False if nothing in `dir` that ends in `ending` exists or can be made, which spares most built-in rules a look.
    fn may_have(&self, dir: DirId, ending: &str) -> bool {
        let could_make =
            |(rule, index): &(Rc<PatternRule>, usize)| may_make(rule, *index, ending.as_bytes());
        self.files.may_hold(dir, ending.as_bytes())
            || self.makepp_rules.any_deep
            || self
                .makepp_rules
                .by_dir
                .get(&dir)
                .is_some_and(|rules| rules.iter().any(could_make))
            || (ending == ".c" && (self.may_have(dir, ".y") || self.may_have(dir, ".l")))
            || ending == ".o"
    }

    pub(crate) fn has_rule_by_name(&self, file: FileId) -> bool {
        self.declared(file).is_some_and(|declared| {
            declared
                .rules
                .iter()
                .any(|rule| rule.pattern_order.is_none())
        })
    }

    /// How far a makefile is from a directory; a nearer one's rule wins.
    fn distance(&self, makefile: MakefileId, dir: DirId) -> usize {
        let home = self.makefile(makefile).dir;
        if home == dir {
            0
        } else {
            crate::relative_path(self.files.prefix(home), self.files.prefix(dir)).len()
        }
    }
}

impl Session<'_> {
    /// Whether `dir` has the built-in rules, and their link rule.
    fn built_in_rules(&mut self, dir: DirId) -> Result<(bool, bool)> {
        let id = match self.graph.makefile_of(dir) {
            Some(id) => id,
            None if self.graph.options.no_builtin_rules || !self.graph.files.is_local(dir) => {
                return Ok((false, false));
            }
            None if self.graph.loading.recursive
                || self.graph.loading.suspended
                || !self.graph.may_load_implicitly(dir) =>
            {
                return Ok((false, false));
            }
            None => {
                let id = self.graph.new_makefile(dir);
                self.graph.makefiles[id.0 as usize].built_in =
                    Some(self.within(id, Self::built_in_choice)?);
                id
            }
        };
        self.graph
            .makefile(id)
            .built_in
            .map_or_else(|| self.within(id, Self::built_in_choice), Ok)
    }

    /// The length and start of the shortest chain to a source: no steps if it exists or has a rule by name.
    fn availability(
        &mut self,
        dir: DirId,
        name: &[u8],
        search: &mut Search,
    ) -> Result<Option<(usize, Option<FileId>)>> {
        self.visit(dir)?;
        let graph = &mut *self.graph;
        let file = if graph.files.has_repositories() {
            Some(graph.files.intern(dir, name))
        } else {
            graph.files.probe(dir, name)
        };
        search.tries += 1;
        if let Some(goal) = search.goal.filter(|_| search.tries > MAX_TRIES) {
            return Err(too_many_tries(graph.files.display(goal)));
        }
        match file {
            Some(_) if file == search.goal => return Ok(None),
            Some(file) if graph.has_rule_by_name(file) => return Ok(Some((0, None))),
            _ => {}
        }
        if graph.may_infer(dir, name, file)
            && let Some(inference) = self.infer(dir, name, file, search)?
        {
            return Ok(Some((inference.length, inference.start)));
        }
        Ok(match file {
            Some(file)
                if self
                    .graph
                    .known_step(file)
                    .is_some_and(|step| self.graph.step(step).rule.is_some()) =>
            {
                Some((0, None))
            }
            Some(file) if self.is_source(file)? => Some((0, Some(file))),
            _ => None,
        })
    }

    fn through(
        &mut self,
        order: u32,
        base: DirId,
        source: &[u8],
        search: &mut Search,
    ) -> Result<Option<(usize, Option<FileId>)>> {
        if search.chain.contains(&order) {
            return Ok(None);
        }
        let (dir, name) = self.graph.files.split(base, source);
        search.chain.push(order);
        let found = self.availability(dir, name, search);
        search.chain.pop();
        found
    }

    fn infer(
        &mut self,
        dir: DirId,
        name: &[u8],
        file: Option<FileId>,
        search: &mut Search,
    ) -> Result<Option<Inference>> {
        let mut best: Option<(Rank, Inference)> = None;
        let mut offer = |distance: usize, order: u32, inference: Inference| {
            let rank = (distance, inference.length, Reverse(order));
            if best.as_ref().is_none_or(|(held, _)| rank < *held) {
                best = Some((rank, inference));
            }
        };
        for (rule, stem) in self.graph.matching(dir, name) {
            let Some(PathPattern { base, pattern }) = &rule.source else {
                continue;
            };
            let source = pattern.with(&stem);
            if let Some((length, start)) = self.through(rule.order, *base, &source, search)? {
                offer(
                    self.graph.distance(rule.makefile, dir),
                    rule.order,
                    Inference {
                        length: length + 1,
                        start,
                        choice: Choice::Pattern(rule, stem),
                    },
                );
            }
        }
        for explicit in file
            .and_then(|file| self.graph.declared(file))
            .into_iter()
            .flat_map(|declared| &declared.rules)
        {
            let inference = Inference {
                choice: Choice::Foreach(explicit.clone()),
                length: 1,
                start: None,
            };
            offer(
                self.graph.distance(explicit.makefile, dir),
                explicit.pattern_order.unwrap_or(0),
                inference,
            );
        }
        match best {
            Some((_, inference)) => Ok(Some(inference)),
            None => self.infer_built_in(dir, name, search),
        }
    }

    fn infer_built_in(
        &mut self,
        dir: DirId,
        name: &[u8],
        search: &mut Search,
    ) -> Result<Option<Inference>> {
        let links = search.chain.is_empty() && !search.without_link && !name.contains(&b'.');
        let from_grammar = || {
            name.ends_with(b".c")
                && (self.graph.may_have(dir, ".y") || self.graph.may_have(dir, ".l"))
        };
        if !links && !name.ends_with(b".o") && !from_grammar() {
            return Ok(None);
        }
        let (rules, link_rule) = self.built_in_rules(dir)?;
        let mut best: Option<Inference> = None;
        for (row, &(target, source, _)) in MAKEPP_RULES.iter().enumerate() {
            let allowed = if target.is_empty() {
                links && link_rule
            } else {
                rules
            };
            let Some(stem) = name
                .strip_suffix(target.as_bytes())
                .filter(|_| allowed && self.graph.may_have(dir, source))
            else {
                continue;
            };
            let mut path = Name::from_slice(stem);
            path.extend_from_slice(source.as_bytes());
            if let Some((length, start)) = self.through(built_in_order(row), dir, &path, search)? {
                if best.as_ref().is_none_or(|held| length + 1 < held.length) {
                    best = Some(Inference {
                        choice: Choice::BuiltIn(row),
                        length: length + 1,
                        start,
                    });
                }
                if length == 0 {
                    break;
                }
            }
        }
        Ok(best)
    }

    fn inference(&mut self, file: FileId, without_link: bool) -> Result<Option<Inference>> {
        let name = Name::from_slice(self.graph.files.name(file));
        self.infer(
            self.graph.files.dir_of(file),
            &name,
            Some(file),
            &mut Search {
                goal: Some(file),
                without_link,
                ..Search::default()
            },
        )
    }

    /// Whether a rule makes the file, after loading its directory's makefile.
    pub(crate) fn has_rule(&mut self, file: FileId) -> Result<bool> {
        self.visit(self.graph.files.dir_of(file))?;
        Ok(self.graph.has_rule_by_name(file) || self.inference(file, false)?.is_some())
    }

    /// Like [`Self::has_rule`], by the makefiles loaded so far.
    pub(crate) fn has_known_rule(&mut self, file: FileId) -> Result<bool> {
        self.without_loading(|session| session.has_wildcard_rule(file))
    }

    pub(crate) fn has_wildcard_rule(&mut self, file: FileId) -> Result<bool> {
        Ok(self.chain_start(file)?.is_some())
    }

    /// `None` without a rule; else the source that its chain of pattern rules starts from, if it has one.
    pub(crate) fn chain_start(&mut self, file: FileId) -> Result<Option<Option<FileId>>> {
        self.visit(self.graph.files.dir_of(file))?;
        let instanced = self.graph.known_step(file).is_some_and(|step| {
            self.graph
                .step(step)
                .rule
                .as_ref()
                .is_some_and(|rule| rule.options.last_chance)
        });
        if instanced || self.graph.has_rule_by_name(file) {
            return Ok(Some(None));
        }
        let Some(Inference { choice, start, .. }) = self.inference(file, true)? else {
            return Ok(None);
        };
        // Only the link rule could be a better choice, and it makes no name with a dot.
        if self.graph.loading.depth == 0
            && !self.graph.loading.suspended
            && self
                .graph
                .files
                .name(file)
                .iter()
                .rev()
                .any(|&byte| byte == b'.')
        {
            let epoch = self.graph.epoch();
            self.graph
                .makepp_rules
                .foreseen
                .insert(file, (choice, epoch));
        }
        Ok(Some(start))
    }

    /// The best pattern, foreach, built-in or last-chance rule, applied to `file`.
    pub(crate) fn inferred_rule(&mut self, file: FileId) -> Result<Option<Rc<Explicit>>> {
        let dir = self.graph.files.dir_of(file);
        if !self
            .graph
            .may_infer(dir, self.graph.files.name(file), Some(file))
        {
            return Ok(None);
        }
        let choice = match self.graph.makepp_rules.foreseen.remove(&file) {
            Some((choice, epoch)) if epoch == self.graph.epoch() => Some(choice),
            _ => self
                .inference(file, false)?
                .map(|inference| inference.choice),
        };
        let last_chance = |graph: &Graph| {
            let open_ended = graph
                .matching(dir, graph.files.name(file))
                .into_iter()
                .filter(|(rule, _)| rule.source.is_none());
            open_ended
                .max_by_key(|(rule, _)| rule.order)
                .map(|(rule, stem)| Choice::Pattern(rule, stem))
        };
        Ok(match choice.or_else(|| last_chance(self.graph)) {
            None => None,
            Some(Choice::Foreach(explicit)) => Some(explicit),
            Some(Choice::BuiltIn(row)) => {
                let name = Name::from_slice(self.graph.files.name(file));
                self.graph
                    .makefile_of(dir)
                    .map(|makefile| self.apply_built_in(makefile, row, &name))
            }
            Some(Choice::Pattern(rule, stem)) => {
                if self
                    .graph
                    .makepp_rules
                    .phony_patterns
                    .iter()
                    .any(|pattern| self.graph.stem_of(pattern, file).is_some())
                {
                    self.graph.node(file).flags.add(crate::Flags::PHONY);
                }
                let files = &mut self.graph.files;
                let mut named =
                    |path: &PathPattern| files.file(path.base, &path.pattern.with(&stem));
                let outputs = rule
                    .targets
                    .iter()
                    .filter(|_| rule.targets.len() > 1)
                    .map(&mut named)
                    .collect();
                let foreach = rule.source.as_ref().map(named);
                let needs = match foreach.filter(|_| rule.needs_only_source) {
                    Some(source) => Needs::Files(Rc::new([crate::Edge::to(source)])),
                    None => Needs::Later {
                        text: rule.needs.clone(),
                        makefile: rule.makefile,
                        stem: Some(stem.clone()),
                    },
                };
                Some(Rc::new(Explicit {
                    rule: rule.rule.clone(),
                    makefile: rule.makefile,
                    outputs,
                    needs,
                    stem: Some(stem),
                    foreach,
                    pattern_order: None,
                }))
            }
        })
    }

    fn apply_built_in(&mut self, makefile: MakefileId, row: usize, name: &[u8]) -> Rc<Explicit> {
        let (target, source, recipe) = MAKEPP_RULES[row];
        let stem: Rc<[u8]> = name[..name.len() - target.len()].into();
        let options = self.within(makefile, |session| session.default_options());
        let made = || {
            Rule::new(
                Span::NONE,
                catalogue::rule(recipe, Dialect::Makepp).actions.clone(),
                options,
            )
        };
        let rule = self
            .graph
            .makepp_rules
            .built_in
            .entry((makefile, row))
            .or_insert_with(made)
            .clone();
        let text = if target.is_empty() {
            MAKEPP_LINK_NEEDS.to_owned()
        } else {
            format!("%{source}")
        };
        let needs = Needs::Later {
            text: Template::new(text, Span::NONE, Dialect::Makepp),
            makefile,
            stem: Some(stem.clone()),
        };
        Rc::new(Explicit {
            rule,
            makefile,
            outputs: Vec::new(),
            needs,
            stem: Some(stem),
            foreach: None,
            pattern_order: None,
        })
    }

    /// Enters in `dir` the names that pattern rules might make and that `level` might match.
    pub(crate) fn name_buildable(
        &mut self,
        dir: DirId,
        level: &Level,
        tried: &mut Tried,
    ) -> Result<()> {
        let mut rules: Vec<(u32, PathPattern, PathPattern, bool)> = Vec::new();
        for base in self
            .graph
            .files
            .ancestors(dir)
            .take(if self.graph.makepp_rules.any_deep {
                usize::MAX
            } else {
                1
            })
        {
            for (rule, index) in self
                .graph
                .makepp_rules
                .by_dir
                .get(&base)
                .into_iter()
                .flatten()
            {
                rules.extend(rule.source.clone().map(|source| {
                    (
                        rule.order,
                        rule.targets[*index].clone(),
                        source,
                        rule.subdirs,
                    )
                }));
            }
        }
        let wanted = |&(_, row): &(usize, &(&str, &str, &str))| {
            !row.0.is_empty() && level.may_end_with(row.0.as_bytes())
        };
        for (row, (target, source, _)) in MAKEPP_RULES.iter().enumerate().filter(wanted) {
            let ends = |path: &PathPattern, ending: &str| {
                path.base == dir
                    && path.pattern.prefix.is_empty()
                    && path.pattern.suffix.as_deref() == Some(ending.as_bytes())
            };
            let replaced = rules
                .iter()
                .any(|(_, made, from, _)| ends(made, target) && ends(from, source));
            if !replaced && self.graph.may_have(dir, source) && self.built_in_rules(dir)?.0 {
                let [target, source] = [target, source].map(|ending| PathPattern {
                    base: dir,
                    pattern: mkpp_vars::pattern::Pattern::ending(ending.as_bytes()),
                });
                rules.push((built_in_order(row), target, source, false));
            }
        }
        for (order, target, source, subdirs) in rules {
            let ending =
                crate::files::split_name(target.pattern.suffix.as_deref().unwrap_or_default()).1;
            if !level.may_end_with(ending) || !tried.insert((target.base, order)) {
                continue;
            }
            let mut text = if subdirs { b"**/".to_vec() } else { Vec::new() };
            protect(
                if subdirs { b"" } else { &source.pattern.prefix },
                &mut text,
            );
            text.push(b'*');
            protect(
                source.pattern.suffix.as_deref().unwrap_or_default(),
                &mut text,
            );
            let mut name = Vec::new();
            for file in self.candidates(source.base, &PathWildcard::relative(&text), tried)? {
                let files = &mut self.graph.files;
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
}
