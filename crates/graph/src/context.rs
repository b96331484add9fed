//! The handle of code that expands text or asks for a build, either of which may change anything.
//!
//! Code that does neither takes the parts that it needs instead.

use crate::consulted::Consulted;
use crate::files::{DirId, FileId, Files};
use crate::model::{Makefile, MakefileId, Model, Step, StepId, Values};
use crate::options::Options;
use crate::policy::Policy;
use crate::sources::Sources;
use mkpp_parser::{Dialect, Error, Name, Operator, Result, Span, Text};
use mkpp_vars::{Activation, Expander, Host, Vars, is_true, protect};
use rustc_hash::FxHashSet;

/// Why files are built while makefiles are read or text is expanded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// `$(prebuild)` and its kin.
    Needed,
    /// An optional include: a failure is not reported.
    Optional,
}

/// Something that the user should be told.
#[derive(Debug)]
pub enum Notice<'a> {
    /// For standard output, as it is.
    Output(&'a [u8]),
    /// For standard error, as it is.
    ErrorOutput(&'a [u8]),
    /// `$(warning)`.
    Said(Span, &'a [u8]),
    Warning(Error),
    Loading(FileId),
}

/// What can be changed side by side between two expansions.
pub(crate) struct Parts<'a> {
    pub(crate) options: &'a mut Options,
    pub(crate) files: &'a mut Files,
    pub(crate) vars: &'a mut Vars,
    pub(crate) sources: &'a mut Sources,
    pub(crate) model: &'a mut Model,
    pub(crate) consulted: &'a mut Consulted,
}

/// Expands text, and tells the user of what comes up.
pub(crate) trait Expand: Host + Sized {
    fn policy(&self) -> &'static Policy;
    fn options(&self) -> &Options;
    fn files(&self) -> &Files;
    fn variables(&self) -> &Vars;
    fn model(&self) -> &Model;
    fn parts(&mut self) -> Parts<'_>;
    fn notice(&mut self, notice: Notice);

    /// Warns of the undefined names that expansions have met since the last call.
    fn report_undefined(&mut self);

    fn files_mut(&mut self) -> &mut Files {
        self.parts().files
    }

    fn model_mut(&mut self) -> &mut Model {
        self.parts().model
    }

    /// What the parser is to read text as.
    fn syntax(&self) -> Dialect {
        self.options().dialect
    }

    /// The makefile whose text is being read or expanded.
    fn current(&self) -> MakefileId {
        self.model().makefiles.current
    }

    fn here(&self) -> &Makefile {
        self.model().makefiles.here()
    }

    fn here_mut(&mut self) -> &mut Makefile {
        self.model_mut().makefiles.here_mut()
    }

    /// The directory that names in the text being expanded are relative to.
    fn dir(&self) -> DirId {
        self.here().dir
    }

    /// The file at a path that is relative to [`Self::dir`].
    fn file(&mut self, path: &[u8]) -> FileId {
        let dir = self.dir();
        self.files_mut().file(dir, path)
    }

    /// The file of an expanded word that is no wildcard.
    fn named_file(&mut self, word: &[u8]) -> FileId {
        let name = self.options().with_home(word);
        self.file(&protect::plain(&name))
    }

    fn warn(&mut self, span: Span, message: impl Into<String>) {
        self.notice(Notice::Warning(Error::new(span, message)));
    }

    fn expander(&mut self) -> Expander<'_> {
        Expander::new(self)
    }

    fn expand(&mut self, text: &Text) -> Result<Vec<u8>> {
        self.expander().expand(text)
    }

    /// Whether an option variable has a true value.
    fn is_on(&mut self, name: Name) -> Result<bool> {
        Ok(is_true(&self.expander().setting(name)?))
    }

    /// Runs `body` with the variables and the directory of `makefile`.
    fn within<T>(&mut self, makefile: MakefileId, body: impl FnOnce(&mut Self) -> T) -> T {
        let activation = Activation::of(self.model().makefiles[makefile].scope);
        self.activated(makefile, activation, body).0
    }

    /// Runs `body` with a step's automatic and target-specific variables.
    fn within_step<T>(&mut self, step: StepId, body: impl FnOnce(&mut Self) -> T) -> T {
        let model = self.model();
        self.activated(model.steps[step].makefile, model.activation(step), body)
            .0
    }

    /// The target-specific and pattern-specific values of `target`, over those of `parent`.
    fn values_for(&mut self, target: FileId, parent: Option<StepId>) -> Result<Values> {
        let mut by_pattern = self.model().target_values.by_pattern(self.files(), target);
        if by_pattern.len() > 1
            || by_pattern
                .iter()
                .any(|only| only.operator == Operator::IfUnset)
        {
            let makefile = self.model().makefiles.at_start();
            by_pattern = self.within(makefile, |cx| cx.expander().merge_patterns(&by_pattern))?;
        }
        Ok(self
            .model()
            .values_for(self.files(), target, by_pattern, parent))
    }

    /// Expands text for a step that may never come to be.
    fn expand_for_trial(&mut self, step: Step, text: &Text) -> Result<Vec<u8>> {
        let id = self.model_mut().steps.push(step);
        let expanded = self.within_step(id, |cx| cx.expand(text));
        self.model_mut().steps.withdraw(id);
        expanded
    }

    /// Gives `activation` back as `body` has left it.
    fn activated<T>(
        &mut self,
        makefile: MakefileId,
        activation: Activation,
        body: impl FnOnce(&mut Self) -> T,
    ) -> (T, Activation) {
        let outer_makefile = std::mem::replace(&mut self.model_mut().makefiles.current, makefile);
        let outer = self.vars().activate(activation);
        let result = body(self);
        self.model_mut().makefiles.current = outer_makefile;
        self.report_undefined();
        (result, self.vars().restore(outer))
    }
}

/// The way to whoever runs actions.
pub(crate) trait Build: Expand {
    /// Brings `files` up to date before it returns. False if one of them failed.
    fn try_build(&mut self, files: &[FileId], purpose: Purpose) -> Result<bool>;

    /// The files that scanning found for a step that has been built.
    fn scanned(&mut self, step: StepId) -> Vec<FileId>;

    /// A program is about to be waited for, which might print, or wait for a running action.
    fn before_waiting(&mut self);

    /// Builds `files` now, or fails.
    fn build(&mut self, files: &[FileId], span: Span) -> Result<()> {
        if self
            .try_build(files, Purpose::Needed)
            .map_err(|error| error.or_at(span))?
        {
            return Ok(());
        }
        let names: Vec<String> = files
            .iter()
            .take(3)
            .map(|&file| self.files().display(file))
            .collect();
        Err(Error::new(
            span,
            format!("could not build {}, which is needed here", names.join(", ")),
        ))
    }
}

/// Perl as a makefile has it.
#[derive(Clone, Copy)]
pub(crate) struct PerlCode<'a> {
    pub(crate) code: &'a Text,
    /// Its references are expanded first, as after `makeperl`.
    pub(crate) expand: bool,
}

impl PerlCode<'_> {
    pub(crate) fn text(self, cx: &mut impl Expand) -> Result<Vec<u8>> {
        Ok(if self.expand {
            protect::plain(&cx.expand(self.code)?).into_owned()
        } else {
            self.code.raw().to_vec()
        })
    }
}

/// The unknown functions that the user has been told of.
#[derive(Default)]
pub(crate) struct Undefined(FxHashSet<Name>);

impl Undefined {
    /// Takes the undefined names that `vars` has noted, and words a warning for each.
    pub(crate) fn warnings(&mut self, vars: &mut Vars) -> Vec<Error> {
        let mut warnings = Vec::new();
        for (name, span) in std::mem::take(&mut vars.unknown_calls) {
            if self.0.insert(name) {
                let name = String::from_utf8_lossy(vars.names.text(name));
                warnings.push(Error::new(
                    span,
                    format!("there is no function or variable named '{name}'"),
                ));
            }
        }
        for (name, span) in vars
            .undefined_uses
            .as_mut()
            .map(std::mem::take)
            .unwrap_or_default()
        {
            let name = String::from_utf8_lossy(vars.names.text(name));
            warnings.push(Error::new(span, format!("undefined variable '{name}'")));
        }
        warnings
    }
}
