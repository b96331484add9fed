//! Which of make's implicit rules have any chance in a directory.
//!
//! For each source, the built-in rules lead to hundreds of names that are not there. One look at the
//! directory rules out nearly all of those rules for all of its files.

use super::{GnuPatternRule, PatternNeeds};
use crate::words::needs_glob;
use crate::{DirId, Flags, Graph, Session};
use mkpp_parser::Result;
use mkpp_vars::pattern::Pattern;
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// The look costs about as much as one search for every so many files.
const FILES_PER_SEARCH: usize = 64;

#[derive(Default)]
struct Outlook {
    /// For each rule, whether it may apply, and the state of things that this holds for.
    known: Option<(Rc<[bool]>, Epoch)>,
    searches_without: usize,
}

/// Changes when an action has run or a file is first mentioned.
type Epoch = (u32, u64);

#[derive(Default)]
pub(crate) struct Prospects {
    by_dir: FxHashMap<DirId, Outlook>,
    pub(crate) mentions: u64,
}

impl Prospects {
    /// For when the rules or the search path have changed.
    pub(crate) fn forget(&mut self) {
        self.by_dir.clear();
    }
}

fn suffix(pattern: &Pattern) -> &[u8] {
    pattern.suffix.as_deref().unwrap_or_default()
}

fn has_slash(pattern: &Pattern) -> bool {
    pattern.prefix.contains(&b'/') || suffix(pattern).contains(&b'/')
}

/// The prerequisites that must be found in or below the target's directory, under a name of that form.
fn demands(rule: &GnuPatternRule) -> impl Iterator<Item = &Pattern> {
    let words = match &rule.needs {
        PatternNeeds::Words(words) if !rule.targets.iter().any(has_slash) => &words[..],
        _ => &[],
    };
    let is_foreseeable = |pattern: &&Pattern| {
        let whole = pattern.with(b"");
        let stays_near = !has_slash(pattern) || (rule.terminal && !suffix(pattern).contains(&b'/'));
        pattern.has_stem()
            && stays_near
            && !needs_glob(&whole)
            && !whole.contains(&b')')
            && !whole.starts_with(b"/")
    };
    words
        .iter()
        .map(|(pattern, _)| pattern)
        .filter(is_foreseeable)
}

/// Whether `maker` could be a link of a chain that makes a name of the form `wanted`.
fn may_make(maker: &GnuPatternRule, wanted: &Pattern) -> bool {
    let fits = |target: &Pattern| {
        suffix(target).ends_with(suffix(wanted)) || suffix(wanted).ends_with(suffix(target))
    };
    maker.rule.is_some()
        && maker
            .targets
            .iter()
            .any(|target| fits(target) && (maker.terminal || !super::gnu::matches_anything(target)))
}

impl Graph {
    /// Whether a name of this form, in one of `places`, is mentioned or on disk.
    fn has_name_like(&mut self, places: &[Vec<u8>], pattern: &Pattern) -> bool {
        let (below, prefix) = crate::files::split_name(&pattern.prefix);
        let form = Pattern {
            prefix: prefix.to_vec(),
            suffix: pattern.suffix.clone(),
        };
        places.iter().any(|place| {
            let dir = self.files.dir(self.files.start(), &[place, below].concat());
            self.files.list(dir);
            (suffix(&form).len() < 2 || self.files.may_hold(dir, suffix(&form)))
                && (0..self.files.children(dir).len()).any(|index| {
                    let file = self.files.children(dir)[index];
                    form.stem(self.files.name(file)).is_some()
                        && (self.flags(file).has(Flags::MENTIONED) || self.files.exists(file))
                })
        })
    }

    fn viable_rules(&mut self, rules: &[Rc<GnuPatternRule>], places: &[Vec<u8>]) -> Rc<[bool]> {
        let mut is_there: FxHashMap<(&[u8], &[u8]), bool> = FxHashMap::default();
        let mut unmet: Vec<Vec<&Pattern>> =
            rules.iter().map(|rule| demands(rule).collect()).collect();
        for wanted in &mut unmet {
            wanted.retain(|&one| {
                !*is_there
                    .entry((&one.prefix, suffix(one)))
                    .or_insert_with(|| self.has_name_like(places, one))
            });
        }
        let mut viable = vec![false; rules.len()];
        while let Some(maker) =
            (0..rules.len()).find(|&index| !viable[index] && unmet[index].is_empty())
        {
            viable[maker] = true;
            if rules[maker].rule.is_some() {
                for (wanted, _) in unmet
                    .iter_mut()
                    .zip(rules)
                    .filter(|(_, rule)| !rule.terminal)
                {
                    wanted.retain(|one| !may_make(&rules[maker], one));
                }
            }
        }
        viable.into()
    }
}

impl Session<'_> {
    /// For each of `rules`, false if it cannot make any file in `dir`. `None` until finding out would pay.
    pub(super) fn prospects(
        &mut self,
        rules: &[Rc<GnuPatternRule>],
        dir: DirId,
    ) -> Result<Option<Rc<[bool]>>> {
        let Graph {
            gnu_rules, files, ..
        } = &mut *self.graph;
        let epoch = (files.clock(), gnu_rules.prospects.mentions);
        let outlook = gnu_rules.prospects.by_dir.entry(dir).or_default();
        if let Some((viable, _)) = outlook.known.as_ref().filter(|(_, own)| *own == epoch) {
            return Ok(Some(viable.clone()));
        }
        outlook.searches_without += 1;
        if outlook.searches_without <= 2 + files.children(dir).len() / FILES_PER_SEARCH {
            return Ok(None);
        }
        let own = files.prefix(dir).to_vec();
        let elsewhere = self
            .every_search_dir()?
            .into_iter()
            .filter(|_| !own.starts_with(b"/"));
        let places: Vec<Vec<u8>> = elsewhere
            .map(|top| [top, own.clone()].concat())
            .chain([own.clone()])
            .collect();
        let viable = self.graph.viable_rules(rules, &places);
        let outlook = Outlook {
            known: Some((viable.clone(), epoch)),
            searches_without: 0,
        };
        self.graph.gnu_rules.prospects.by_dir.insert(dir, outlook);
        Ok(Some(viable))
    }
}
