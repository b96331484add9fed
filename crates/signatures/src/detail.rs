//! How much of a C or C++ source a compile can tell.

/// Each counts all that those before it count.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Detail {
    /// The tokens, the lines that `__LINE__` can show, and the blanks that `#` can quote.
    Tokens,
    /// Each line of code as it is, up to its last token.
    Columns,
    /// All that a warning can see, which leaves out only the wording of ordinary comments.
    Layout,
    /// Every byte.
    Exact,
}
