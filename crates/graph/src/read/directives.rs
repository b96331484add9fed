//! Statements that start with a keyword.

use crate::words::makepp_words;
use crate::{FileId, RuleOptions, Session};
use bstr::ByteSlice;
use mkpp_parser::{Error, Modifiers, Result, Span, Text};
use mkpp_vars::pattern::Pattern;
use mkpp_vars::{Known, protect, words};
use std::rc::Rc;

type Handler = fn(&mut Session, Modifiers, &Text) -> Result<()>;

const DIRECTIVES: &[(&str, Handler)] = &[
    ("include", |session, _, names| session.include(names, false)),
    ("_include", |session, _, names| session.include(names, true)),
    ("sinclude", |session, _, names| session.include(names, true)),
    ("undefine", |session, modifiers, name| {
        session.expander().undefine(modifiers, name)
    }),
    ("autoload", autoload),
    ("build_cache", |session, modifiers, value| {
        default_option(session, modifiers, b"build_cache", value)
    }),
    ("build_check", |session, modifiers, value| {
        default_option(session, modifiers, b"build_check", value)
    }),
    ("signature", |session, modifiers, value| {
        default_option(session, modifiers, b"signature", value)
    }),
    ("load", |_, _, _| {
        Err(Error::plain("the 'load' directive is not supported"))
    }),
    ("_load", |_, _, _| Ok(())),
    ("load_makefile", load_makefile),
    ("make", prebuild),
    ("no_implicit_load", no_implicit_load),
    ("prebuild", prebuild),
    ("register_command_parser", register_parser),
    ("register_input_suffix", register_input_suffix),
    ("register_parser", register_parser),
    ("register_scanner", register_scanner),
    ("repository", repository),
    ("runtime", runtime),
    ("vpath", vpath),
];

fn handler(keyword: &[u8]) -> Option<Handler> {
    DIRECTIVES
        .iter()
        .find(|(name, _)| name.as_bytes() == keyword)
        .map(|&(_, handler)| handler)
}

impl Session<'_> {
    pub(super) fn knows_directive(&self, keyword: &[u8]) -> bool {
        handler(keyword).is_some() || self.graph.perl.defines(self.graph.current, b"s_", keyword)
    }

    pub(super) fn directive(
        &mut self,
        modifiers: Modifiers,
        keyword: &[u8],
        argument: &Text,
        span: Span,
    ) -> Result<()> {
        if self.graph.perl.defines(self.graph.current, b"s_", keyword) {
            return self.perl_directive(keyword, argument, span);
        }
        let unknown = || {
            let error = Error::new(span, format!("unknown statement '{}'", keyword.as_bstr()));
            error.with_help("an assignment needs an operator after a one-word name, a rule a colon, and an action a deeper indent")
        };
        handler(keyword).ok_or_else(unknown)?(self, modifiers, argument)
    }

    /// The argument's words, unquoted.
    fn plain_words(&mut self, argument: &Text) -> Result<Vec<Vec<u8>>> {
        Ok(makepp_words(&self.expand(argument)?)
            .map(|word| protect::plain(&word).into_owned())
            .collect())
    }

    /// In the makepp dialect `VPATH` is `vpath %`.
    pub(crate) fn mount_vpath_variable(&mut self) -> Result<()> {
        if self.graph.dialect().is_makepp() {
            let dirs = self.expander().setting(Known::VPATH)?;
            self.mount_vpath(b"%", &dirs);
        }
        Ok(())
    }

    fn mount_vpath(&mut self, pattern: &[u8], dirs: &[u8]) {
        let here = self.graph.dir();
        for dir in makepp_words(&dirs.replace(":", " ")) {
            let source = self.graph.files.dir(here, &protect::plain(&dir));
            self.graph
                .files
                .mount(here, source, Some(Pattern::new(pattern)));
        }
    }
}

fn vpath(session: &mut Session, _: Modifiers, argument: &Text) -> Result<()> {
    let text = session.expand(argument)?;
    let pattern = words(&text).next();
    let dirs = &text.trim_ascii_start()[pattern.map_or(0, <[u8]>::len)..];
    match pattern {
        _ if session.graph.dialect().is_gnu() => {
            session.graph.gnu_rules.search.set(pattern, dirs);
            session.graph.gnu_rules.prospects.forget();
        }
        Some(pattern) if !dirs.trim_ascii().is_empty() => session.mount_vpath(pattern, dirs),
        _ => session.warn(
            argument.span(),
            "a vpath cannot be unset in the makepp dialect",
        ),
    }
    Ok(())
}

fn autoload(session: &mut Session, _: Modifiers, names: &Text) -> Result<()> {
    for name in session.plain_words(names)? {
        let file = session.graph.files.file(session.graph.dir(), &name);
        session.graph.here().autoload.push((file, names.span()));
    }
    Ok(())
}

fn default_option(
    session: &mut Session,
    modifiers: Modifiers,
    name: &[u8],
    value: &Text,
) -> Result<()> {
    let value = session.expand(value)?;
    let mut given = RuleOptions::default();
    if value.trim_ascii() != b"default" {
        session.set_option(&mut given, name, &value)?;
    }
    let graph = &mut *session.graph;
    let defaults = if modifiers.global {
        &mut graph.loading.defaults
    } else {
        &mut graph.here().defaults
    };
    match name {
        b"signature" => {
            defaults.perl_signature = given.perl_signature;
            (defaults.signature, defaults.signature_overrides) =
                (given.signature, modifiers.overrides)
        }
        b"build_check" => defaults.build_check = given.build_check,
        _ => defaults.build_cache = given.build_cache,
    }
    Ok(())
}

fn load_makefile(session: &mut Session, _: Modifiers, argument: &Text) -> Result<()> {
    let text = session.expand(argument)?;
    let (assignments, places): (Vec<_>, Vec<_>) =
        makepp_words(&text).partition(|word| word.contains(&b'='));
    let assignments: Vec<Vec<u8>> = assignments
        .iter()
        .map(|word| protect::plain(word).into_owned())
        .collect();
    for place in places.iter().filter(|place| ***place != *b"-F") {
        for file in session.without_loading(|session| session.named_files(place))? {
            let graph = &mut *session.graph;
            if graph.is_directory(file) {
                graph.fetch_source(file)?;
                let dir = graph
                    .files
                    .dir(graph.files.start(), &graph.files.path(file));
                session.load(dir, &[], &assignments)?;
            } else if graph.is_present(file) || session.has_known_rule(file)? {
                session.update_include(file, argument.span(), false)?;
                session.load(session.graph.files.dir_of(file), &[file], &assignments)?;
            } else {
                return Err(Error::plain(format!(
                    "{}: No such file or directory",
                    session.graph.files.display(file)
                )));
            }
        }
    }
    Ok(())
}

fn no_implicit_load(session: &mut Session, _: Modifiers, argument: &Text) -> Result<()> {
    let text = session.expand(argument)?;
    for file in session.without_loading(|session| session.files_in(&text))? {
        let dir = session
            .graph
            .files
            .dir(session.graph.dir(), &session.graph.files.path(file));
        session.graph.dir_state(dir).no_implicit_load = true;
    }
    Ok(())
}

fn prebuild(session: &mut Session, _: Modifiers, argument: &Text) -> Result<()> {
    let text = session.expand(argument)?;
    let files = session.files_in(&text)?;
    session.build(&files, argument.span())
}

fn register_parser(session: &mut Session, _: Modifiers, argument: &Text) -> Result<()> {
    let [command, parser] = &session.plain_words(argument)?[..] else {
        return Err(Error::plain("register_parser takes a command and a parser"));
    };
    let parser = session.parser_named(parser)?;
    Rc::make_mut(&mut session.graph.here().parsers).register(command, parser);
    Ok(())
}

fn register_input_suffix(session: &mut Session, _: Modifiers, argument: &Text) -> Result<()> {
    let all = session.plain_words(argument)?;
    let (command, suffixes) = all
        .split_first()
        .ok_or_else(|| Error::plain("register_input_suffix takes a command and suffixes"))?;
    suffixes.iter().for_each(|suffix| {
        Rc::make_mut(&mut session.graph.here().parsers).register_suffix(command, suffix)
    });
    Ok(())
}

fn register_scanner(session: &mut Session, modifiers: Modifiers, argument: &Text) -> Result<()> {
    let [command, regex, dirs @ ..] = &session.plain_words(argument)?[..] else {
        return Err(Error::plain(
            "register_scanner takes a command, a quoted regular expression and directories",
        ));
    };
    // Older makefiles use this name for register_parser.
    if dirs.is_empty() && !regex.contains(&b'(') {
        return register_parser(session, modifiers, argument);
    }
    Rc::make_mut(&mut session.graph.here().parsers)
        .register_pattern(command, regex, dirs.to_vec())
        .map_err(Error::plain)
}

fn repository(session: &mut Session, _: Modifiers, argument: &Text) -> Result<()> {
    for word in session.plain_words(argument)? {
        let (at, source) = word.split_once_str("=").unwrap_or((b"", &word));
        let here = session.graph.dir();
        let files = &mut session.graph.files;
        let top = files.file(here, source);
        if !files.is_dir(top) {
            return Err(Error::plain(format!(
                "the repository {} is not a directory",
                source.as_bstr()
            )));
        }
        let [at, source] = [at, source].map(|path| files.dir(here, path));
        files.mount(at, source, None);
        let option = [
            b"--repository=",
            files.prefix(at),
            b"=",
            files.prefix(source),
        ]
        .concat();
        if !session.graph.options.isolated_recursion {
            session.graph.pass_to_sub_makes(&option);
        }
    }
    Ok(())
}

fn runtime(session: &mut Session, _: Modifiers, argument: &Text) -> Result<()> {
    let text = session.expand(argument)?;
    let (programs, libraries) = text
        .split_once_str(",")
        .ok_or_else(|| Error::plain("runtime takes programs, a comma and libraries"))?;
    let libraries: Vec<FileId> = session.files_in(libraries)?;
    for program in session.files_in(programs)? {
        session
            .graph
            .runtime
            .entry(program)
            .or_default()
            .extend(&libraries);
    }
    Ok(())
}
