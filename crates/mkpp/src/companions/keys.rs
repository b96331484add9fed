//! The `--keys` of makeppinfo and makepplog: shell patterns that add to a selection or take from
//! it.

use globset::{Glob, GlobMatcher};
use mkpp_parser::{Error, Result};
use std::ffi::OsString;

/// Each pattern with whether it selects.
pub(super) struct Keys(Vec<(GlobMatcher, bool)>);

impl Keys {
    pub(super) fn parse<'a>(lists: impl Iterator<Item = &'a OsString>) -> Result<Self> {
        let mut patterns = Vec::new();
        for list in lists {
            for word in list.to_string_lossy().split_whitespace() {
                let excluded = word.strip_prefix(['!', '^']);
                let glob = Glob::new(excluded.unwrap_or(word))
                    .map_err(|error| Error::plain(error.to_string()))?;
                patterns.push((glob.compile_matcher(), excluded.is_none()));
            }
        }
        Ok(Self(patterns))
    }

    pub(super) fn has(&self, key: &str) -> bool {
        let starts_with_all = self.0.first().is_none_or(|(_, selects)| !selects);
        self.0
            .iter()
            .rfind(|(pattern, _)| pattern.is_match(key))
            .map_or(starts_with_all, |(_, selects)| *selects)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_matching_pattern_decides() {
        let chosen = |list: &str| {
            let keys = Keys::parse([OsString::from(list)].iter()).unwrap();
            ["BUILD_CMD", "BUILD_NONE", "LOAD"].map(|key| keys.has(key))
        };
        assert_eq!(chosen(""), [true, true, true]);
        assert_eq!(chosen("!BUILD* *CMD"), [true, false, true]);
        assert_eq!(chosen("{LOAD,X}"), [false, false, true]);
    }
}
