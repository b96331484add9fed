//! What the flags of gcc and clang let a compile see of its sources.

use super::base_name;
use super::tables::{self, has, starts};
use bstr::ByteSlice;
use mkpp_signatures::Detail;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Family {
    Gcc,
    /// Or either of them: clang sees all that gcc sees.
    Clang,
}

impl Family {
    /// Knows `x86_64-linux-gnu-gcc-12` by the last part that is no version.
    pub(super) fn named(program: &[u8]) -> Option<Self> {
        let is_version = |part: &[u8]| part.iter().all(|byte| b"0123456789.".contains(byte));
        let mut parts = base_name(program).rsplit_str("-");
        match parts.find(|part| !is_version(part))? {
            // There `gcc` is clang.
            b"gcc" | b"g++" if !cfg!(target_vendor = "apple") => Some(Self::Gcc),
            b"gcc" | b"g++" | b"cc" | b"c++" | b"clang" | b"clang++" => Some(Self::Clang),
            _ => None,
        }
    }

    /// A link to a wrapper may have the name of the compiler that it stands for.
    pub(super) fn of_binary(name: &[u8]) -> Option<Self> {
        Self::named(name).or(has(tables::WRAPPERS, name).then_some(Self::Clang))
    }
}

#[derive(Default)]
pub(super) struct Flags {
    /// Lines and columns may get into the output.
    shows_positions: bool,
    has_debug_information: bool,
    /// The last version that was asked for is below 5.
    has_old_dwarf: bool,
    /// A warning that may look at comments or spacing is an error.
    has_errors: bool,
    has_unknown_warning: bool,
}

impl Flags {
    /// `None` if an argument may let the compile see every byte.
    pub(super) fn read(program: &[u8], arguments: &[&[u8]]) -> Option<Self> {
        let mut flags = Self {
            shows_positions: program.contains_str("++"),
            ..Self::default()
        };
        let mut arguments = arguments.iter().copied();
        while let Some(argument) = arguments.next() {
            match argument {
                b"-x" => flags.language(arguments.next()?)?,
                [b'-', b'x', language @ ..] => flags.language(language)?,
                b"-D" => flags.definition(arguments.next()?)?,
                [b'-', b'D', definition @ ..] => flags.definition(definition)?,
                [b'-', b'W', b'p', b',', passed @ ..] => flags.preprocessor(passed)?,
                [b'-', b'W', b'l', b',', ..] | b"-Wa,--noexecstack" => {}
                [b'-', b'W', b'a', b',', ..] => return None,
                b"-W" => flags.warning(b"extra"),
                [b'-', b'W', warning @ ..] => flags.warning(warning),
                b"-pedantic-errors" => flags.has_errors = true,
                [b'-', b'g', kind @ ..] => flags.debug(kind)?,
                _ if has(tables::BLIND_WITH_VALUE, argument) => {
                    // The driver reads a response file wherever it stands.
                    arguments.next().filter(|value| !value.starts_with(b"@"))?;
                }
                [b'-', ..] => flags.other(argument)?,
                _ => flags.operand(argument)?,
            }
        }
        Some(flags)
    }

    pub(super) fn detail(&self, family: Family) -> Detail {
        let has_checksum =
            self.has_debug_information && family == Family::Clang && !self.has_old_dwarf;
        if has_checksum || (self.has_errors && self.has_unknown_warning) {
            Detail::Exact
        } else if self.has_errors {
            Detail::Layout
        } else if self.shows_positions || self.has_debug_information {
            Detail::Columns
        } else {
            Detail::Tokens
        }
    }

    /// In C++ any call may take its position as a default argument, and clang names lambdas by theirs.
    fn language(&mut self, language: &[u8]) -> Option<()> {
        self.shows_positions |= language == b"c++";
        matches!(language, b"c" | b"c++" | b"none").then_some(())
    }

    /// A header is left out, since it is precompiled with its comments.
    fn operand(&mut self, path: &[u8]) -> Option<()> {
        let (_, suffix) = path.rsplit_once_str(".")?;
        let is_cpp = has(tables::CPP_SUFFIXES, suffix);
        self.shows_positions |= is_cpp;
        let is_known = is_cpp || has(tables::OTHER_SUFFIXES, suffix) || path.contains_str(".so.");
        (is_known && !path.starts_with(b"@")).then_some(())
    }

    fn definition(&mut self, definition: &[u8]) -> Option<()> {
        let mut line = [b"#define ", definition].concat();
        if let Some(equals) = line.find_byte(b'=') {
            line[equals] = b' ';
        }
        let detail = mkpp_signatures::canonical::detail_demanded(&line);
        self.shows_positions |= detail == Detail::Columns;
        (detail <= Detail::Columns && !definition.starts_with(b"@")).then_some(())
    }

    fn preprocessor(&mut self, passed: &[u8]) -> Option<()> {
        let mut arguments = passed.split_str(",");
        while let Some(argument) = arguments.next() {
            match argument {
                b"-MD" | b"-MMD" | b"-MT" | b"-MF" => drop(arguments.next()),
                b"-MP" | [b'-', b'U', _, ..] => {}
                [b'-', b'D', definition @ ..] => self.definition(definition)?,
                _ => return None,
            }
        }
        Some(())
    }

    fn warning(&mut self, warning: &[u8]) {
        let as_error = warning.strip_prefix(b"error=");
        let valued = as_error.unwrap_or(warning);
        let name = valued.split_once_str("=").map_or(valued, |(name, _)| name);
        if name.starts_with(b"no-") || has(tables::WARNINGS_ON_MEANING, name) {
            return;
        }
        self.has_errors |= as_error.is_some() || name.starts_with(b"error");
        self.has_unknown_warning |= !has(tables::WARNINGS_ON_LAYOUT, name);
    }

    fn debug(&mut self, kind: &[u8]) -> Option<()> {
        match kind {
            b"0" => return Some(()),
            b"dwarf-2" | b"dwarf-3" | b"dwarf-4" => self.has_old_dwarf = true,
            b"dwarf" | b"dwarf-5" => self.has_old_dwarf = false,
            _ if has(tables::DEBUG_KINDS, kind) || kind.is_empty() => {}
            _ => return None,
        }
        self.has_debug_information = true;
        Some(())
    }

    fn other(&mut self, flag: &[u8]) -> Option<()> {
        if starts(tables::SEEING_PREFIXES, flag) {
            return None;
        }
        let shows_positions = starts(tables::POSITION_PREFIXES, flag);
        self.shows_positions |= shows_positions;
        (shows_positions || starts(tables::BLIND_PREFIXES, flag) || has(tables::BLIND, flag))
            .then_some(())
    }
}
