//! What a compile needs to have done for the sake of its modules.

use mkpp_graph::{Command, CommandKind, FileId};
use mkpp_scan::{Amendment, ModuleUnit};

#[derive(Default)]
pub(crate) struct ModuleWork {
    /// The files of the modules that it provides.
    pub(crate) written: Vec<FileId>,
    /// Files that mkpp made and that a clean build would not show it.
    pub(crate) leftovers: Vec<FileId>,
    pub(crate) links: Vec<Link>,
    /// The targets of the compiles that it has waited for.
    pub(crate) providers: Vec<FileId>,
    pub(crate) amendments: Vec<(ModuleUnit, Amendment)>,
}

/// g++ looks for a module in one place, so a file from elsewhere is linked to there.
pub(crate) struct Link {
    pub(crate) place: FileId,
    pub(crate) file: FileId,
}

impl ModuleWork {
    pub(crate) fn amend(&self, commands: &mut [Command]) {
        for (unit, amendment) in &self.amendments {
            let lines = commands.iter_mut();
            for command in lines.filter(|command| command.kind == CommandKind::Shell) {
                if let Some(text) = unit.amend(&command.text, amendment) {
                    command.text = text;
                    break;
                }
            }
        }
    }
}
