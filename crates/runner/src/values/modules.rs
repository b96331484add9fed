//! What a compile needs to have done for the sake of its modules, and the records of their files.

use super::place::{List, Place, Recorded};
use mkpp_graph::{Command, CommandKind, DirId, FileId, Graph, SheetId};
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

/// The record that a module's file has of its own. It has no command.
pub(crate) struct FileRecord {
    pub(crate) sheet: SheetId,
    pub(crate) made: Recorded,
    /// The target of the compile that wrote the file, unless that is a link.
    pub(crate) compiled: Option<FileId>,
}

impl FileRecord {
    /// Any makefile may have had the file written.
    pub(crate) fn all(graph: &mut Graph, file: FileId) -> Vec<Self> {
        let homes: Vec<DirId> = graph
            .makefiles()
            .map(|(_, makefile)| makefile.dir)
            .collect();
        let in_home = |home: DirId| {
            let (dir, name) = (graph.files.dir_of(file), graph.files.name(file).into());
            let place = Place::named(graph, home, dir, name);
            place
                .record(graph)
                .filter(|record| record.command.is_empty())?;
            Some(Self {
                sheet: place.sheet,
                made: *place.files(graph, List::Outputs).first()?,
                compiled: place.files(graph, List::Listed).first().map(|old| old.file),
            })
        };
        homes.into_iter().filter_map(in_home).collect()
    }
}
