//! make's implicit rule search.

use super::chain::{Match, Prerequisite};
use super::implicit::{ImplicitRule, LaterWord, PatternNeeds, PatternWord, matches_anything};
use super::locate::{search_directories, search_path};
use super::names::{Names, WAIT};
use super::state::GnuHost;
use super::viable::{Epoch, viable_rules};
use crate::context::Parts;
use crate::dialect::common::{MAX_TRIES, too_many_tries};
use crate::files::{DirId, FileId, split_member, split_name};
use crate::model::{Explicit, Flags, Step, StepId};
use crate::words::{gnu_words, needs_glob};
use bstr::ByteSlice;
use mkpp_parser::Result;
use mkpp_vars::pattern::has_wildcard;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;
use std::rc::Rc;

/// With fewer rules than this, trying them all is quick enough.
const MANY_RULES: usize = 8;

struct Candidate<'a> {
    rule: &'a Rc<ImplicitRule>,
    target: usize,
    /// The directory that a pattern without a slash sets aside, and puts before each prerequisite.
    dir: &'a [u8],
    stem: &'a [u8],
}

/// The rules whose target matches, the shortest stem first. Those `in_use` are in the chain already.
fn candidates<'a>(
    rules: &'a [Rc<ImplicitRule>],
    name: &'a [u8],
    in_use: &[*const ImplicitRule],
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
            if (anything && !rule.terminal && !in_use.is_empty())
                || in_use.contains(&Rc::as_ptr(rule))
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

/// The implicit rule for `file`, applied to it.
pub(super) fn implicit_rule(
    cx: &mut impl GnuHost,
    file: FileId,
    parent: Option<StepId>,
) -> Result<Option<Explicit>> {
    let rules = cx.implicit_rules();
    let is_told = cx.gnu().searches.is_some();
    if rules.is_empty() && !is_told {
        return Ok(None);
    }
    let name = cx.files().path(file);
    let mut search = Search {
        cx,
        goal: file,
        parent,
        rules,
        in_use: SmallVec::new(),
        impossible: FxHashSet::default(),
        tries: 0,
        account: is_told.then(Vec::new),
    };
    search.tell("Looking for an implicit rule for", &name);
    let mut found = search.find(&name)?;
    if found.is_none()
        && let Some((archive, _)) = split_member(&name)
    {
        search.tell("Looking for archive-member implicit rule for", &name);
        found = search.find(&name[archive.len()..])?;
    }
    match found {
        Some(_) => search.tell("Found an implicit rule for", &name),
        None => search.tell("No implicit rule found for", &name),
    }
    if let Some(account) = search.account {
        let searches = cx.gnu_mut().searches.get_or_insert_default();
        searches.insert(file, account);
    }
    let policy = cx.policy();
    let Parts { files, model, .. } = cx.parts();
    Ok(found.map(|found| found.apply(file, files, model, policy)))
}

/// All rules are tried without intermediate files first.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Pass {
    Direct,
    Chaining,
}

struct Search<'a, H> {
    cx: &'a mut H,
    goal: FileId,
    parent: Option<StepId>,
    rules: Rc<[Rc<ImplicitRule>]>,
    in_use: SmallVec<[*const ImplicitRule; 4]>,
    impossible: FxHashSet<Vec<u8>>,
    tries: usize,
    /// The lines of `--debug=i`, if they are wanted.
    account: Option<Vec<String>>,
}

impl<H: GnuHost> Search<'_, H> {
    fn note(&mut self, line: impl FnOnce() -> String) {
        if let Some(account) = &mut self.account {
            account.push(" ".repeat(self.in_use.len()) + &line());
        }
    }

    fn tell(&mut self, words: &str, name: &[u8]) {
        self.note(|| format!("{words} '{}'.", name.as_bstr()));
    }

    fn find(&mut self, name: &[u8]) -> Result<Option<Match>> {
        for _ in 0..self.in_use.len() {
            self.note(|| "Avoiding implicit rule recursion.".into());
        }
        let rules = self.rules.clone();
        let is_current = Rc::ptr_eq(&rules, &self.cx.implicit_rules());
        let viable = match split_name(name) {
            _ if self.account.is_some() => None,
            (dir, [.., last]) if rules.len() >= MANY_RULES && is_current && *last != b')' => {
                let files = self.cx.files_mut();
                let dir = files.dir(files.start(), dir);
                self.viable_in(dir)?
            }
            _ => None,
        };
        let candidates = candidates(&rules, name, &self.in_use, viable.as_deref());
        for pass in [Pass::Direct, Pass::Chaining] {
            for candidate in candidates
                .iter()
                .filter(|candidate| pass == Pass::Direct || !candidate.rule.terminal)
            {
                if let Some(prerequisites) = self.try_rule(candidate, name, pass)? {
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

    /// For each rule, false if it cannot make any file in `dir`. `None` until finding out would pay.
    fn viable_in(&mut self, dir: DirId) -> Result<Option<Rc<[bool]>>> {
        let cx = &mut *self.cx;
        let epoch = Epoch::now(cx.files(), &cx.model().nodes);
        if let Some(viable) = cx.gnu().viable.known(dir, epoch) {
            return Ok(Some(viable));
        }
        let names = cx.files().children(dir).len();
        if !cx.gnu_mut().viable.count_search(dir, names) {
            return Ok(None);
        }
        let prefix = cx.files().prefix(dir).to_vec();
        let mut places = search_path(cx)?.all_dirs();
        if prefix.starts_with(b"/") {
            places.clear();
        }
        places.iter_mut().for_each(|top| top.extend(&prefix));
        places.push(prefix);
        let Parts { files, model, .. } = cx.parts();
        let viable = viable_rules(files, &model.nodes, &self.rules, &places);
        cx.gnu_mut().viable.keep(dir, viable.clone(), epoch);
        Ok(Some(viable))
    }

    fn try_rule(
        &mut self,
        candidate: &Candidate,
        name: &[u8],
        pass: Pass,
    ) -> Result<Option<Vec<Prerequisite>>> {
        self.tell("Trying pattern rule with stem", candidate.stem);
        let mut prerequisites = match &candidate.rule.needs {
            PatternNeeds::Words(words) => self.substituted(words, candidate),
            PatternNeeds::Later(words) => self.expanded(words, candidate, name)?,
        };
        for prerequisite in &mut prerequisites {
            self.tries += 1;
            if self.tries > MAX_TRIES {
                return Err(too_many_tries(self.cx.files().display(self.goal)));
            }
            if self.account.is_some() {
                self.tell_of_try(candidate, &prerequisite.name);
            }
            if prerequisite.name == WAIT || self.ought_to_exist(&prerequisite.name)? {
                continue;
            }
            if pass == Pass::Direct || self.impossible.contains(&prerequisite.name) {
                return Ok(None);
            }
            self.tell(
                "Looking for a rule with intermediate file",
                &prerequisite.name,
            );
            self.in_use.push(Rc::as_ptr(candidate.rule));
            prerequisite.intermediate = self.find(&prerequisite.name)?;
            self.in_use.pop();
            if prerequisite.intermediate.is_none() {
                self.impossible
                    .insert(std::mem::take(&mut prerequisite.name));
                return Ok(None);
            }
        }
        Ok(Some(prerequisites))
    }

    fn tell_of_try(&mut self, candidate: &Candidate, name: &[u8]) {
        let is_stated =
            |word: &PatternWord| !word.pattern.has_stem() && word.pattern.prefix[..] == *name;
        let kind = match &candidate.rule.needs {
            PatternNeeds::Words(words) if words.iter().any(is_stated) => "rule",
            _ => "implicit",
        };
        let verb = if self.impossible.contains(name) {
            "Rejecting impossible"
        } else {
            "Trying"
        };
        self.tell(&format!("{verb} {kind} prerequisite"), name);
    }

    fn substituted(&mut self, words: &[PatternWord], candidate: &Candidate) -> Vec<Prerequisite> {
        let mut all = Vec::with_capacity(words.len());
        for &PatternWord {
            ref pattern,
            order_only,
        } in words
        {
            let needed = |name| Prerequisite {
                name,
                order_only,
                intermediate: None,
            };
            let mut name = if pattern.has_stem() {
                candidate.dir.to_vec()
            } else {
                Vec::new()
            };
            pattern.append(candidate.stem, &mut name);
            if needs_glob(&pattern.prefix) || pattern.suffix.as_deref().is_some_and(has_wildcard) {
                all.extend(
                    Names::of(self.cx.parts())
                        .glob_or_literal(&name)
                        .into_iter()
                        .map(needed),
                );
            } else {
                all.push(needed(name));
            }
        }
        all
    }

    /// The second expansion of a rule's prerequisites, as if it made `name`.
    fn expanded(
        &mut self,
        words: &[LaterWord],
        candidate: &Candidate,
        name: &[u8],
    ) -> Result<Vec<Prerequisite>> {
        let Candidate { dir, stem, .. } = *candidate;
        let cx = &mut *self.cx;
        let file = cx.files_mut().named(name);
        let mut all = Vec::new();
        let mut order_only = false;
        for LaterWord { text, had_percent } in words {
            let prefix = if *had_percent { dir } else { b"" };
            let values = cx.values_for(file, self.parent)?;
            let model = cx.model();
            let trial = Step {
                stem: Some([&dir[prefix.len()..], stem].concat().into()),
                inputs: model.nodes.listed_so_far(file),
                changed: Some(Vec::new()),
                values,
                ..Step::new(model.makefiles.at_start(), file)
            };
            // Rules are searched for under the name as it was written.
            let found = cx.model_mut().located.remove(&file);
            let expanded = cx.expand_for_trial(trial, text);
            cx.model_mut()
                .located
                .extend(found.map(|found| (file, found)));
            let expanded = expanded?;
            for word in gnu_words(&expanded.replace("|", " | ")) {
                if *word == *b"|" {
                    order_only = true;
                    continue;
                }
                let names = Names::of(cx.parts()).glob_or_literal(&[prefix, &word].concat());
                all.extend(names.into_iter().map(|name| Prerequisite {
                    name,
                    order_only,
                    intermediate: None,
                }));
            }
        }
        Ok(all)
    }

    fn ought_to_exist(&mut self, name: &[u8]) -> Result<bool> {
        let Parts { files, model, .. } = self.cx.parts();
        let file = match files.split(files.start(), name) {
            (_, b"" | b"." | b"..") => Some(files.named(name)),
            (dir, base) => files.probe(dir, base),
        };
        if file.is_some_and(|file| model.nodes.has(file, Flags::MENTIONED) || files.exists(file)) {
            return Ok(true);
        }
        let name = name.strip_prefix(b"./").unwrap_or(name);
        let Some(found) = search_directories(self.cx, name, Flags::MENTIONED)? else {
            return Ok(false);
        };
        if self.account.is_some() {
            let path = self.cx.files().display(found.file);
            self.note(|| format!("Found prerequisite '{}' as VPATH '{path}'", name.as_bstr()));
        }
        Ok(true)
    }
}
