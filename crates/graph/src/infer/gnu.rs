//! make's implicit rule search.

use super::{GnuPatternRule, MAX_TRIES, PatternNeeds, too_many_tries};
use crate::files::{split_member, split_name};
use crate::rule::{Explicit, Needs};
use crate::words::gnu_words;
use crate::{Edge, FileId, Flags, Session, Step, StepId};
use mkpp_parser::Result;
use mkpp_vars::pattern::Pattern;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;
use std::rc::Rc;

/// With fewer rules than this, trying them all is quick enough.
const MANY_RULES: usize = 8;

struct Candidate<'a> {
    rule: &'a Rc<GnuPatternRule>,
    target: usize,
    /// The directory that a pattern without a slash sets aside, and puts before each prerequisite.
    dir: &'a [u8],
    stem: &'a [u8],
}

struct Prerequisite {
    name: Vec<u8>,
    order_only: bool,
    /// How to make it, if it is only a link in the chain.
    intermediate: Option<Match>,
}

struct Match {
    rule: Rc<GnuPatternRule>,
    target: usize,
    dir: Vec<u8>,
    stem: Vec<u8>,
    prerequisites: Vec<Prerequisite>,
}

struct Search {
    goal: FileId,
    parent: Option<StepId>,
    rules: Rc<[Rc<GnuPatternRule>]>,
    in_use: SmallVec<[*const GnuPatternRule; 4]>,
    impossible: FxHashSet<Vec<u8>>,
    tries: usize,
}

pub(super) fn matches_anything(pattern: &Pattern) -> bool {
    pattern.prefix.is_empty() && pattern.suffix.as_deref() == Some(b"")
}

fn candidates<'a>(
    rules: &'a [Rc<GnuPatternRule>],
    name: &'a [u8],
    search: &Search,
    viable: Option<&[bool]>,
) -> SmallVec<[Candidate<'a>; 8]> {
    let (dir, base) = if name.starts_with(b"(") {
        (&b""[..], name)
    } else {
        split_name(name)
    };
    let mut found = SmallVec::<[Candidate; 8]>::new();
    let mut specific = false;
    for (index, rule) in rules.iter().enumerate() {
        let is_viable = viable.is_none_or(|viable| viable[index]);
        // Such a rule can only mark the name as one of a specific kind, and once is enough.
        if !is_viable && specific {
            continue;
        }
        for (target, pattern) in rule.targets.iter().enumerate() {
            let suffix = pattern.suffix.as_deref().unwrap_or_default();
            if suffix.last().is_some_and(|last| Some(last) != name.last()) || rule.only_cancels() {
                continue;
            }
            let anything = matches_anything(pattern);
            if (anything && !rule.terminal && !search.in_use.is_empty())
                || search.in_use.contains(&Rc::as_ptr(rule))
            {
                continue;
            }
            let (dir, rest) = if pattern.prefix.contains(&b'/') || suffix.contains(&b'/') {
                (&b""[..], name)
            } else {
                (dir, base)
            };
            let Some(stem) = pattern.stem(rest).filter(|stem| stem.len() + dir.len() > 0) else {
                continue;
            };
            specific |= !anything;
            if rule.rule.is_some() && is_viable {
                found.push(Candidate {
                    rule,
                    target,
                    dir,
                    stem,
                });
            }
        }
    }
    found.retain(|one| {
        !specific || one.rule.terminal || !one.rule.targets.iter().any(matches_anything)
    });
    found.sort_by_key(|one| one.dir.len() + one.stem.len());
    found
}

impl Session<'_> {
    /// The implicit rule for `file`, applied to it. The links of its chain get their steps now.
    pub(crate) fn implicit_rule(
        &mut self,
        file: FileId,
        parent: Option<StepId>,
    ) -> Result<Option<Rc<Explicit>>> {
        let rules = self
            .graph
            .gnu_rules
            .all(!self.graph.options.no_builtin_rules);
        if rules.is_empty() {
            return Ok(None);
        }
        let mut search = Search {
            goal: file,
            parent,
            rules,
            in_use: SmallVec::new(),
            impossible: FxHashSet::default(),
            tries: 0,
        };
        let name = self.graph.files.path(file);
        let mut found = self.search(&name, &mut search)?;
        if let Some((archive, _)) = split_member(&name).filter(|_| found.is_none()) {
            found = self.search(&name[archive.len()..], &mut search)?;
        }
        Ok(found.map(|found| self.commit(file, found)))
    }

    fn search(&mut self, name: &[u8], search: &mut Search) -> Result<Option<Match>> {
        let rules = search.rules.clone();
        let is_current = Rc::ptr_eq(
            &rules,
            &self
                .graph
                .gnu_rules
                .all(!self.graph.options.no_builtin_rules),
        );
        let viable = match split_name(name) {
            (dir, [.., last]) if rules.len() >= MANY_RULES && is_current && *last != b')' => {
                let dir = self.graph.files.dir(self.graph.files.start(), dir);
                self.prospects(&rules, dir)?
            }
            _ => None,
        };
        let candidates = candidates(&rules, name, search, viable.as_deref());
        for chaining in [false, true] {
            for candidate in candidates
                .iter()
                .filter(|candidate| !(chaining && candidate.rule.terminal))
            {
                if let Some(prerequisites) = self.try_rule(candidate, name, chaining, search)? {
                    let Candidate {
                        rule,
                        target,
                        dir,
                        stem,
                    } = *candidate;
                    return Ok(Some(Match {
                        rule: rule.clone(),
                        target,
                        dir: dir.to_vec(),
                        stem: stem.to_vec(),
                        prerequisites,
                    }));
                }
            }
        }
        Ok(None)
    }

    fn try_rule(
        &mut self,
        candidate: &Candidate,
        name: &[u8],
        chaining: bool,
        search: &mut Search,
    ) -> Result<Option<Vec<Prerequisite>>> {
        let mut prerequisites = self.prerequisites(candidate, name, search)?;
        for prerequisite in &mut prerequisites {
            search.tries += 1;
            if search.tries > MAX_TRIES {
                return Err(too_many_tries(self.graph.files.display(search.goal)));
            }
            if self.ought_to_exist(&prerequisite.name)? {
                continue;
            }
            if !chaining || search.impossible.contains(&prerequisite.name) {
                return Ok(None);
            }
            search.in_use.push(Rc::as_ptr(candidate.rule));
            prerequisite.intermediate = self.search(&prerequisite.name, search)?;
            search.in_use.pop();
            if prerequisite.intermediate.is_none() {
                search
                    .impossible
                    .insert(std::mem::take(&mut prerequisite.name));
                return Ok(None);
            }
        }
        Ok(Some(prerequisites))
    }

    fn prerequisites(
        &mut self,
        candidate: &Candidate,
        name: &[u8],
        search: &Search,
    ) -> Result<Vec<Prerequisite>> {
        let Candidate {
            rule, dir, stem, ..
        } = *candidate;
        let needed = |name: Vec<u8>, order_only: bool| Prerequisite {
            name,
            order_only,
            intermediate: None,
        };
        let later = match &rule.needs {
            PatternNeeds::Later(later) => later,
            PatternNeeds::Words(words) => {
                let mut all = Vec::with_capacity(words.len());
                for (pattern, order_only) in words {
                    let mut name = if pattern.has_stem() {
                        dir.to_vec()
                    } else {
                        Vec::new()
                    };
                    pattern.append(stem, &mut name);
                    match crate::words::needs_glob(&pattern.prefix)
                        || pattern
                            .suffix
                            .as_deref()
                            .is_some_and(mkpp_vars::pattern::has_wildcard)
                    {
                        true => all.extend(
                            self.graph
                                .glob_or_literal(&name)
                                .into_iter()
                                .map(|name| needed(name, *order_only)),
                        ),
                        false => all.push(needed(name, *order_only)),
                    }
                }
                return Ok(all);
            }
        };
        let file = self.graph.files.file(self.graph.files.start(), name);
        let (mut all, mut order_only) = (Vec::new(), false);
        for (text, had_percent) in later {
            let prefix = if *had_percent { dir } else { b"" };
            let mut trial = Step::new(self.graph.gnu_makefile(), file);
            trial.stem = Some([&dir[prefix.len()..], stem].concat().into());
            trial.inputs = self.graph.listed_so_far(file);
            self.graph.give_values(&mut trial, search.parent);
            let expanded = self.with_trial_step(trial, |session| session.expand(text))?;
            for word in gnu_words(&bstr::ByteSlice::replace(&expanded[..], "|", " | ")) {
                match &*word {
                    b"|" => order_only = true,
                    _ => all.extend(
                        self.graph
                            .glob_or_literal(&[prefix, &word].concat())
                            .into_iter()
                            .map(|name| needed(name, order_only)),
                    ),
                }
            }
        }
        Ok(all)
    }

    fn ought_to_exist(&mut self, name: &[u8]) -> Result<bool> {
        let graph = &mut *self.graph;
        let file = match graph.files.split(graph.files.start(), name) {
            (_, b"" | b"." | b"..") => Some(graph.files.file(graph.files.start(), name)),
            (dir, base) => graph.files.probe(dir, base),
        };
        let known =
            |file: FileId| graph.flags(file).has(Flags::MENTIONED) || graph.files.exists(file);
        Ok(file.is_some_and(known)
            || self
                .search_directories(name.strip_prefix(b"./").unwrap_or(name), false)?
                .is_some())
    }

    fn commit(&mut self, file: FileId, found: Match) -> Rc<Explicit> {
        let Match {
            rule: pattern,
            target,
            dir,
            stem,
            prerequisites,
        } = found;
        let start = self.graph.files.start();
        let mut edges = Vec::with_capacity(prerequisites.len());
        for Prerequisite {
            name,
            order_only,
            intermediate,
        } in prerequisites
        {
            let needed = self.graph.files.file(start, &name);
            // A file that is on disk has counted all along.
            if !self.graph.flags(needed).has(Flags::MENTIONED) && !self.graph.files.exists(needed) {
                self.graph.mention(needed);
            }
            let flags = &mut self.graph.node(needed).flags;
            flags.add(Flags::MENTIONED);
            if pattern.terminal {
                flags.add(Flags::NO_INFERENCE);
            }
            if let Some(link) = intermediate.filter(|_| self.graph.known_step(needed).is_none()) {
                self.graph.node(needed).flags.add(Flags::INTERMEDIATE);
                let explicit = self.commit(needed, link);
                self.graph.add_step(needed, &explicit);
            }
            edges.push(Edge {
                order_only,
                ..Edge::to(needed)
            });
        }
        let graph = &mut *self.graph;
        let spelled = pattern.targets[target].with(b"%");
        let (spelled_dir, spelled_name) = graph.files.split(start, &spelled);
        if graph
            .files
            .find(spelled_dir, spelled_name)
            .is_some_and(|pattern| graph.flags(pattern).has(Flags::PRECIOUS))
        {
            graph.node(file).flags.add(Flags::PRECIOUS);
        }
        let made = pattern.targets.iter().filter(|_| pattern.targets.len() > 1);
        let outputs = made
            .map(|made| {
                graph
                    .files
                    .file(start, &[&dir[..], &made.with(&stem)].concat())
            })
            .collect();
        Rc::new(Explicit {
            rule: pattern.rule.clone().unwrap_or_default(),
            makefile: graph.gnu_makefile(),
            outputs,
            needs: Needs::Files(edges.into()),
            stem: Some([dir, stem].concat().into()),
            foreach: None,
            pattern_order: None,
        })
    }
}
