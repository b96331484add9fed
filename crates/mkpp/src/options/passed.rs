//! The options that sub-makes are to get, and how they are written for them.

use bstr::ByteSlice;
use mkpp_graph::escape_flag;

/// How the words of `MAKEFLAGS` begin, in make's order.
const ORDER: [&str; 9] = [
    "-I",
    "-j",
    "-l",
    "-O",
    "--debug",
    "--jobserver-auth",
    "--trace",
    "--no-print-directory",
    "--warn-undefined-variables",
];

/// The variable in which an option reaches sub-makes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Route {
    Makeflags,
    /// make would not understand it.
    MkppFlags,
}

#[derive(Clone, PartialEq, Eq)]
pub(super) struct PassedOption {
    pub(super) route: Route,
    pub(super) letter: Option<u8>,
    pub(super) name: &'static str,
    pub(super) takes_value: bool,
    pub(super) value: Option<Vec<u8>>,
}

impl PassedOption {
    /// Its letter, if it stands in the first word of `MAKEFLAGS`.
    fn flag_letter(&self) -> Option<u8> {
        if self.takes_value { None } else { self.letter }
    }

    /// As make writes it.
    fn makeflags_word(&self) -> Vec<u8> {
        match (self.letter, self.value.as_deref()) {
            (None | Some(b'E'), value) => long_word(self.name, value),
            (Some(b'O'), None) => b"-Otarget".to_vec(),
            (Some(letter), value) => [&[b'-', letter], value.unwrap_or_default()].concat(),
        }
    }
}

pub(super) fn long_word(name: &str, value: Option<&[u8]>) -> Vec<u8> {
    match value {
        Some(value) => [b"--", name.as_bytes(), b"=", value].concat(),
        None => [b"--", name.as_bytes()].concat(),
    }
}

/// Every action sees the options for sub-makes, so a URL goes there without its user and password.
fn without_password(value: &[u8]) -> Vec<u8> {
    let parts = value
        .split_once_str("://")
        .and_then(|(scheme, rest)| Some((scheme, rest.rsplit_once_str("@")?.1)));
    parts.map_or_else(
        || value.to_vec(),
        |(scheme, place)| [scheme, b"://", place].concat(),
    )
}

#[derive(Clone, Default)]
pub(super) struct Passed(Vec<PassedOption>);

impl Passed {
    pub(super) fn add(&mut self, option: PassedOption) {
        if matches!(
            option.name,
            "load-average" | "memory" | "output-sync" | "shuffle"
        ) {
            self.cancel(option.name);
        }
        if option.name == "include-dir" || !self.0.contains(&option) {
            self.0.push(option);
        }
    }

    pub(super) fn cancel(&mut self, name: &str) {
        self.0.retain(|option| option.name != name);
    }

    /// Gives the last option another value, if it is called `name`.
    pub(super) fn amend_last(&mut self, name: &str, value: &[u8]) {
        if let Some(last) = self.0.last_mut().filter(|last| last.name == name) {
            last.value = Some(value.to_vec());
        }
    }

    fn by(&self, route: Route) -> impl Iterator<Item = &PassedOption> {
        self.0.iter().filter(move |option| option.route == route)
    }

    /// The letters, `implied` among them, then the rest. Options with values are left out until
    /// `jobs`, the words for `-j`, are known.
    pub(super) fn makeflags(&self, implied: Option<u8>, jobs: Option<&str>) -> Vec<u8> {
        let letters = self
            .by(Route::Makeflags)
            .filter_map(PassedOption::flag_letter);
        let mut flags: Vec<u8> = letters.chain(implied).collect();
        flags.sort_by_key(|letter| (letter.to_ascii_lowercase(), letter.is_ascii_uppercase()));
        let mut words: Vec<Vec<u8>> = Vec::new();
        for option in self
            .by(Route::Makeflags)
            .filter(|option| option.name != "eval")
        {
            if option.flag_letter().is_none() && (jobs.is_some() || !option.takes_value) {
                let mut word = Vec::new();
                escape_flag(&option.makeflags_word(), &mut word);
                words.push(word);
            }
        }
        words.extend(jobs.unwrap_or_default().split_whitespace().map(Vec::from));
        words.sort_by_key(|word| {
            ORDER
                .iter()
                .position(|start| word.starts_with(start.as_bytes()))
                .unwrap_or(ORDER.len())
        });
        for word in words {
            flags.push(b' ');
            flags.extend(word);
        }
        flags
    }

    pub(super) fn evaluated(&self) -> Vec<u8> {
        let mut flags = Vec::new();
        for option in self.0.iter().filter(|option| option.name == "eval") {
            flags.push(b' ');
            escape_flag(&option.makeflags_word(), &mut flags);
        }
        flags
    }

    pub(super) fn mkpp_flags(&self) -> impl Iterator<Item = Vec<u8>> {
        self.by(Route::MkppFlags).map(|option| {
            let value = option.value.as_deref().map(without_password);
            long_word(option.name, value.as_deref())
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_password_is_not_passed_on() {
        assert_eq!(without_password(b"grpc://me:hush@host:1"), b"grpc://host:1");
    }
}
