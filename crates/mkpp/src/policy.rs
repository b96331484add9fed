//! The points at which the command line, the run and its messages differ between the dialects.

use mkpp_parser::Dialect;
use mkpp_runner::OutputSync;

/// When makefiles are brought up to date.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Remaking {
    /// Once all are read; if one changes, all are read again.
    AfterReading,
    /// Each one just before it is read.
    WhileReading,
}

pub(crate) struct Policy {
    /// What messages call the dialect.
    pub(crate) name: &'static str,

    /// A variable of options that is read before `MAKEFLAGS`.
    pub(crate) flags_before_makeflags: Option<&'static str>,
    /// A variable of options that is read in place of `MAKEFLAGS`, unless it is blank.
    pub(crate) flags_replacing_makeflags: Option<&'static str>,
    /// Letters that mean something else here than in the first word of make's `MAKEFLAGS`.
    pub(crate) foreign_letters: &'static [u8],
    /// Letters that name places, which mean nothing when a make above has passed them on.
    pub(crate) uninherited_letters: &'static [u8],
    /// The option that `--stop` stands for.
    pub(crate) stop_option: &'static str,
    /// The value with which a `--dialect` is passed on, where `$(MAKE)` does not carry it.
    pub(crate) inherited_dialect: Option<&'static str>,
    /// The files of `-I`, `-W` and `-o` are known as they are spelled, and read after every `-C`.
    pub(crate) keeps_file_spelling: bool,
    /// `-F` is a `-C` and a `-f`; otherwise it moves only the targets after it.
    pub(crate) makeppfile_changes_directory: bool,
    /// `MAKEFLAGS` holds `w` whenever directories are announced.
    pub(crate) passes_print_directory: bool,

    pub(crate) remaking: Remaking,
    pub(crate) expands_goal_wildcards: bool,
    /// `MAKECMDGOALS` is defined even if no target is named.
    pub(crate) defines_empty_goals: bool,
    pub(crate) default_sync: OutputSync,
    /// A sub-make warns when its own `-j` leaves the jobserver.
    pub(crate) warns_of_forced_jobs: bool,
    pub(crate) failure_status: u8,

    /// A run announces its own directory before its first output, if it was sent there.
    /// Otherwise it announces every other directory in which an action runs.
    pub(crate) announces_start_directory: bool,
    /// Messages begin with `make[1]` in a sub-make.
    pub(crate) shows_level: bool,
    /// "Nothing to be done" and its like.
    pub(crate) reports_goals: bool,
    /// "Waiting for unfinished jobs".
    pub(crate) reports_draining: bool,
    /// A failed command is worded as `*** [place: target] Error 1`.
    pub(crate) brackets_failed_commands: bool,
    pub(crate) prints_summary: bool,
    /// The log names only the prerequisite that forces a recipe. Such a recipe mostly does
    /// nothing, and may list hundreds of headers.
    pub(crate) logs_only_forcing_input: bool,

    /// Judging a step expands its recipe for real. Otherwise a command is compared, and recorded,
    /// with stand-ins for the calls that have effects.
    pub(crate) compares_real_commands: bool,
    /// A target's `+=` adds to the value that the makefile had at that line.
    pub(crate) appends_to_value_at_line: bool,
    pub(crate) has_perl_actions: bool,
    /// A record without a note may lack variables that its makefile exports.
    pub(crate) may_export_unrecorded: bool,
    /// An output that differs from its record is kept, as somebody's edit.
    pub(crate) keeps_edited_outputs: bool,
}

impl Policy {
    const GNU: Self = Self {
        name: "GNU",
        flags_before_makeflags: Some("GNUMAKEFLAGS"),
        flags_replacing_makeflags: None,
        foreign_letters: b"",
        uninherited_letters: b"CfoW",
        stop_option: "no-keep-going",
        inherited_dialect: Some("gnu"),
        keeps_file_spelling: true,
        makeppfile_changes_directory: true,
        passes_print_directory: true,
        remaking: Remaking::AfterReading,
        expands_goal_wildcards: false,
        defines_empty_goals: false,
        default_sync: OutputSync::None,
        warns_of_forced_jobs: true,
        failure_status: 2,
        announces_start_directory: true,
        shows_level: true,
        reports_goals: true,
        reports_draining: true,
        brackets_failed_commands: true,
        prints_summary: false,
        logs_only_forcing_input: true,
        compares_real_commands: false,
        appends_to_value_at_line: false,
        has_perl_actions: false,
        may_export_unrecorded: true,
        keeps_edited_outputs: true,
    };

    const MAKEPP: Self = Self {
        name: "makepp",
        flags_before_makeflags: None,
        flags_replacing_makeflags: Some("MAKEPPFLAGS"),
        foreign_letters: b"Rbm",
        uninherited_letters: b"",
        stop_option: "loop",
        inherited_dialect: None,
        keeps_file_spelling: false,
        makeppfile_changes_directory: false,
        passes_print_directory: false,
        remaking: Remaking::WhileReading,
        expands_goal_wildcards: true,
        defines_empty_goals: true,
        default_sync: OutputSync::Target,
        warns_of_forced_jobs: false,
        failure_status: 1,
        announces_start_directory: false,
        shows_level: false,
        reports_goals: false,
        reports_draining: false,
        brackets_failed_commands: false,
        prints_summary: true,
        logs_only_forcing_input: false,
        compares_real_commands: true,
        appends_to_value_at_line: true,
        has_perl_actions: true,
        may_export_unrecorded: false,
        keeps_edited_outputs: false,
    };

    pub(crate) fn of(dialect: Dialect) -> &'static Self {
        match dialect {
            Dialect::Gnu => &Self::GNU,
            Dialect::Makepp => &Self::MAKEPP,
        }
    }
}
