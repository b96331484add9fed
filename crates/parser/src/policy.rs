//! The points at which the two dialects are read differently.

/// One dialect's choices. The parser asks these, never which dialect it is in.
pub(crate) struct Policy {
    /// The backslashes before the one that continues a line are halved.
    pub(crate) halves_backslashes: bool,
    /// A `#` starts a comment unless it is escaped. Otherwise it needs a blank before it.
    pub(crate) comments_start_anywhere: bool,
    /// A backslash at the end of a comment carries it on to the next line.
    pub(crate) comments_continue: bool,
    /// Quotes hide a line's separators, and the brackets in `$(shell)` and `$(perl)`.
    pub(crate) quotes_hide_punctuation: bool,
    /// `$(( ))` is one reference, and may span lines without backslashes.
    pub(crate) doubled_brackets: bool,
    /// `$[ ]` is expanded before its line is read.
    pub(crate) early_references: bool,
    /// `$( a b)` is a list.
    pub(crate) list_references: bool,
    /// The set of functions is fixed, and only their calls nest brackets and split at commas.
    pub(crate) has_fixed_functions: bool,
    /// The error for an unclosed reference says which bracket is missing.
    pub(crate) names_missing_bracket: bool,
    /// `;=` and `&=` are operators.
    pub(crate) once_and_prepend: bool,
    /// `:::=` is an operator.
    pub(crate) escaping_assignment: bool,
    /// `global` may stand before an assignment.
    pub(crate) global_modifier: bool,
    /// `unexport` may stand before any assignment, not only a target's.
    pub(crate) unexport_modifier: bool,
    /// Modifiers may stand before any statement. Otherwise only `define` and `undefine` take them.
    pub(crate) modifies_any_statement: bool,
    /// `private` may stand before an assignment.
    pub(crate) private_modifier: bool,
    /// Blanks at the end of a value are part of it.
    pub(crate) keeps_trailing_blanks: bool,
    /// Text after the operator of a `define` is an error.
    pub(crate) rejects_text_after_define: bool,
    /// Inside `define`, a line that starts with a tab holds no keyword.
    pub(crate) tab_hides_endef: bool,
    /// `enddef` is another spelling of `endef`.
    pub(crate) enddef: bool,
    /// `ifsys`, `iftrue` and `ifperl` are tests, and `and` and `or` lines extend one.
    pub(crate) extra_conditionals: bool,
    /// The operands of `ifeq` need neither brackets nor quotes.
    pub(crate) bare_comparisons: bool,
    /// A bracket may follow `ifeq` without a blank.
    pub(crate) bracket_ends_keyword: bool,
    /// Any word may start a statement, since Perl code can define more.
    pub(crate) open_directives: bool,
    /// A keyword with a colon after it is a target.
    pub(crate) keywords_may_be_targets: bool,
    /// `perl`, `sub` and `perl_begin` start Perl code.
    pub(crate) perl_statements: bool,
    /// `&name` is a statement, and `$(&name)` a function.
    pub(crate) builtin_commands: bool,
    /// A rule's line is cut at every colon before it is expanded.
    pub(crate) splits_rules_at_colons: bool,
    /// The shell gets a recipe as written, with its comments and continuations.
    pub(crate) verbatim_recipes: bool,
}

impl Policy {
    pub(crate) const GNU: Self = Self {
        halves_backslashes: true,
        comments_start_anywhere: true,
        comments_continue: true,
        quotes_hide_punctuation: false,
        doubled_brackets: false,
        early_references: false,
        list_references: false,
        has_fixed_functions: true,
        names_missing_bracket: false,
        once_and_prepend: false,
        escaping_assignment: true,
        global_modifier: false,
        unexport_modifier: false,
        modifies_any_statement: false,
        private_modifier: true,
        keeps_trailing_blanks: true,
        rejects_text_after_define: false,
        tab_hides_endef: true,
        enddef: false,
        extra_conditionals: false,
        bare_comparisons: false,
        bracket_ends_keyword: false,
        open_directives: false,
        keywords_may_be_targets: false,
        perl_statements: false,
        builtin_commands: false,
        splits_rules_at_colons: false,
        verbatim_recipes: true,
    };

    pub(crate) const MAKEPP: Self = Self {
        halves_backslashes: false,
        comments_start_anywhere: false,
        comments_continue: false,
        quotes_hide_punctuation: true,
        doubled_brackets: true,
        early_references: true,
        list_references: true,
        has_fixed_functions: false,
        names_missing_bracket: true,
        once_and_prepend: true,
        escaping_assignment: false,
        global_modifier: true,
        unexport_modifier: true,
        modifies_any_statement: true,
        private_modifier: false,
        keeps_trailing_blanks: false,
        rejects_text_after_define: true,
        tab_hides_endef: false,
        enddef: true,
        extra_conditionals: true,
        bare_comparisons: true,
        bracket_ends_keyword: true,
        open_directives: true,
        keywords_may_be_targets: true,
        perl_statements: true,
        builtin_commands: true,
        splits_rules_at_colons: true,
        verbatim_recipes: false,
    };
}
