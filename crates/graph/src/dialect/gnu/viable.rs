//! Which of make's implicit rules have any chance in a directory.
//!
//! For each source, the built-in rules lead to hundreds of names that are not there. One look at the
//! directory rules out nearly all of those rules for all of its files.

use super::implicit::{ImplicitRule, PatternNeeds, matches_anything};
use crate::files::{DirId, Files, split_name};
use crate::model::{Flags, Nodes};
use crate::words::needs_glob;
use mkpp_vars::pattern::Pattern;
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// The look costs about as much as one search for every so many files.
const FILES_PER_SEARCH: usize = 64;

/// Changes when an action has run or a file is first mentioned.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Epoch {
    clock: u32,
    mentions: u64,
}

impl Epoch {
    pub(super) fn now(files: &Files, nodes: &Nodes) -> Self {
        Self {
            clock: files.clock(),
            mentions: nodes.mentions(),
        }
    }
}

#[derive(Default)]
struct InDirectory {
    /// For each rule, whether it may apply, and the state of things that this holds for.
    known: Option<(Rc<[bool]>, Epoch)>,
    searches_without: usize,
}

#[derive(Default)]
pub(super) struct ViableRules(FxHashMap<DirId, InDirectory>);

impl ViableRules {
    /// For when the rules or the search path have changed.
    pub(super) fn forget(&mut self) {
        self.0.clear();
    }

    pub(super) fn known(&self, dir: DirId, now: Epoch) -> Option<Rc<[bool]>> {
        let (viable, epoch) = self.0.get(&dir)?.known.as_ref()?;
        (*epoch == now).then(|| viable.clone())
    }

    /// Counts a search in a directory of so many names. True once finding out would pay.
    pub(super) fn count_search(&mut self, dir: DirId, names: usize) -> bool {
        let entry = self.0.entry(dir).or_default();
        entry.searches_without += 1;
        entry.searches_without > 2 + names / FILES_PER_SEARCH
    }

    pub(super) fn keep(&mut self, dir: DirId, viable: Rc<[bool]>, epoch: Epoch) {
        self.0.insert(
            dir,
            InDirectory {
                known: Some((viable, epoch)),
                searches_without: 0,
            },
        );
    }
}

fn suffix(pattern: &Pattern) -> &[u8] {
    pattern.suffix.as_deref().unwrap_or_default()
}

fn has_slash(pattern: &Pattern) -> bool {
    pattern.prefix.contains(&b'/') || suffix(pattern).contains(&b'/')
}

/// The prerequisites that must be found in or below the target's directory, under a name of that form.
fn demands(rule: &ImplicitRule) -> impl Iterator<Item = &Pattern> {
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
        .map(|word| &word.pattern)
        .filter(is_foreseeable)
}

/// Whether `maker` could be a link of a chain that makes a name of the form `wanted`.
fn may_make(maker: &ImplicitRule, wanted: &Pattern) -> bool {
    let fits = |target: &Pattern| {
        suffix(target).ends_with(suffix(wanted)) || suffix(wanted).ends_with(suffix(target))
    };
    maker.rule.is_some()
        && maker
            .targets
            .iter()
            .any(|target| fits(target) && (maker.terminal || !matches_anything(target)))
}

/// Whether a name of this form, in one of `places`, is mentioned or on disk.
fn has_name_like(files: &mut Files, nodes: &Nodes, places: &[Vec<u8>], pattern: &Pattern) -> bool {
    let (below, prefix) = split_name(&pattern.prefix);
    let form = Pattern {
        prefix: prefix.to_vec(),
        suffix: pattern.suffix.clone(),
    };
    places.iter().any(|place| {
        let dir = files.dir(files.start(), &[place, below].concat());
        files.list(dir);
        (suffix(&form).len() < 2 || files.may_hold(dir, suffix(&form)))
            && (0..files.children(dir).len()).any(|index| {
                let file = files.children(dir)[index];
                form.stem(files.name(file)).is_some()
                    && (nodes.has(file, Flags::MENTIONED) || files.exists(file))
            })
    })
}

/// For each of `rules`, false if it cannot make any file whose sources would lie in `places`.
pub(super) fn viable_rules(
    files: &mut Files,
    nodes: &Nodes,
    rules: &[Rc<ImplicitRule>],
    places: &[Vec<u8>],
) -> Rc<[bool]> {
    let mut is_there: FxHashMap<(&[u8], &[u8]), bool> = FxHashMap::default();
    let mut unmet: Vec<Vec<&Pattern>> = rules.iter().map(|rule| demands(rule).collect()).collect();
    for wanted in &mut unmet {
        wanted.retain(|&one| {
            !*is_there
                .entry((&one.prefix, suffix(one)))
                .or_insert_with(|| has_name_like(files, nodes, places, one))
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::files::Identity;

    #[test]
    fn a_rule_is_viable_if_a_chain_leads_to_a_name_that_is_there() {
        let dir = tempfile::tempdir().unwrap();
        std::fs::write(dir.path().join("a.y"), "").unwrap();
        let rules = [("%.o", "%.c"), ("%.o", "%.f"), ("%.c", "%.y")].map(|(target, source)| {
            Rc::new(ImplicitRule {
                targets: vec![Pattern::new(target.as_bytes())],
                needs: PatternNeeds::words(source.as_bytes()),
                terminal: false,
                rule: Some(Rc::default()),
            })
        });
        let places = [[dir.path().as_os_str().as_encoded_bytes(), b"/"].concat()];
        let (mut files, mut nodes) = (Files::new(b"/", Identity::Spelling), Nodes::default());
        assert_eq!(
            *viable_rules(&mut files, &nodes, &rules, &places),
            [true, false, true]
        );
        nodes.mention(files.named(&[&places[0][..], b"b.f"].concat()));
        assert_eq!(
            *viable_rules(&mut files, &nodes, &rules, &places),
            [true; 3]
        );
    }
}
