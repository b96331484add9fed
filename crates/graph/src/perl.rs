//! Perl code in makefiles: when to start the child, and what it may ask of the makefile.

use crate::functions::Call as Arguments;
use crate::{DirId, MakefileId, Notice, Session, as_path};
use bstr::ByteSlice;
use mkpp_parser::{Error, Name, Result, Span, Text, find_outside_references};
use mkpp_perl::{Bridge, Call, Host, Outcome, Scalar, Site};
use mkpp_scan::{External, Parser};
use mkpp_vars::{Layer, Origin, Value, Variable, protect};
use rustc_hash::{FxHashMap, FxHashSet};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::rc::Rc;

type EnvironmentChange = (Vec<u8>, Option<Vec<u8>>);

#[derive(Default)]
pub(crate) struct Perl {
    bridge: Option<Rc<Bridge>>,
    /// The rule whose action Perl ran last.
    acting: Option<u32>,
    /// What each rule's Perl actions have done to `%ENV`.
    pub(crate) rule_environments: FxHashMap<u32, Vec<EnvironmentChange>>,
    /// The subs of each makefile, with their prefixes.
    subs: FxHashSet<(MakefileId, Vec<u8>)>,
    /// The values that Perl has, for a makefile or for all.
    sent: FxHashMap<Option<MakefileId>, FxHashMap<Name, Vec<u8>>>,
}

impl Perl {
    pub(crate) fn is_running(&self) -> bool {
        self.bridge.is_some()
    }

    pub(crate) fn defines(&self, makefile: MakefileId, prefix: &[u8], name: &[u8]) -> bool {
        !self.subs.is_empty() && self.subs.contains(&(makefile, [prefix, name].concat()))
    }
}

impl crate::Graph {
    /// Ends the Perl child, which runs its `END` blocks.
    pub fn end_perl(&mut self) {
        self.perl.bridge = None;
    }
}

impl Session<'_> {
    fn call_perl(
        &mut self,
        call: Call,
        span: Span,
        printed: Option<&mut [Vec<u8>; 2]>,
    ) -> Result<Outcome> {
        let fault = |error: mkpp_perl::Error| Error::new(span, error.to_string().trim_end());
        let bridge = match &self.graph.perl.bridge {
            Some(bridge) => bridge.clone(),
            None => self
                .graph
                .perl
                .bridge
                .insert(Rc::new(
                    Bridge::start(&self.graph.options.environment).map_err(fault)?,
                ))
                .clone(),
        };
        let acting = printed.is_some() && self.graph.vars.active().rule.is_some();
        let site = Site {
            package: self.graph.current.0,
            makefile: self
                .graph
                .here()
                .file
                .map(|file| self.graph.files.absolute(file))
                .unwrap_or_default(),
            dir: as_path(&self.graph.files.absolute_dir(self.graph.dir())).to_owned(),
            file: self.graph.sources.name(span.source).to_vec(),
            line: span.line,
            in_rule: self.graph.vars.active().rule.is_some(),
            capture: printed.is_some(),
            environment: if acting {
                Some(self.environment()?.0.clone())
            } else {
                None
            },
        };
        self.notice(Notice::Output(b""));
        self.driver.before_waiting();
        let mut done = bridge.call(
            &site,
            call,
            &mut Callbacks {
                session: self,
                span,
                read_only: acting,
            },
        );
        self.graph.files.forget_disk();
        if let (
            Some([out, err]),
            Ok(Outcome { stdout, stderr, .. }) | Err(mkpp_perl::Error::Died { stdout, stderr, .. }),
        ) = (printed, &mut done)
        {
            out.append(stdout);
            err.append(stderr);
        }
        done.map_err(fault)
    }

    pub(crate) fn perl_code(&mut self, code: &Text, expand: bool) -> Result<Vec<u8>> {
        Ok(if expand {
            protect::plain(&self.expand(code)?).into_owned()
        } else {
            code.raw().to_vec()
        })
    }

    pub(crate) fn perl_statement(&mut self, code: &Text, expand: bool) -> Result<()> {
        let text = self.perl_code(code, expand)?;
        self.call_perl(Call::Eval(&as_block(&text)), code.span(), None)
            .map(drop)
    }

    /// Runs a rule's Perl action. What it prints goes to `printed`.
    pub fn perl_action(
        &mut self,
        code: &[u8],
        span: Span,
        printed: &mut [Vec<u8>; 2],
    ) -> Result<()> {
        self.call_perl(Call::Eval(&as_block(code)), span, Some(printed))
            .map(drop)
    }

    pub(crate) fn perl_condition(&mut self, code: &Text, expand: bool) -> Result<bool> {
        let text = [b"scalar do {", &self.perl_code(code, expand)?[..], b"\n}"].concat();
        Ok(self.call_perl(Call::Eval(&text), code.span(), None)?.truth)
    }

    pub(crate) fn perl_directive(
        &mut self,
        name: &[u8],
        argument: &Text,
        span: Span,
    ) -> Result<()> {
        self.call_perl(
            Call::Statement {
                name,
                argument: argument.raw(),
            },
            span,
            None,
        )
        .map(drop)
    }

    pub(crate) fn perl_function(
        &mut self,
        name: &[u8],
        argument: &[u8],
        span: Span,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        self.perl_value(Call::Function { name, argument }, span, out)
    }

    fn perl_value(&mut self, call: Call, span: Span, out: &mut Vec<u8>) -> Result<()> {
        out.extend(
            self.call_perl(call, span, None)?
                .value
                .into_iter()
                .filter(|&byte| byte != 0),
        );
        Ok(())
    }

    pub(crate) fn perl_command(
        &mut self,
        words: &[Vec<u8>],
        span: Span,
        printed: &mut [Vec<u8>; 2],
    ) -> Result<()> {
        self.call_perl(Call::Command(words), span, Some(printed))
            .map(drop)
    }

    pub(crate) fn perl_hash(&mut self, code: &[u8], span: Span) -> Result<Vec<(Vec<u8>, Vec<u8>)>> {
        Ok(self.call_perl(Call::Hash(code), span, None)?.pairs)
    }

    /// Loads `Mpp::Signature::NAME`, if Perl is in use and has such a module. Gives the name.
    pub(crate) fn load_perl_signature(&mut self, name: &[u8]) -> Result<Option<String>> {
        let has_library = self
            .graph
            .options
            .environment
            .iter()
            .any(|(own, _)| own == "PERL5LIB");
        if !(self.graph.perl.is_running() || has_library)
            || !name
                .iter()
                .all(|&byte| byte.is_ascii_alphanumeric() || byte == b'_')
        {
            return Ok(None);
        }
        let name = name.to_str_lossy().into_owned();
        let code = format!(
            "require Mpp::Signature; scalar(%Mpp::Signature::{name}:: || grep({{ -f qq($_/Mpp/Signature/{name}.pm) }} @INC) && require Mpp::Signature::{name})"
        );
        Ok(self
            .call_perl(Call::Eval(code.as_bytes()), Span::NONE, None)?
            .truth
            .then_some(name))
    }

    /// What a signature method that is written in Perl makes of `file`.
    pub fn perl_signature(
        &mut self,
        method: &str,
        file: crate::FileId,
        span: Span,
    ) -> Result<Vec<u8>> {
        let path: String = self
            .graph
            .files
            .absolute(file)
            .iter()
            .map(|byte| format!("{byte:02x}"))
            .collect();
        let code = format!("Mpp::Signature::of_file('{method}', pack 'H*', '{path}')");
        Ok(self
            .call_perl(Call::Eval(code.as_bytes()), span, None)?
            .value)
    }

    /// Asks a parser that is written in Perl what a command in `dir` reads and writes.
    /// The environment variables that it depends on are added to `variables`.
    pub fn perl_parser(
        &mut self,
        parser: &[u8],
        words: &[Vec<u8>],
        dir: DirId,
        span: Span,
        variables: &mut Vec<Vec<u8>>,
    ) -> Result<External> {
        let dir = self.graph.files.absolute_dir(dir);
        let found = self.call_perl(
            Call::Parse {
                parser,
                words,
                dir: as_path(&dir),
            },
            span,
            None,
        )?;
        variables.extend(found.pairs.into_iter().map(|(name, _)| name));
        Ok(
            match found.delegate.and_then(|name| Parser::from_name(&name)) {
                Some(parser) => External::Use(parser),
                None => External::Found {
                    inputs: found.inputs,
                    outputs: found.outputs,
                },
            },
        )
    }
}

/// Perl could take a leading brace for the start of a hash.
fn as_block(code: &[u8]) -> Vec<u8> {
    let opened = code.trim_ascii_start();
    match (opened.starts_with(b"{{"), opened.starts_with(b"{")) {
        (true, _) => code.replacen("{{", "{;{;", 1),
        (_, true) => code.replacen("{", "{;", 1),
        _ => code.to_vec(),
    }
}

pub(crate) fn evaluate(session: &mut Session, call: Arguments, out: &mut Vec<u8>) -> Result<()> {
    session.perl_value(Call::Eval(&protect::plain(call.first())), call.span, out)
}

pub(crate) fn map(session: &mut Session, call: Arguments, out: &mut Vec<u8>) -> Result<()> {
    let raw = call.first();
    let comma = find_outside_references(raw, b",", session.graph.dialect())
        .ok_or_else(|| Error::plain("map takes words, a comma and Perl code"))?;
    let words = session.expander().expand_bytes(&raw[..comma], call.span)?;
    makemap(
        session,
        Arguments {
            arguments: &[words, raw[comma + 1..].to_vec()],
            ..call
        },
        out,
    )
}

pub(crate) fn makemap(session: &mut Session, call: Arguments, out: &mut Vec<u8>) -> Result<()> {
    let words: Vec<Vec<u8>> = mkpp_rc_expand::quoted_words(call.first())
        .map(|word| protect::plain(word).into_owned())
        .collect();
    session.perl_value(
        Call::Map {
            words: &words,
            code: &protect::plain(&call.arguments[1]),
        },
        call.span,
        out,
    )
}

struct Callbacks<'a, 'b> {
    session: &'a mut Session<'b>,
    span: Span,
    /// An action may read the makefile's variables, but not change them.
    read_only: bool,
}

impl Callbacks<'_, '_> {
    fn place(&mut self, global: bool) -> (Option<MakefileId>, Layer) {
        let graph = &mut *self.session.graph;
        if global {
            (None, Layer::Global)
        } else {
            (Some(graph.current), Layer::Makefile(graph.here().scope))
        }
    }
}

type Answer<T> = std::result::Result<T, String>;

fn answer(value: Result<Vec<u8>>) -> Answer<Vec<u8>> {
    value
        .map(|text| protect::plain(&text).into_owned())
        .map_err(|error| error.to_string())
}

impl Host for Callbacks<'_, '_> {
    fn scalars(&mut self) -> Vec<Scalar> {
        let mut changed = Vec::new();
        // What an action assigns lasts until its rule ends.
        let rule = self
            .session
            .graph
            .vars
            .active()
            .rule
            .filter(|_| self.read_only);
        if std::mem::replace(&mut self.session.graph.perl.acting, rule) == rule && rule.is_some() {
            return changed;
        }
        for global in [false, true] {
            let (key, layer) = self.place(global);
            let crate::Graph { vars, perl, .. } = &mut *self.session.graph;
            let sent = perl.sent.entry(key).or_default();
            let assigned = vars
                .variables(layer)
                .filter(|(_, variable)| matches!(variable.origin, Origin::File | Origin::Override));
            let current: FxHashMap<Name, &[u8]> = assigned
                .map(|(name, variable)| (name, variable.value.raw()))
                .collect();
            let mut note = |name: Name, value: Option<&[u8]>| {
                changed.push(Scalar {
                    global,
                    name: vars.names.text(name).to_vec(),
                    value: value.map(|text| protect::plain(text).into_owned()),
                });
            };
            sent.extract_if(|name, _| !current.contains_key(name))
                .for_each(|(name, _)| note(name, None));
            for (name, value) in current {
                if sent.get(&name).is_none_or(|known| known != value) {
                    sent.insert(name, value.to_vec());
                    note(name, Some(value));
                }
            }
        }
        changed
    }

    fn assign(
        &mut self,
        Scalar {
            global,
            name,
            value,
        }: Scalar,
    ) {
        let (key, layer) = self.place(global);
        let crate::Graph { vars, perl, .. } = &mut *self.session.graph;
        let name = vars.names.intern(&name);
        let value = value.map(|text| text.replace("\0", ""));
        // Noting what Perl has makes the next exchange undo a change that is not taken over.
        perl.sent
            .entry(key)
            .or_default()
            .insert(name, value.clone().unwrap_or_else(|| vec![0]));
        if !self.read_only {
            let deferred = vars.variables(layer).any(|(own, variable)| {
                own == name && matches!(variable.value, Value::Recursive(_))
            });
            let value = value.map(|text| {
                if deferred {
                    vars.recursive(&text)
                } else {
                    Value::simple(text)
                }
            });
            vars.set(
                layer,
                name,
                value.map(|value| Variable {
                    span: self.span,
                    ..Variable::new(value, Origin::File)
                }),
            );
        }
    }

    fn defined(&mut self, name: &[u8]) {
        let graph = &mut *self.session.graph;
        graph.perl.subs.insert((graph.current, name.to_vec()));
        if let Some(function) = name.strip_prefix(b"f_") {
            graph.vars.define_function(function);
        }
    }

    fn set_environment(&mut self, name: &[u8], value: Option<&[u8]>) {
        let graph = &mut *self.session.graph;
        match graph.vars.active().rule.filter(|_| self.read_only) {
            Some(rule) => graph
                .perl
                .rule_environments
                .entry(rule)
                .or_default()
                .push((name.to_vec(), value.map(<[u8]>::to_vec))),
            None => graph.set_environment(name, value),
        }
    }

    fn expand_text(&mut self, text: &[u8]) -> Answer<Vec<u8>> {
        answer(self.session.expander().expand_bytes(text, self.span))
    }

    fn expand_variable(&mut self, name: &[u8]) -> Answer<Vec<u8>> {
        let name = self.session.graph.vars.names.intern(name);
        answer(self.session.expander().value(name))
    }

    fn function(&mut self, name: &[u8], argument: &[u8]) -> Answer<Vec<u8>> {
        answer(
            self.session
                .expander()
                .call_expanded(name, argument, self.span),
        )
    }

    fn command(&mut self, words: &[Vec<u8>], dir: &Path) -> Answer<Vec<u8>> {
        let mut printed = [Vec::new(), Vec::new()];
        let done = self
            .session
            .native_command(words, dir, self.span, &mut printed);
        let [stdout, stderr] = printed;
        self.session.notice(Notice::ErrorOutput(&stderr));
        done.map(|()| stdout).map_err(|error| error.to_string())
    }

    fn statement(&mut self, text: &[u8]) -> Answer<()> {
        self.session
            .evaluate(text, self.span)
            .map_err(|error| error.to_string())
    }

    fn build(&mut self, path: &Path) -> Answer<bool> {
        let session = &mut *self.session;
        let file = session
            .graph
            .files
            .file(session.graph.dir(), path.as_os_str().as_bytes());
        let built = session
            .step_for(file, None)
            .and_then(|step| step.map_or(Ok(()), |_| session.build(&[file], self.span)));
        built
            .map(|()| session.graph.files.exists(file))
            .map_err(|error| error.to_string())
    }

    fn function_names(&mut self) -> Vec<Vec<u8>> {
        self.session.graph.vars.function_names()
    }
}
