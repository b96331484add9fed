//! The small points on which the dialects differ, each under its own name.

use crate::files::Identity;
use crate::words::plain_makepp_words;
use mkpp_signatures::Naming;
use mkpp_vars::{Origin, protect, words};

pub(crate) struct Policy {
    // Names.
    pub(crate) identity: Identity,
    /// Quotes hold a name together, and a name from the disk stays one inert word.
    pub(crate) quotes_names: bool,
    /// A file whose name would pass for an option gets `./` before it.
    pub(crate) guards_leading_dash: bool,
    /// The automatic variables take `archive(member)` apart.
    pub(crate) names_archive_members: bool,
    /// `$(realpath)` drops a name that does not exist, rather than resolve as much of it as does.
    pub(crate) realpath_needs_file: bool,
    /// `$(file)` takes blanks after a name as part of it.
    pub(crate) file_name_keeps_blanks: bool,

    // Makefiles.
    /// Each directory has its own makefile, which is loaded when a file there is needed.
    pub(crate) loads_on_demand: bool,
    /// A RootMakeppfile marks the top of the tree, and `ROOT` and `PWD` are set.
    pub(crate) has_root_makefile: bool,
    /// The origin of `CURDIR` and its kin.
    pub(crate) directory_origin: Origin,
    /// `MAKE` and `MAKE_COMMAND` are defaults that are expanded, not values from the environment.
    pub(crate) make_is_a_default: bool,
    /// `MAKEFILE_LIST` grows with each file read.
    pub(crate) lists_makefiles: bool,
    /// An included file is looked for upwards and built before it is read, not after all are read.
    pub(crate) builds_includes_first: bool,
    /// Many makefiles include the same files, so their statements are kept from the first reading.
    pub(crate) shares_includes: bool,
    pub(crate) sidecar_naming: Naming,

    // Lines.
    /// A recipe's lines start with `.RECIPEPREFIX`, rather than being indented further than their rule.
    pub(crate) has_recipe_prefix: bool,
    pub(crate) reports_extraneous_text: bool,
    pub(crate) ifdef_takes_several_names: bool,
    /// `$[ ]` is replaced before a line is parsed.
    pub(crate) has_early_references: bool,

    // Steps.
    /// A step's target is its first output, not the one that was asked for first.
    pub(crate) first_output_is_target: bool,
    /// `$^` names a dependency as often as it is listed.
    pub(crate) inputs_keep_repeats: bool,
    /// Prerequisites see the target-specific values of the target that needs them.
    pub(crate) inherits_target_values: bool,
    /// A target has one value for each name, which its later assignments change.
    pub(crate) merges_target_values: bool,
    /// Suffixes bring built-in rules, and give `$*` outside pattern rules.
    pub(crate) has_standard_suffixes: bool,
    /// A phony target's directory is likely to hold records.
    pub(crate) reads_ahead_for_phony: bool,

    // Recipes.
    /// `noecho`, `ignore_error`, `&command` and `perl { }` are understood, and final blanks are dropped.
    pub(crate) has_extended_actions: bool,
    /// The commands that run are the ones compared, with no expansion just for comparing.
    pub(crate) compares_real_commands: bool,
    pub(crate) shell: ShellPolicy,
}

pub(crate) struct ShellPolicy {
    /// `SHELL` counts only if it is exported.
    pub(crate) must_be_exported: bool,
    /// `.SHELLFLAGS` counts.
    pub(crate) has_flags: bool,
    /// Any shell but the standard one gets even the lines that need none.
    pub(crate) unusual_one_gets_all: bool,
    /// A line without shell syntax is run as make runs it: by the program `echo`, with a newline in
    /// `$(shell)` as a blank, and with make's own message for a missing program.
    pub(crate) bypassed_like_make: bool,
    /// `$(shell)` gets the makefile's exports, not just the environment that mkpp has.
    pub(crate) function_sees_exports: bool,
    /// `.SHELLSTATUS` is set, and status 127 means that the output is a complaint.
    pub(crate) reports_status: bool,
    /// `!=` drops only the last newline.
    pub(crate) assignment_keeps_newlines: bool,
    /// Inside `define`, a command's output keeps its lines.
    pub(crate) define_keeps_lines: bool,
}

impl Policy {
    pub(crate) const GNU: Self = Self {
        identity: Identity::Spelling,
        quotes_names: false,
        guards_leading_dash: false,
        names_archive_members: true,
        realpath_needs_file: true,
        file_name_keeps_blanks: true,
        loads_on_demand: false,
        has_root_makefile: false,
        directory_origin: Origin::File,
        make_is_a_default: true,
        lists_makefiles: true,
        builds_includes_first: false,
        shares_includes: false,
        sidecar_naming: Naming::Inconspicuous,
        has_recipe_prefix: true,
        reports_extraneous_text: true,
        ifdef_takes_several_names: false,
        has_early_references: false,
        first_output_is_target: false,
        inputs_keep_repeats: false,
        inherits_target_values: true,
        merges_target_values: true,
        has_standard_suffixes: true,
        reads_ahead_for_phony: false,
        has_extended_actions: false,
        compares_real_commands: false,
        shell: ShellPolicy {
            must_be_exported: false,
            has_flags: true,
            unusual_one_gets_all: true,
            bypassed_like_make: true,
            function_sees_exports: false,
            reports_status: true,
            assignment_keeps_newlines: true,
            define_keeps_lines: false,
        },
    };

    pub(crate) const MAKEPP: Self = Self {
        identity: Identity::Place,
        quotes_names: true,
        guards_leading_dash: true,
        names_archive_members: false,
        realpath_needs_file: false,
        file_name_keeps_blanks: false,
        loads_on_demand: true,
        has_root_makefile: true,
        directory_origin: Origin::Default,
        make_is_a_default: false,
        lists_makefiles: false,
        builds_includes_first: true,
        shares_includes: true,
        sidecar_naming: Naming::Json,
        has_recipe_prefix: false,
        reports_extraneous_text: false,
        ifdef_takes_several_names: true,
        has_early_references: true,
        first_output_is_target: true,
        inputs_keep_repeats: true,
        inherits_target_values: false,
        merges_target_values: false,
        has_standard_suffixes: false,
        reads_ahead_for_phony: true,
        has_extended_actions: true,
        compares_real_commands: true,
        shell: ShellPolicy {
            must_be_exported: true,
            has_flags: false,
            unusual_one_gets_all: false,
            bypassed_like_make: false,
            function_sees_exports: true,
            reports_status: false,
            assignment_keeps_newlines: false,
            define_keeps_lines: true,
        },
    };

    /// Appends a name from the disk so that it stays one inert word, where names can be quoted.
    #[inline]
    pub(crate) fn append_name(&self, name: &[u8], out: &mut Vec<u8>) {
        if self.quotes_names {
            protect::protect(name, out)
        } else {
            out.extend_from_slice(name)
        }
    }

    pub(crate) fn append_paths(&self, paths: impl IntoIterator<Item = Vec<u8>>, out: &mut Vec<u8>) {
        for (index, path) in paths.into_iter().enumerate() {
            out.extend((index > 0).then_some(b' '));
            self.append_name(&path, out);
        }
    }

    /// The names in a function's argument, as they are on disk.
    pub(crate) fn plain_names(&self, text: &[u8]) -> Vec<Vec<u8>> {
        if self.quotes_names {
            plain_makepp_words(text).collect()
        } else {
            words(text).map(<[u8]>::to_vec).collect()
        }
    }
}
