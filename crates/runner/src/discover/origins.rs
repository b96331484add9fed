//! What this run's commands are expanded from: goals, settings, makefiles and the time.

use super::lineage::Lineage;
use crate::values::command;
use crate::values::setting::{Setting, digests, is_ambient, is_bookkeeping};
use bstr::ByteSlice;
use mkpp_graph::{FileId, Graph};
use mkpp_signatures::{Digest, Digests, Signature, now};
use rustc_hash::FxHashMap;

/// Makefiles past this many are as a rule generated, one for each object.
const MAX_MAKEFILES: usize = 24;

/// Whether a goal of this name is to use the build that is there.
pub(crate) fn uses_build(goal: &[u8]) -> bool {
    matches!(goal, b"install" | b"uninstall" | b"check" | b"test") || goal.starts_with(b"install-")
}

/// How many of the command line's goals use the build that is there.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Users {
    None,
    Some,
    All,
}

pub(crate) struct Origins {
    above: Option<Lineage>,
    pub(crate) began: i64,
    pub(crate) users: Users,
    /// With the number of sources that they were made from.
    makefiles: (usize, Digests),
    /// For each setting, the digest of the makefiles' lines that name it.
    mentions: FxHashMap<String, Digest>,
}

fn goals(graph: &Graph) -> &[u8] {
    let mut predefined = graph.options.predefined.iter();
    predefined
        .find(|(name, _)| *name == "MAKECMDGOALS")
        .map_or(b"", |(_, goals)| goals)
}

/// Those that may bear on a command.
pub(crate) fn settings(all: Vec<mkpp_vars::Setting>) -> Vec<Setting> {
    let counts = |setting: &Setting| {
        let is_unset = is_ambient(&setting.name) && setting.value.is_empty();
        !is_bookkeeping(&setting.name) && !is_unset
    };
    all.into_iter().map(Setting::from).filter(counts).collect()
}

/// The results of `$(shell)` for which `is_wanted` holds, keyed as in a record.
pub(crate) fn calls(graph: &Graph, is_wanted: impl Fn(&[u8]) -> bool) -> Digests {
    let answers = graph.answers().filter(|(_, answer)| is_wanted(answer));
    answers
        .map(|(question, answer)| (Digest::of(question).to_string(), Digest::of(answer)))
        .collect()
}

impl Origins {
    pub(crate) fn new(graph: &mut Graph) -> Self {
        let above = Lineage::take(graph);
        let goals = || mkpp_vars::words(goals(graph));
        let users = if above.as_ref().is_some_and(|above| above.uses_build) {
            Users::All
        } else if !goals().any(uses_build) {
            Users::None
        } else if goals().all(uses_build) {
            Users::All
        } else {
            Users::Some
        };
        Self {
            began: above.as_ref().map_or_else(now, |above| above.began),
            above,
            users,
            makefiles: Default::default(),
            mentions: FxHashMap::default(),
        }
    }

    /// Whether the file lies below the outermost make, or was named by a relative path.
    pub(crate) fn is_in_tree(&self, graph: &Graph, file: FileId) -> bool {
        let dir = graph.files.dir_of(file);
        graph.files.is_local(dir)
            || (self.above.as_ref())
                .is_some_and(|above| graph.files.prefix(dir).starts_with(above.top.as_bytes()))
    }

    /// Where the outermost make runs, if that is another.
    pub(crate) fn top(&self) -> Option<&[u8]> {
        Some(self.above.as_ref()?.top.as_bytes())
    }

    pub(crate) fn above_cannot_observe(&self) -> bool {
        self.above
            .as_ref()
            .is_some_and(|above| above.cannot_observe)
    }

    pub(crate) fn settings_above(&self) -> Digests {
        self.above
            .as_ref()
            .map(|above| above.settings.clone())
            .unwrap_or_default()
    }

    /// This make's, and the outermost one's.
    pub(crate) fn makefiles(&mut self, graph: &Graph) -> Digests {
        if self.makefiles.0 != graph.sources.count() {
            let mut all = Digests::new();
            for (name, text) in graph.sources.substantial().take(MAX_MAKEFILES) {
                all.entry(name.to_str_lossy().into_owned())
                    .or_insert_with(|| Digest::of(text));
            }
            let above = self.above.iter().flat_map(|above| &above.makefiles);
            all.extend(above.map(|(name, &digest)| (format!("{name} (outermost)"), digest)));
            self.makefiles = (graph.sources.count(), all);
        }
        self.makefiles.1.clone()
    }

    pub(crate) fn makefiles_written_at(&self, graph: &Graph) -> i64 {
        let names: Vec<&[u8]> = graph
            .sources
            .substantial()
            .take(MAX_MAKEFILES)
            .map(|(name, _)| name)
            .collect();
        let read = graph
            .makefiles()
            .flat_map(|(_, makefile)| &makefile.included);
        read.filter(|one| {
            names
                .iter()
                .any(|name| name.ends_with(graph.files.name(one.file)))
        })
        .filter_map(|one| Some(one.stamp?.mtime))
        .chain(self.above.as_ref().map(|above| above.makefiles_written_at))
        .max()
        .unwrap_or(0)
    }

    /// Changes when a line that names the variable is edited.
    pub(crate) fn mentions(&mut self, graph: &Graph, name: &str) -> Digest {
        *self.mentions.entry(name.to_owned()).or_insert_with(|| {
            let texts = graph
                .sources
                .substantial()
                .take(MAX_MAKEFILES)
                .map(|(_, text)| text);
            let lines = texts
                .filter(|text| text.contains_str(name))
                .flat_map(ByteSlice::lines);
            Digest::of_all(lines.filter(|line| line.contains_str(name)))
        })
    }

    fn times<'a>(&'a self, graph: &'a Graph) -> impl Iterator<Item = &'a [u8]> {
        let above = self.above.iter().flat_map(|above| &above.times);
        above.map(String::as_bytes).chain(graph.times())
    }

    pub(crate) fn timeless(&self, graph: &Graph, command: &[u8]) -> Option<Digest> {
        self.times(graph).next()?;
        // An exported value stands in the command as its digest.
        let digests = self
            .times(graph)
            .map(|time| Signature::of_bytes(time).to_string());
        let digests: Vec<String> = digests
            .filter(|digest| command.contains_str(digest))
            .collect();
        let times = self
            .times(graph)
            .chain(digests.iter().map(String::as_bytes));
        let rest = command::timeless(command, times)?;
        Some(Digest::of_all(
            [rest, self.times_basis(graph)].map(|digest| digest.to_string()),
        ))
    }

    fn times_basis(&self, graph: &Graph) -> Digest {
        let above = self.above.as_ref().map(|above| above.times_basis);
        Digest::of_all(
            above
                .into_iter()
                .chain([graph.times_basis()])
                .map(|digest| digest.to_string()),
        )
    }

    fn invocation(&self, graph: &Graph) -> Digest {
        if let Some(above) = &self.above {
            return above.invocation;
        }
        Digest::of_all([
            goals(graph),
            self.run_settings(graph).to_string().as_bytes(),
        ])
    }

    /// Stands for the outermost make's overrides and environment.
    pub(crate) fn run_settings(&self, graph: &Graph) -> Digest {
        if let Some(above) = &self.above {
            return above.run_settings;
        }
        let mut environment: Vec<[&[u8]; 2]> = (graph.options.environment.iter())
            .filter(|(name, _)| {
                name.to_str()
                    .is_none_or(|name| !is_ambient(name) && !is_bookkeeping(name))
            })
            .map(|(name, value)| [name.as_encoded_bytes(), value.as_encoded_bytes()])
            .collect();
        environment.sort_unstable();
        let overrides = graph.options.assignments.iter().map(Vec::as_slice);
        Digest::of_all(overrides.chain(environment.into_iter().flatten()))
    }

    /// Stands for `command` in a build with this one's command line.
    pub(crate) fn rival(&self, graph: &Graph, command: &[u8]) -> Digest {
        Digest::of_all(
            [self.invocation(graph), command::digest(command)].map(|digest| digest.to_string()),
        )
    }

    /// For a sub-make that a step with these target-specific `values` starts.
    pub(crate) fn lineage(
        &mut self,
        graph: &Graph,
        values: &[Setting],
        uses_build: bool,
    ) -> Lineage {
        let mut lineage = self.above.clone().unwrap_or_else(|| Lineage {
            began: self.began,
            top: graph
                .files
                .absolute_dir(graph.files.start())
                .to_str_lossy()
                .into_owned(),
            invocation: self.invocation(graph),
            run_settings: self.run_settings(graph),
            settings: digests(&settings(graph.vars.settings())),
            makefiles: self.makefiles(graph),
            ..Lineage::default()
        });
        lineage.settings.extend(digests(values));
        lineage.uses_build = uses_build;
        lineage.times_basis = self.times_basis(graph);
        lineage.makefiles_written_at = self.makefiles_written_at(graph);
        lineage.times = self
            .times(graph)
            .map(|time| time.to_str_lossy().into_owned())
            .collect();
        lineage
    }
}
