//! The points at which the two dialects assign and expand differently.

use mkpp_parser::Dialect;

/// One dialect's choices. This crate asks these, never which dialect it is in.
pub(crate) struct Policy {
    /// Text that touches a list is repeated for each word, unless a setting says otherwise.
    pub(crate) rc_substitution: bool,
    /// `$(output)`, `$(inputs)` and their kin are automatic variables.
    pub(crate) long_automatic_names: bool,
    /// `$+` is the inputs with their repeats. Otherwise it is the sorted inputs.
    pub(crate) plus_keeps_repeats: bool,
    /// Outside a rule, `origin`, `flavor` and `value` know no automatic variable.
    pub(crate) automatic_only_in_rules: bool,
    /// An undefined variable is reported at the line being expanded, not where it is named.
    pub(crate) reports_outermost_line: bool,
    /// A built-in default satisfies `?=` and `ifdef`.
    pub(crate) defaults_count_as_set: bool,
    /// `?=` assigns to a variable whose value is empty.
    pub(crate) fills_empty_values: bool,
    /// After `override`, plain assignments hold again, unless the variable was also typed.
    pub(crate) override_only_opens: bool,
    /// `$(origin)` tells an `override` from another assignment in a makefile.
    pub(crate) origin_shows_override: bool,
    /// An assignment that loses is evaluated even so, and makefiles rely on the side effects.
    pub(crate) expands_beaten_values: bool,
    /// What `!=` gives is expanded at each use.
    pub(crate) shell_output_is_recursive: bool,
    /// A `define` with `+=` or `&=` joins with a newline, not a blank.
    pub(crate) define_appends_lines: bool,
    /// An assigned name may hold blanks, or be nothing else.
    pub(crate) blanks_in_names: bool,
    /// Once a variable is private, a later assignment leaves it so.
    pub(crate) stays_private: bool,
    /// A `+=` of nothing leaves even the origin as it is.
    pub(crate) skips_empty_append: bool,
    /// A target's `+=` adds to the value that the makefile had at that line, not at the end.
    pub(crate) target_extends_value_as_read: bool,
    /// A target has one value for each name, which its later assignments change.
    pub(crate) merges_target_values: bool,
    /// `undefine` also removes what came from outside, since no other makefile shares it.
    pub(crate) undefine_reaches_all_layers: bool,
    /// `export` and `unexport` give an unset name an empty value.
    pub(crate) export_defines: bool,
    /// Variables from the environment or the command line are exported unasked.
    pub(crate) exports_outside_variables: bool,
    /// The functions that only makepp has exist, in place of those that only make has.
    pub(crate) makepp_functions: bool,
    /// `-` and `_` are alike in a function's name.
    pub(crate) hyphens_match_underscores: bool,
    /// The name of a function may come from an expansion.
    pub(crate) computed_function_names: bool,
    /// `$(name arguments)` calls the variable, and `$(call)` prefers one to a function.
    pub(crate) variables_are_functions: bool,
    /// Blanks around the arguments of functions and macros are dropped.
    pub(crate) trims_arguments: bool,
    /// `filter` takes shell wildcards, and more than one `%`.
    pub(crate) filters_by_wildcard: bool,
    /// An index may be 0 or count from the end, and `wordlist` takes a list of them.
    pub(crate) extended_indexes: bool,
    /// `wordlist`, and `patsubst` without a `%`, keep the blanks between words.
    pub(crate) keeps_spacing: bool,
    /// A substitution takes quoted text for one word.
    pub(crate) quotes_group_words: bool,
}

impl Policy {
    const GNU: Self = Self {
        rc_substitution: false,
        long_automatic_names: false,
        plus_keeps_repeats: true,
        automatic_only_in_rules: true,
        reports_outermost_line: true,
        defaults_count_as_set: true,
        fills_empty_values: false,
        override_only_opens: false,
        origin_shows_override: true,
        expands_beaten_values: true,
        shell_output_is_recursive: true,
        define_appends_lines: false,
        blanks_in_names: true,
        stays_private: true,
        skips_empty_append: true,
        target_extends_value_as_read: false,
        merges_target_values: true,
        undefine_reaches_all_layers: true,
        export_defines: true,
        exports_outside_variables: true,
        makepp_functions: false,
        hyphens_match_underscores: false,
        computed_function_names: false,
        variables_are_functions: false,
        trims_arguments: false,
        filters_by_wildcard: false,
        extended_indexes: false,
        keeps_spacing: true,
        quotes_group_words: false,
    };

    const MAKEPP: Self = Self {
        rc_substitution: true,
        long_automatic_names: true,
        plus_keeps_repeats: false,
        automatic_only_in_rules: false,
        reports_outermost_line: false,
        defaults_count_as_set: false,
        fills_empty_values: true,
        override_only_opens: true,
        origin_shows_override: false,
        expands_beaten_values: false,
        shell_output_is_recursive: false,
        define_appends_lines: true,
        blanks_in_names: false,
        stays_private: false,
        skips_empty_append: false,
        target_extends_value_as_read: true,
        merges_target_values: false,
        undefine_reaches_all_layers: false,
        export_defines: false,
        exports_outside_variables: false,
        makepp_functions: true,
        hyphens_match_underscores: true,
        computed_function_names: true,
        variables_are_functions: true,
        trims_arguments: true,
        filters_by_wildcard: true,
        extended_indexes: true,
        keeps_spacing: false,
        quotes_group_words: true,
    };

    pub(crate) fn of(dialect: Dialect) -> &'static Self {
        match dialect {
            Dialect::Gnu => &Self::GNU,
            Dialect::Makepp => &Self::MAKEPP,
        }
    }
}
