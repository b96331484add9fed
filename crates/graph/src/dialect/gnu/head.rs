//! A rule's line, which make expands at once.

use super::catalogue::SYNTAX;
use super::complete::complete;
use super::names::Names;
use super::state::GnuHost;

use crate::dialect::common::RuleText;
use crate::dialect::specials::may_be_default_goal;
use crate::files::FileId;
use crate::model::{Colons, MakefileId};
use crate::words::{before_separator, find_unescaped, gnu_words, has_only_names, is_pattern};
use bstr::ByteSlice;
use mkpp_parser::{Action, Error, Result, RuleLine, Span, Template, find_outside_references};
use mkpp_vars::pattern::Pattern;
use mkpp_vars::{Known, Layer, Origin, Value};
use std::rc::Rc;

type TargetName = smallvec::SmallVec<[u8; 56]>;

pub(crate) struct Head {
    pub(super) targets: Vec<TargetName>,
    pub(super) has_percent: bool,
    pub(super) static_pattern: Option<Pattern>,
    pub(super) prerequisites: Vec<u8>,
    pub(super) colons: Colons,
    pub(super) grouped: bool,
}

impl Head {
    /// A `;` that the expansion gives starts a recipe, which goes into `text`.
    pub(crate) fn expand(
        cx: &mut impl GnuHost,
        line: &RuleLine,
        text: &mut RuleText,
    ) -> Result<Self> {
        let mut targets = cx.expand(&line.targets)?;
        if line.recipe.is_none()
            && let Some(semicolon) = find_unescaped(&targets, b';')
            && !targets[..semicolon].contains(&b':')
        {
            targets.truncate(semicolon);
            if !targets.trim_ascii().is_empty() {
                return Err(Error::plain("missing separator"));
            }
        }
        let mut rest = Vec::new();
        if line.targets.raw().ends_with(b"\\") {
            targets.truncate(before_separator(&targets).len());
        }
        if let Some(colon) = find_unescaped(&targets, b':') {
            rest = [&targets[colon + 1..], b":"].concat();
            targets.truncate(before_separator(&targets[..colon]).len());
        }
        // make reads no further in a rule without targets.
        if targets.trim_ascii().is_empty() {
            rest.clear();
        } else {
            cx.expander().append(&line.parts[0], &mut rest)?;
        }
        if text.actions.is_empty()
            && let Some(semicolon) = find_unescaped(&rest, b';')
        {
            let recipe = Template::new(&rest[semicolon + 1..], text.span, SYNTAX);
            text.actions.push(Rc::new(Action::Command(recipe)));
            rest.truncate(semicolon);
        }
        let colon = if cx.here().specials.second_expansion && rest.contains(&b'$') {
            find_outside_references(&rest, b":", SYNTAX)
        } else {
            find_unescaped(&rest, b':')
        };
        let static_pattern = colon
            .map(|colon| static_pattern(before_separator(&rest[..colon])))
            .transpose()?;
        rest.drain(..colon.map_or(0, |colon| colon + 1));
        rest.truncate(rest.trim_ascii_end().len());
        let has_percent = memchr::memchr(b'%', &targets).is_some();
        let targets: Vec<TargetName> = if has_only_names(&targets) {
            mkpp_vars::words(&targets)
                .map(TargetName::from_slice)
                .collect()
        } else {
            let mut names = Names::of(cx.parts());
            gnu_words(&targets)
                .iter()
                .flat_map(|word| names.glob_or_literal(word))
                .map(TargetName::from_vec)
                .collect()
        };
        offer_default_goal(cx, &targets);
        Ok(Self {
            targets,
            has_percent,
            static_pattern,
            prerequisites: rest,
            colons: Colons::of(line),
            grouped: line.grouped,
        })
    }
}

fn static_pattern(text: &[u8]) -> Result<Pattern> {
    match &gnu_words(text)[..] {
        [] => Err(Error::plain("missing target pattern")),
        [word] if is_pattern(word) => Ok(Pattern::new(word.strip_prefix(b"./").unwrap_or(word))),
        [_] => Err(Error::plain("target pattern contains no '%'")),
        _ => Err(Error::plain("multiple target patterns")),
    }
}

fn offer_default_goal(cx: &mut impl GnuHost, targets: &[TargetName]) {
    let chosen = cx.variables().find(Known::DEFAULT_GOAL);
    if chosen.is_some_and(|(_, goal)| !goal.value.raw().is_empty()) || cx.gnu().no_default_goal {
        return;
    }
    let mut names = targets.iter().take_while(|name| !is_pattern(name));
    if let Some(goal) = names.find(|name| may_be_default_goal(name)) {
        let layer = Layer::Makefile(cx.here().scope);
        cx.vars().define(
            layer,
            b".DEFAULT_GOAL",
            Value::simple(goal.replace(" ", "\\ ")),
            Origin::File,
        );
    }
}

pub(crate) fn default_goal(cx: &mut impl GnuHost, makefile: MakefileId) -> Result<Option<FileId>> {
    complete(cx)?;
    let value = cx.within(makefile, |cx| cx.expander().setting(Known::DEFAULT_GOAL))?;
    match &gnu_words(&value)[..] {
        [] => Ok(None),
        [name] => {
            let goal = cx.files_mut().named(name);
            cx.model_mut().nodes.mention(goal);
            Ok(Some(goal))
        }
        _ => Err(Error::new(
            Span::NONE,
            ".DEFAULT_GOAL contains more than one target",
        )),
    }
}
