//! Commands that run while text is read or expanded: the shell's, and those that start with `&`.

mod builtin;
mod restless;
mod shell;

pub(crate) use builtin::{
    CommandHost, is_perl, needs_host, output_of, run, run_native, script_places, with_run_options,
    words_to_run,
};
pub(crate) use shell::{ShellUse, append_output, run_shell};
