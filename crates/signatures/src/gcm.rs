//! g++ notes in a module's file when it wrote it, for people to read. No compile depends on that.

use bstr::ByteSlice;

/// The two notes stand side by side, each as `NAME: 2026/01/31 12:00:00 ZONE`.
const FIRST: &str = "\0buildtime: ";
const SECOND: &str = "\0localtime: ";
const TIME_LENGTH: usize = 19;

pub(crate) fn without_times(mut content: Vec<u8>) -> Vec<u8> {
    // They come after the module's own strings.
    if let Some(first) = content.rfind(FIRST).map(|at| at + FIRST.len())
        && let Some(end) = content[first..].find_byte(0).map(|length| first + length)
        && content[end..].starts_with(SECOND.as_bytes())
    {
        for start in [first, end + SECOND.len()] {
            let time = content[start..].iter_mut().take(TIME_LENGTH);
            time.filter(|byte| byte.is_ascii_digit())
                .for_each(|digit| *digit = b'0');
        }
    }
    content
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_the_times_are_blanked() {
        let blanked = |text: &str| super::without_times(text.into());
        assert_eq!(
            blanked(
                "1\0buildtime: 2026/01/31 12:00:59 UTC\0localtime: 2026/01/31 15:00:59 +03\0 2"
            ),
            b"1\0buildtime: 0000/00/00 00:00:00 UTC\0localtime: 0000/00/00 00:00:00 +03\0 2"
        );
        for other in ["\0buildtime: 12\0other: 3", "\0buildtime: 1", ""] {
            assert_eq!(blanked(other), other.as_bytes());
        }
    }
}
