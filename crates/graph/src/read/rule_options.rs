//! The `:name value` options of a makepp rule.

use crate::words::makepp_words;
use crate::{RuleOptions, Session};
use bstr::ByteSlice;
use mkpp_parser::{Error, Result, Template, Text};
use mkpp_scan::Parser;
use mkpp_signatures::{BuildCheck, Method};
use mkpp_vars::protect;

fn keyword(text: &[u8]) -> (Vec<u8>, &[u8]) {
    let text = text.trim_ascii();
    let (word, rest) = text.split_at(text.find_byteset(" \t").unwrap_or(text.len()));
    (word.replace("-", "_"), rest.trim_ascii_start())
}

impl Session<'_> {
    /// The options that a rule starts with: its makefile's, else the global ones, else the command line's.
    pub(crate) fn default_options(&self) -> RuleOptions {
        let (own, global, typed) = (
            &self.graph.makefile(self.graph.current).defaults,
            &self.graph.loading.defaults,
            &self.graph.options,
        );
        let chosen = [own, global]
            .into_iter()
            .find(|defaults| defaults.signature.is_some() || defaults.perl_signature.is_some());
        RuleOptions {
            signature: chosen
                .map_or(&typed.signature, |defaults| &defaults.signature)
                .clone(),
            signature_overrides: chosen.map_or(typed.override_signature, |defaults| {
                defaults.signature_overrides
            }),
            perl_signature: chosen.and_then(|defaults| defaults.perl_signature.clone()),
            build_check: own.build_check,
            build_cache: own.build_cache.clone(),
            ..RuleOptions::default()
        }
    }

    /// Reads a rule's options, and gives the `:foreach` list if there is one.
    pub(super) fn rule_options(
        &mut self,
        parts: &[Text],
    ) -> Result<(RuleOptions, Option<Vec<u8>>)> {
        let (mut options, mut foreach) = (self.default_options(), None);
        for part in parts {
            let (name, value) = keyword(part.raw());
            let later = || Some(Template::new(value, part.span(), self.graph.dialect()));
            match &name[..] {
                b"dispatch" => options.dispatch = later(),
                b"include" => options.include = later(),
                _ => match keyword(&self.expand(part)?) {
                    (name, _) if name.is_empty() => {}
                    (name, list) if name == b"foreach" => foreach = Some(list.to_vec()),
                    (name, value) => self
                        .set_option(&mut options, &name, value)
                        .map_err(|error| error.or_at(part.span()))?,
                },
            }
        }
        Ok((options, foreach))
    }

    pub(super) fn set_option(
        &mut self,
        options: &mut RuleOptions,
        name: &[u8],
        value: &[u8],
    ) -> Result<()> {
        let value = value.trim_ascii();
        let first = || {
            makepp_words(value)
                .next()
                .map(|word| protect::plain(&word).into_owned())
                .unwrap_or_default()
        };
        match name {
            // Old makefiles give the build check under this name.
            b"signature" if BuildCheck::parse(value).is_ok() => {
                options.build_check = BuildCheck::parse(value).ok()
            }
            b"signature" => {
                (options.signature, options.perl_signature) = match Method::parse(value) {
                    Ok(method) => (Some(method), None),
                    Err(unknown) => (
                        None,
                        Some(
                            self.load_perl_signature(value)?
                                .ok_or(Error::plain(unknown))?,
                        ),
                    ),
                };
                options.signature_overrides = true;
            }
            b"build_check" => {
                options.build_check = Some(BuildCheck::parse(value).map_err(Error::plain)?)
            }
            b"build_cache" if value == b"none" => options.build_cache = Some(None),
            b"build_cache" => {
                let dir = self.graph.files.file(self.graph.dir(), &first());
                if !self.graph.files.is_dir(dir) {
                    return Err(Error::plain(format!(
                        "the build cache {} is not a directory",
                        value.as_bstr()
                    )));
                }
                options.build_cache = Some(Some(self.graph.files.absolute(dir)));
            }
            b"env" => options
                .env
                .extend(makepp_words(value).map(|word| protect::plain(&word).into_owned())),
            b"parser" | b"scanner" | b"command_parser" => {
                options.parser = Some(self.parser_named(&first())?)
            }
            b"last_chance" => options.last_chance = true,
            b"quickscan" => options.smart_scan = false,
            b"smartscan" => options.smart_scan = true,
            b"remote" => options.remote = true,
            _ => {
                return Err(
                    Error::plain(format!("unknown rule option ':{}'", name.as_bstr()))
                        .with_help("quote a file name that holds a colon"),
                );
            }
        }
        Ok(())
    }

    /// A parser that Perl code defines, else a built-in one. A class may be defined anywhere.
    pub(super) fn parser_named(&mut self, name: &[u8]) -> Result<Parser> {
        let own = name.replace("-", "_");
        let is_class = name.first().is_some_and(u8::is_ascii_uppercase);
        match Parser::from_name(name) {
            _ if self.graph.perl.defines(self.graph.current, b"p_", &own) => {
                Ok(Parser::External(own))
            }
            Some(parser) => Ok(parser),
            None if is_class || self.graph.perl.is_running() => Ok(Parser::External(own)),
            None => Err(Error::plain(format!("unknown parser '{}'", name.as_bstr()))),
        }
    }
}
