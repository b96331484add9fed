//! One simple command: its program is looked up, and its wrappers are peeled off.

use super::response::Responses;
use super::step::Step;
use super::{Arguments, Shell, archiver, assembler, compiler, languages, libtool, linker};
use crate::parsers::{Parser, Registration};
use crate::path::base_name;
use crate::preprocess::Context;
use crate::settings::Settings;
use crate::shell::{Word, is_builtin};
use crate::tools::{Tool, Wrapper, builtin_tool, is_prefix};
use crate::tree::{Pending, Question, Role};

/// Ends a chain of wrappers, or of Perl parsers that name each other.
const MAX_LAYERS: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq)]
enum FirstWord {
    Program,
    /// A script that was given to a shell.
    Script,
}

pub(crate) struct Call {
    pub(super) words: Vec<Word>,
    pub(super) shell: Shell,
    /// Each `NAME=value` before the words.
    assignments: Vec<Word>,
    /// Set once the program has been looked up.
    tool: Option<Tool>,
    first_word: FirstWord,
    layers: usize,
    responses: Responses,
}

impl Call {
    pub(crate) fn new(words: Vec<Word>, shell: Shell) -> Self {
        Self {
            words,
            shell,
            assignments: Vec::new(),
            tool: None,
            first_word: FirstWord::Program,
            layers: 0,
            responses: Responses::default(),
        }
    }

    pub(crate) fn after(self, assignments: Vec<Word>) -> Self {
        Self {
            assignments,
            ..self
        }
    }

    pub(crate) fn advance(
        &mut self,
        settings: &Settings,
        context: &mut Context<'_>,
        next: &mut Vec<Step>,
    ) -> Result<(), Pending> {
        while self.layers < MAX_LAYERS && !self.words.is_empty() && !self.shell.lost {
            let tool = match &self.tool {
                Some(tool) => tool.clone(),
                None => self.identify(settings, context)?,
            };
            self.tool = Some(tool.clone());
            match tool {
                Tool::Wrapper(wrapper) => self.unwrap(wrapper, context),
                Tool::Parser(Parser::SkipWord) => self.unwrap(Wrapper::default(), context),
                Tool::Parser(Parser::External(name)) => {
                    self.ask_perl(name, settings, context, next);
                    break;
                }
                Tool::Parser(Parser::Shell) => {
                    if self.enter_shell(context, next) {
                        return Ok(());
                    }
                }
                Tool::Parser(Parser::None | Parser::Generic) => break,
                _ => return self.read_arguments(&tool, settings, context, next),
            }
            self.layers += 1;
        }
        context.recorder.lose_track();
        Ok(())
    }

    /// Chooses the tool, and records the program.
    fn identify(&self, settings: &Settings, context: &mut Context<'_>) -> Result<Tool, Pending> {
        let Word {
            text: name,
            dynamic,
            ..
        } = &self.words[0];
        let registered =
            settings
                .parsers
                .registration(name)
                .map(|registration| match registration {
                    Registration::Parser(parser) => Tool::Parser(parser.clone()),
                    Registration::Pattern(pattern) => Tool::Pattern(pattern.clone()),
                });
        let is_recognised = registered.is_none() && settings.forced.is_none();
        let usual = registered.or_else(|| builtin_tool(name));
        let tool = match (usual, &settings.forced) {
            (
                Some(tool @ (Tool::Wrapper(_) | Tool::Parser(Parser::SkipWord | Parser::Shell))),
                _,
            ) => tool,
            (_, Some(forced))
                if (self.layers == 0 && !self.shell.is_nested)
                    || !matches!(forced, Parser::SkipWord | Parser::Shell) =>
            {
                Tool::Parser(forced.clone())
            }
            (usual, _) => usual.unwrap_or(Tool::Parser(Parser::Generic)),
        };
        // A command that is only said to be a compiler may be a script that reads anything.
        context.recorder.findings.contained &= is_recognised;
        let (tree, dir) = (&mut *context.tree, self.shell.dir);
        if *dynamic
            || is_prefix(name)
            || is_builtin(name)
            || matches!(tool, Tool::Parser(Parser::None))
        {
            return Ok(tool);
        }
        if self.first_word == FirstWord::Script {
            context.recorder.need(tree, dir, name, Role::Operand)?;
        } else if name.contains(&b'/') {
            context.recorder.need(tree, dir, name, Role::Program)?;
        } else if settings.path_programs {
            let candidates = self
                .shell
                .dirs(b"PATH", tree)
                .into_iter()
                .map(|dir| (dir, &name[..]));
            context
                .recorder
                .search(tree, candidates, Role::PathProgram.into())?;
        }
        Ok(tool)
    }

    /// Drops the first `count` words, so that the rest is the command.
    fn peel(&mut self, count: usize, first_word: FirstWord) {
        self.words.drain(..count);
        self.tool = None;
        self.first_word = first_word;
    }

    fn unwrap(&mut self, wrapper: Wrapper, context: &mut Context<'_>) {
        let name = base_name(&self.words[0].text);
        let mut arguments = Arguments::after_program(&self.words);
        let mut contained = wrapper.transparent;
        while let Some(word) = arguments
            .rest
            .first()
            .filter(|word| word.text.starts_with(b"-") || word.text.contains(&b'='))
        {
            arguments.next();
            let option = &word.text[..];
            let value = if wrapper
                .valued
                .iter()
                .any(|valued| valued.as_bytes() == option)
            {
                arguments.next()
            } else {
                None
            };
            match (name, option) {
                (b"command", b"-v" | b"-V") => arguments.rest = &[],
                (b"env", b"-C" | b"--chdir") => self
                    .shell
                    .change_dir(value.and_then(Word::known), context.tree),
                (b"env", _) if option.starts_with(b"--chdir=") => self
                    .shell
                    .change_dir(word.known().map(|text| &text[8..]), context.tree),
                (b"env", [b'-', ..]) => contained = false,
                (_, [b'-', ..]) => {}
                _ => contained &= self.shell.assign(option),
            }
        }
        context.recorder.findings.contained &= contained;
        let count = self.words.len() - arguments.rest.len().saturating_sub(wrapper.operands);
        let compiles = name == b"doltcompile"
            || (name.ends_with(b"libtool")
                && libtool::is_compile_mode(&self.words[..self.words.len().min(count + 1)]));
        self.peel(count, FirstWord::Program);
        if compiles {
            self.words = libtool::for_compiler(std::mem::take(&mut self.words));
        }
    }

    /// Returns false if the shell runs a script, which is then the command.
    fn enter_shell(&mut self, context: &mut Context<'_>, next: &mut Vec<Step>) -> bool {
        if self.enter_quoted_commands(next) {
            context.recorder.lose_track();
            return true;
        }
        let mut arguments = Arguments::after_program(&self.words);
        let mut has_command = false;
        while let Some(word) = arguments.next() {
            match &word.text[..] {
                [b'-', b'-', ..] => {}
                [b'-' | b'+', letters @ ..] => {
                    has_command |= letters.contains(&b'c');
                    if letters.ends_with(b"o") {
                        arguments.next();
                    }
                }
                text if has_command => {
                    next.push(Step::Script(text.to_vec(), self.shell.nested()));
                    return true;
                }
                _ => {
                    context.recorder.lose_track();
                    self.peel(
                        self.words.len() - arguments.rest.len() - 1,
                        FirstWord::Script,
                    );
                    return false;
                }
            }
        }
        context.recorder.lose_track();
        true
    }

    /// A program that is only said to be a shell needs no `-c` before a command line. False if
    /// there is none.
    fn enter_quoted_commands(&self, next: &mut Vec<Step>) -> bool {
        let usual = builtin_tool(&self.words[0].text);
        if matches!(usual, Some(Tool::Parser(Parser::Shell))) {
            return false;
        }
        let before = next.len();
        let lines = self.words[1..].iter().filter(|word| {
            !word.text.starts_with(b"-") && word.text.iter().any(u8::is_ascii_whitespace)
        });
        next.extend(lines.map(|line| Step::Script(line.text.clone(), self.shell.nested())));
        next.len() > before
    }

    fn ask_perl(
        &self,
        parser: Vec<u8>,
        settings: &Settings,
        context: &mut Context<'_>,
        next: &mut Vec<Step>,
    ) {
        let dir = self.shell.dir;
        let assignments = self.assignments.iter().map(|word| word.text.clone());
        let answer = context.tree.ask_parser(&Question {
            parser,
            words: self.texts(),
            dir,
            assignments: assignments.collect(),
            suffixes: settings.parsers.suffixes(&self.words[0].text).to_vec(),
            smart: settings.smart,
        });
        let (inputs, outputs) = (answer.inputs.into_iter(), answer.outputs.into_iter());
        next.extend(inputs.map(|path| Step::Need(dir, path, Role::Operand)));
        for (parser, texts) in answer.handed_on {
            next.push(Step::Call(Self {
                tool: Some(Tool::Parser(parser)),
                layers: self.layers + 1,
                ..Self::new(self.words_for(&texts), self.shell.clone())
            }));
        }
        next.extend(outputs.map(|path| Step::SideOutput(dir, path)));
    }

    /// A word that only the shell can expand stays so.
    fn words_for(&self, texts: &[Vec<u8>]) -> Vec<Word> {
        let dynamic: Vec<&Word> = self.words.iter().filter(|word| word.dynamic).collect();
        let word_for = |text: &Vec<u8>| match dynamic.iter().find(|word| word.text == *text) {
            Some(&word) => word.clone(),
            None => Word::literal(text),
        };
        texts.iter().map(word_for).collect()
    }

    pub(super) fn texts(&self) -> Vec<Vec<u8>> {
        self.words.iter().map(|word| word.text.clone()).collect()
    }

    fn substitute(&mut self, context: &mut Context<'_>) {
        for index in (1..self.words.len()).rev() {
            let source = &self.words[index].source;
            if !source.is_empty()
                && crate::manner::only_asks(source)
                && let Some(words) = context.tree.substitute(self.shell.dir, source)
            {
                self.words
                    .splice(index..=index, words.iter().map(|word| Word::literal(word)));
            }
        }
    }

    fn read_arguments(
        &mut self,
        tool: &Tool,
        settings: &Settings,
        context: &mut Context<'_>,
        next: &mut Vec<Step>,
    ) -> Result<(), Pending> {
        self.responses
            .expand(&mut self.words, self.shell.dir, tool, context)?;
        let contained = match tool {
            Tool::Parser(parser @ (Parser::C | Parser::Gcc)) => {
                self.substitute(context);
                compiler::steps(self, parser, settings, context, next)?
            }
            Tool::Assembler => assembler::steps(self, context.tree, next),
            Tool::Linker => {
                linker::Options::parse(&self.words[1..]).steps(self.shell.dir, context.tree, next)
            }
            Tool::Archiver => archiver::steps(self, next),
            Tool::Ranlib => true,
            _ => {
                languages::steps(self, tool, settings, context, next)?;
                false
            }
        };
        context.recorder.findings.contained &= contained;
        Ok(())
    }
}
