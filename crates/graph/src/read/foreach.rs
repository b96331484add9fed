//! `:foreach` rules. Their targets can be any function of the file, so they are worked out forwards.

use crate::rule::{Explicit, PathPattern};
use crate::words::{makepp_words, needs_glob, with_stem};
use crate::{FileId, Rule, Session, Step};
use mkpp_parser::{Result, Text};
use rustc_hash::FxHashSet;
use std::rc::Rc;

/// How long a chain of foreach rules that feed each other may be.
const MAX_ROUNDS: usize = 8;

pub(crate) struct ForeachRule {
    rule: Rc<Rule>,
    targets: Text,
    needs: Text,
    source: Option<PathPattern>,
    wildcards: Vec<Vec<u8>>,
    order: u32,
    /// The files it has been applied to, and those it makes, to which it never applies.
    seen: FxHashSet<FileId>,
}

impl Session<'_> {
    pub(super) fn define_foreach(
        &mut self,
        targets: &Text,
        needs: &Text,
        rule: Rc<Rule>,
        list: &[u8],
    ) -> Result<()> {
        let has_percent =
            mkpp_parser::find_outside_references(targets.raw(), b"%", self.graph.dialect())
                .is_some();
        let mut foreach = ForeachRule {
            rule,
            targets: targets.clone(),
            needs: needs.clone(),
            source: if has_percent {
                self.source_pattern(needs)?
            } else {
                None
            },
            wildcards: Vec::new(),
            order: self.graph.makepp_rules.next_order(),
            seen: FxHashSet::default(),
        };
        for word in makepp_words(list) {
            if needs_glob(&word) {
                foreach.wildcards.push(word.into_owned());
            } else {
                let file = self.named_file(&word);
                self.apply_foreach(&mut foreach, file, false)?;
            }
        }
        if !foreach.wildcards.is_empty() {
            self.graph.here().foreach_rules.push(foreach);
        }
        Ok(())
    }

    /// Applies the current makefile's foreach rules to every file that matches by now.
    pub(crate) fn settle_foreach_rules(&mut self) -> Result<()> {
        // Taking them out also keeps the wildcards below from coming back here.
        let mut rules = std::mem::take(&mut self.graph.here().foreach_rules);
        let done = self.apply_until_settled(&mut rules);
        self.graph.here().foreach_rules.splice(0..0, rules);
        done
    }

    fn apply_until_settled(&mut self, rules: &mut [ForeachRule]) -> Result<()> {
        let mut changed = !rules.is_empty();
        for _ in 0..MAX_ROUNDS {
            if !std::mem::take(&mut changed) {
                break;
            }
            for foreach in rules.iter_mut() {
                for wildcard in foreach.wildcards.clone() {
                    for file in self.dependency_wildcard(&wildcard)? {
                        if foreach.seen.insert(file) {
                            changed = true;
                            self.apply_foreach(foreach, file, true)
                                .map_err(|error| error.or_at(foreach.rule.span))?;
                        }
                    }
                }
            }
        }
        Ok(())
    }

    fn apply_foreach(
        &mut self,
        foreach: &mut ForeachRule,
        file: FileId,
        by_wildcard: bool,
    ) -> Result<()> {
        let stem = match foreach
            .source
            .as_ref()
            .map(|source| self.graph.stem_of(source, file))
        {
            Some(None) => return Ok(()),
            found => found.flatten(),
        };
        let makefile = self.graph.current;
        let mut trial = Step::new(makefile, file);
        trial.foreach = Some(file);
        let text = self.with_trial_step(trial, |session| session.expand(&foreach.targets))?;
        let files: Vec<FileId> = makepp_words(&text)
            .map(|word| self.named_file(&with_stem(word, stem.as_deref())))
            .collect();
        foreach.seen.extend(&files);
        let explicit = Rc::new(Explicit {
            rule: foreach.rule.clone(),
            makefile,
            outputs: files.clone(),
            needs: self.later(&foreach.needs, stem.clone()),
            stem,
            foreach: Some(file),
            pattern_order: by_wildcard.then_some(foreach.order),
        });
        files
            .into_iter()
            .for_each(|target| self.attach(target, &explicit, false));
        Ok(())
    }
}
