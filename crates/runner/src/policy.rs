//! The points at which the dialects build differently.

use crate::options::Options;
use mkpp_parser::Dialect;

#[derive(Debug)]
pub(crate) struct Policy {
    /// A file that `-o` names is not remade.
    pub(crate) old_files_have_no_rule: bool,
    /// A link that leads nowhere counts as a file.
    pub(crate) dangling_links_exist: bool,
    /// `lib.a(x.o)` names a member, whose date is in whole seconds.
    pub(crate) has_archive_members: bool,
    /// A mistake in the makefile ends the build, even under `-k`.
    pub(crate) makefile_errors_stop_build: bool,
    /// A file that is dated in the future draws a warning.
    pub(crate) warns_of_clock_skew: bool,
    /// A target that its recipe leaves missing is looked for in the search directories.
    pub(crate) searches_after_running: bool,
    /// Only a line with `+` or `$(MAKE)` gets the jobserver's descriptors.
    pub(crate) withholds_jobserver: bool,
    /// An action that failed for an optional include runs again if something else needs it.
    pub(crate) retries_optional_failures: bool,
    /// `-q` goes no further with a goal than the first command that is due.
    pub(crate) question_stops_early: bool,
    /// A rule that calls `$(MAKE)` is always due, since only that call can tell what it depends on.
    pub(crate) always_runs_sub_makes: bool,
    /// A rule must make all its outputs. Otherwise only the one that was asked for counts.
    pub(crate) needs_every_output: bool,
    /// A file that exists and has no recipe still passes on what happened to its prerequisites.
    pub(crate) files_without_recipe_pass_on: bool,
    /// A target without a recipe that passes on is always due if one of its prerequisites is.
    pub(crate) passes_on_forcing: bool,
    /// Actions are expanded once, before their inputs are built. Otherwise one expansion is
    /// compared and a later one is run.
    pub(crate) expands_before_inputs: bool,
    /// A recipe that does nothing gets no record and no lock.
    pub(crate) skips_idle_recipes: bool,
    /// A target with no record, or changed by someone else, is judged by its date.
    pub(crate) trusts_dates: bool,
    /// Many reasons that make would not have are none, or yield to what is there. See `decide::restraint`.
    pub(crate) holds_back: bool,
    /// A file that mkpp never made counts as made once a command has plainly written over it.
    /// Otherwise only a compile, link or archive command makes it so.
    pub(crate) trusts_plain_overwriting: bool,
    /// A source that the command names counts by its content, whatever its date.
    pub(crate) named_sources_count_by_content: bool,
    /// `.makepp` goes when none of its outputs is left.
    pub(crate) removes_idle_records: bool,
    /// A command is unchanged if it differs only by naming new inputs.
    pub(crate) command_may_list_more: bool,
    /// Scanning comes before the verdict, builds what it finds, and picks the C signature.
    /// Otherwise it only adds to the record of an action that is about to run.
    pub(crate) builds_scanned_files: bool,
    /// A file that a command reads with `<` is an input.
    pub(crate) scans_redirections: bool,
    /// A quoted `#include` that is nowhere gets a warning.
    pub(crate) warns_of_missing_headers: bool,
    /// An action may write its own prerequisites and stay up to date.
    pub(crate) actions_may_write_inputs: bool,
    /// An old output that is a link is removed before its action runs again, whatever the reason.
    pub(crate) removes_old_links: bool,
    /// What an action has written when a signal stops it is deleted.
    pub(crate) deletes_interrupted_outputs: bool,
    /// Every record of an action gets a note, which tells it from one that was adopted.
    pub(crate) notes_every_action: bool,
}

impl Policy {
    pub(crate) const GNU: Self = Self {
        old_files_have_no_rule: true,
        dangling_links_exist: false,
        has_archive_members: true,
        makefile_errors_stop_build: true,
        warns_of_clock_skew: true,
        searches_after_running: true,
        withholds_jobserver: true,
        retries_optional_failures: false,
        question_stops_early: true,
        always_runs_sub_makes: false,
        needs_every_output: false,
        files_without_recipe_pass_on: false,
        passes_on_forcing: true,
        expands_before_inputs: false,
        skips_idle_recipes: true,
        trusts_dates: true,
        holds_back: true,
        trusts_plain_overwriting: false,
        named_sources_count_by_content: false,
        removes_idle_records: true,
        command_may_list_more: true,
        builds_scanned_files: false,
        scans_redirections: false,
        warns_of_missing_headers: false,
        actions_may_write_inputs: true,
        removes_old_links: false,
        deletes_interrupted_outputs: true,
        notes_every_action: true,
    };

    pub(crate) const MAKEPP: Self = Self {
        old_files_have_no_rule: false,
        dangling_links_exist: true,
        has_archive_members: false,
        makefile_errors_stop_build: false,
        warns_of_clock_skew: false,
        searches_after_running: false,
        withholds_jobserver: false,
        retries_optional_failures: true,
        question_stops_early: false,
        always_runs_sub_makes: true,
        needs_every_output: true,
        files_without_recipe_pass_on: true,
        passes_on_forcing: false,
        expands_before_inputs: true,
        skips_idle_recipes: false,
        trusts_dates: false,
        holds_back: false,
        trusts_plain_overwriting: true,
        named_sources_count_by_content: true,
        removes_idle_records: false,
        command_may_list_more: false,
        builds_scanned_files: true,
        scans_redirections: true,
        warns_of_missing_headers: true,
        actions_may_write_inputs: false,
        removes_old_links: true,
        deletes_interrupted_outputs: false,
        notes_every_action: false,
    };

    pub(crate) fn of(dialect: Dialect) -> &'static Self {
        match dialect {
            Dialect::Gnu => &Self::GNU,
            Dialect::Makepp => &Self::MAKEPP,
        }
    }
}

/// What the command line and the dialect ask of a build.
#[derive(Clone, Copy)]
pub(crate) struct Settings<'a> {
    pub(crate) options: &'a Options,
    pub(crate) policy: &'static Policy,
}
