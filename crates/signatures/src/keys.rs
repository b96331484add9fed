//! What the keys of a sidecar stand for. Only this file knows how the format spells them.

use bstr::ByteSlice;

const BY_PARSER: &[u8] = b" (parser)";
const BY_PERL: &[u8] = b" (signature)";
const RECURSIVE: &[u8] = b"/make";

/// What one item of a record's `env` list watches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Watched<'a> {
    /// What `:env` lists: a variable, or `FILE in VARIABLE`.
    Variable(&'a [u8]),
    /// A variable that a command parser asked for.
    ParserVariable(&'a [u8]),
    /// The recorded path of an input that a Perl method signs.
    PerlSigned(&'a [u8]),
}

impl<'a> Watched<'a> {
    pub fn from_key(key: &'a str) -> Self {
        let key = key.as_bytes();
        if let Some(name) = key.strip_suffix(BY_PARSER) {
            Self::ParserVariable(name)
        } else if let Some(path) = key.strip_suffix(BY_PERL) {
            Self::PerlSigned(path)
        } else {
            Self::Variable(key)
        }
    }

    pub fn key(self) -> Vec<u8> {
        match self {
            Self::Variable(name) => name.to_vec(),
            Self::ParserVariable(name) => [name, BY_PARSER].concat(),
            Self::PerlSigned(path) => [path, BY_PERL].concat(),
        }
    }
}

/// Which of the rules for a file a record is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RecordName<'a> {
    /// The first output's name, without its directory.
    pub file: &'a [u8],
    /// The number of a double-colon rule.
    pub double_colon_rule: Option<u32>,
    /// The rule runs a sub-make, which may keep a record of its own for the same file.
    pub recursive: bool,
}

impl<'a> RecordName<'a> {
    /// The name for a file's one ordinary rule.
    pub fn new(file: &'a [u8]) -> Self {
        Self {
            file,
            double_colon_rule: None,
            recursive: false,
        }
    }

    pub fn from_key(key: &'a [u8]) -> Self {
        let mut parts = key.split_str("/");
        Self {
            file: parts.next().unwrap_or_default(),
            double_colon_rule: parts
                .next()
                .and_then(|number| number.to_str().ok()?.parse().ok()),
            recursive: key.ends_with(RECURSIVE),
        }
    }

    pub fn key(self) -> std::borrow::Cow<'a, [u8]> {
        let mut key = std::borrow::Cow::Borrowed(self.file);
        if let Some(number) = self.double_colon_rule {
            key.to_mut().extend(format!("/{number}").bytes());
        }
        if self.recursive {
            key.to_mut().extend(RECURSIVE);
        }
        key
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn watched_values_keep_the_spelling_of_format_1() {
        for (key, watched) in [
            ("cc in PATH", Watched::Variable(b"cc in PATH")),
            ("HOME (parser)", Watched::ParserVariable(b"HOME")),
            ("a/b.x (signature)", Watched::PerlSigned(b"a/b.x")),
        ] {
            assert_eq!(Watched::from_key(key), watched);
            assert_eq!(watched.key(), key.as_bytes());
        }
    }

    #[test]
    fn record_names_keep_the_spelling_of_format_1() {
        for (key, double_colon_rule, recursive) in [
            ("make", None, false),
            ("make/2", Some(2), false),
            ("make/make", None, true),
            ("make/0/make", Some(0), true),
        ] {
            let name = RecordName {
                file: b"make",
                double_colon_rule,
                recursive,
            };
            assert_eq!(RecordName::from_key(key.as_bytes()), name);
            assert_eq!(name.key(), key.as_bytes());
        }
    }
}
