//! Notices a type without a name in a function's head. clang's `__PRETTY_FUNCTION__`, and so `assert`,
//! calls it by its line and column.

#[derive(Default)]
pub(super) struct Unnamed {
    braces: usize,
    /// The last token was `struct`, `union` or `enum`, outside all braces.
    follows_tag: bool,
    /// The declaration so far has such a type.
    is_declared: bool,
}

impl Unnamed {
    /// Takes each token outside directives, with the number of parentheses that are open after it.
    #[inline]
    pub(super) fn is_in_head(&mut self, token: &[u8], parentheses: usize) -> bool {
        let follows_tag = std::mem::take(&mut self.follows_tag);
        match (token, self.braces) {
            (b"{", _) => {
                self.braces += 1;
                self.is_declared |= follows_tag;
                return follows_tag && parentheses > 0;
            }
            (b"}", _) => self.braces = self.braces.saturating_sub(1),
            (b"struct" | b"union" | b"enum", 0) => self.follows_tag = true,
            (b"__attribute__", 0) => return follows_tag,
            (b";" | b"=", 0) => self.is_declared = false,
            (b"(", 0) => return self.is_declared,
            _ => {}
        }
        false
    }
}
