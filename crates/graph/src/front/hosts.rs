//! Ties the layers together: each one's trait, answered with a part or by a layer above it.

use super::graph::Graph;
use super::session::Session;
use crate::commands::{self, CommandHost, ShellUse};
use crate::context::{Build, Expand, Notice, Parts, Purpose};
use crate::dialect::DialectHost;
use crate::dialect::gnu::{GnuHost, GnuState, ImplicitRule};
use crate::dialect::makepp::{MakeppHost, MakeppState};
use crate::files::{DirId, FileId, Files};
use crate::functions::{self, HasTemporaryFiles, TemporaryFiles};
use crate::lists::Lists;
use crate::load::{self, LoadHost, Reading};
use crate::model::{Model, StepId};
use crate::options::Options;
use crate::perl::{self, Perl, PerlHost, Printed};
use crate::policy::Policy;
use crate::recipe::Names;
use crate::tree::{HasTree, Tree};
use mkpp_builtins::Preprocessing;
use mkpp_parser::{Result, Span};
use mkpp_perl::Call;
use mkpp_vars::{Automatic, Host, Vars};
use std::path::Path;
use std::rc::Rc;

impl Host for Session<'_> {
    fn vars(&mut self) -> &mut Vars {
        &mut self.graph.vars
    }

    fn automatic(&mut self, rule: u32, variable: Automatic, out: &mut Vec<u8>) {
        self.graph.consulted.changed_inputs |= variable == Automatic::ChangedInputs;
        Names::of(self).append_automatic(self.graph.step(StepId(rule)), variable, out);
    }

    fn function(
        &mut self,
        index: usize,
        arguments: &[Vec<u8>],
        span: Span,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        functions::call(self, index, arguments, span, out)
    }

    fn user_function(
        &mut self,
        name: &[u8],
        argument: &[u8],
        span: Span,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        perl::value(self, Call::Function { name, argument }, span, out)
    }

    fn shell(&mut self, command: &[u8], span: Span, out: &mut Vec<u8>) -> Result<()> {
        commands::run_shell(self, command, span, ShellUse::Assignment, out)
    }
}

impl Expand for Session<'_> {
    fn policy(&self) -> &'static Policy {
        self.graph.policy
    }

    fn options(&self) -> &Options {
        &self.graph.options
    }

    fn files(&self) -> &Files {
        &self.graph.files
    }

    fn variables(&self) -> &Vars {
        &self.graph.vars
    }

    fn model(&self) -> &Model {
        &self.graph.model
    }

    #[inline]
    fn parts(&mut self) -> Parts<'_> {
        self.graph.parts().0
    }

    fn notice(&mut self, notice: Notice) {
        // They were met before whatever this tells of.
        if self.graph.vars.undefined_uses.is_some() {
            self.report_undefined();
        }
        self.driver.notice(self.graph, notice);
    }

    fn report_undefined(&mut self) {
        for warning in self.graph.layers.undefined.warnings(&mut self.graph.vars) {
            self.driver.notice(self.graph, Notice::Warning(warning));
        }
    }
}

impl Build for Session<'_> {
    fn try_build(&mut self, files: &[FileId], purpose: Purpose) -> Result<bool> {
        let guest = self.graph.layers.makepp.guest.clone();
        let succeeded = self.driver.build(self.graph, files, purpose);
        self.graph.layers.makepp.guest = guest;
        succeeded
    }

    fn scanned(&mut self, step: StepId) -> Vec<FileId> {
        self.driver.scanned(self.graph, step)
    }

    fn before_waiting(&mut self) {
        // Empty output has the driver write what it holds back.
        self.notice(Notice::Output(b""));
        self.driver.before_waiting();
    }
}

impl HasTree for Session<'_> {
    #[inline]
    fn tree(&mut self) -> Tree<'_> {
        self.graph.tree()
    }
}

impl PerlHost for Session<'_> {
    fn perl(&self) -> &Perl {
        &self.graph.layers.perl
    }

    fn perl_mut(&mut self) -> &mut Perl {
        &mut self.graph.layers.perl
    }

    fn read_generated(&mut self, text: &[u8], span: Span) -> Result<()> {
        load::evaluate(self, text, span)
    }

    fn has_step(&mut self, file: FileId) -> Result<bool> {
        Ok(self.step_for(file, None)?.is_some())
    }

    fn run_native(
        &mut self,
        words: &[Vec<u8>],
        dir: &Path,
        span: Span,
        printed: &mut Printed,
    ) -> Result<()> {
        commands::run_native(self, words, dir, span, printed)
    }
}

impl CommandHost for Session<'_> {
    fn preprocess(&mut self, job: Preprocessing, span: Span) -> Result<Vec<u8>> {
        load::preprocess(self, job, span)
    }
}

impl GnuHost for Session<'_> {
    fn gnu(&self) -> &GnuState {
        &self.graph.layers.gnu
    }

    fn gnu_mut(&mut self) -> &mut GnuState {
        &mut self.graph.layers.gnu
    }

    fn implicit_rules(&mut self) -> Rc<[Rc<ImplicitRule>]> {
        let Graph {
            options,
            model,
            policy,
            layers,
            ..
        } = self.graph;
        layers.gnu.implicit_rules(&model.suffixes, options, policy)
    }
}

impl MakeppHost for Session<'_> {
    fn makepp(&self) -> &MakeppState {
        &self.graph.layers.makepp
    }

    fn makepp_mut(&mut self) -> &mut MakeppState {
        &mut self.graph.layers.makepp
    }

    fn load_implicitly(&mut self, dir: DirId) -> Result<()> {
        load::load_implicitly(self, dir)
    }

    fn read_autoloaded(&mut self, file: FileId, span: Span) -> Result<()> {
        load::read_autoloaded(self, file, span)
    }
}

impl DialectHost for Session<'_> {}

impl LoadHost for Session<'_> {
    fn reading(&mut self) -> &mut Reading {
        &mut self.graph.layers.reading
    }

    fn lists(&mut self) -> (&mut Lists, Parts<'_>) {
        let (parts, layers) = self.graph.parts();
        (&mut layers.reading.lists, parts)
    }
}

impl HasTemporaryFiles for Session<'_> {
    fn temporary_files(&mut self) -> (&mut TemporaryFiles, &mut Files) {
        (
            &mut self.graph.layers.temporary_files,
            &mut self.graph.files,
        )
    }
}
