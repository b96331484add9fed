//! The difference between two commands, marked as `git diff --word-diff` marks it.

use bstr::ByteSlice;
use similar::{Algorithm, DiffTag, capture_diff_slices};

/// How many unchanged words are kept on each side of a change.
const CONTEXT: usize = 8;

fn words(command: &str) -> Vec<&str> {
    let lines = command.split('\n').enumerate();
    lines
        .flat_map(|(index, line)| {
            (index > 0)
                .then_some("\\n")
                .into_iter()
                .chain(line.split_whitespace())
        })
        .collect()
}

pub(crate) fn word_diff(old: &[u8], new: &[u8]) -> String {
    let (old_text, new_text) = (old.to_str_lossy(), new.to_str_lossy());
    let (old, new) = (words(&old_text), words(&new_text));
    if old == new {
        // Only blanks differ, which quotes make visible.
        return format!("[-{old_text:?}-]{{+{new_text:?}+}}");
    }
    let pieces = capture_diff_slices(Algorithm::Myers, &old, &new)
        .into_iter()
        .map(|operation| {
            let (tag, old_range, new_range) = operation.as_tag_tuple();
            let (gone, come) = (&old[old_range], &new[new_range]);
            match tag {
                DiffTag::Equal if gone.len() > 3 * CONTEXT => {
                    format!(
                        "{} ... {}",
                        gone[..CONTEXT].join(" "),
                        gone[gone.len() - CONTEXT..].join(" ")
                    )
                }
                DiffTag::Equal => gone.join(" "),
                DiffTag::Delete => format!("[-{}-]", gone.join(" ")),
                DiffTag::Insert => format!("{{+{}+}}", come.join(" ")),
                DiffTag::Replace => format!("[-{}-]{{+{}+}}", gone.join(" "), come.join(" ")),
            }
        });
    pieces.collect::<Vec<String>>().join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_changed_words_are_marked() {
        assert_eq!(
            word_diff(b"cc -O1 -c a.c", b"cc -O3 -c a.c -g"),
            "cc [--O1-]{+-O3+} -c a.c {+-g+}"
        );
        assert_eq!(word_diff(b"a\nb", b"a b"), r"a [-\n-] b");
        assert_eq!(word_diff(b"a b", b"a  b"), r#"[-"a b"-]{+"a  b"+}"#);
    }

    #[test]
    fn a_long_unchanged_stretch_is_cut() {
        let same = "x ".repeat(100);
        let diff = word_diff(format!("{same}a").as_bytes(), format!("{same}b").as_bytes());
        assert_eq!(
            diff,
            format!("{0}... {0}[-a-]{{+b+}}", "x ".repeat(CONTEXT))
        );
    }
}
