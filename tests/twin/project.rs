//! A random project: its rules, and the sources that it ships.

use fastrand::Rng;

pub(crate) const VARIABLES: [&str; 3] = ["A", "B", "C"];
/// Each variable holds one digit below this.
pub(crate) const VALUES: u8 = 3;
/// The directory of the sub-make.
pub(crate) const SUB: &str = "sub/";
/// Every C source includes it, and no rule lists it.
pub(crate) const HEADER: &str = "common.h";
/// It only ever goes back in time, since make could not run `ln -s` twice.
pub(crate) const MANIFEST: &str = "manifest";
/// No rule lists these three. The script reads the second, and the third if it is there.
pub(crate) const SCRIPT: &str = "gen.sh";
pub(crate) const DATA: &str = "data.txt";
pub(crate) const OPTIONAL: &str = "local.txt";
/// A program in the tree. It loads [`LIBRARY`], which no rule lists, and a library from outside.
pub(crate) const TOOL: &str = "tool";
pub(crate) const LIBRARY: &str = "libcore.so";
const TEXTS: [&str; 3] = ["a.txt", "b.txt", "c.txt"];
const C_SOURCES: [&str; 2] = ["x.c", "y.c"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Filter,
    /// Runs a program from outside the tree.
    Render,
    /// The same, without prerequisites.
    Bare,
    /// Stands for a side effect.
    Stamp,
    Append,
    /// Rewrites a line of a checked-in file.
    InPlace,
    ReadOnly,
    /// Fails if the directory is there.
    Directory,
    /// With `mkdir -p`.
    LenientDirectory,
    /// Fails if the link is there.
    Link,
    /// A link to its prerequisite.
    Alias,
    /// Always runs, and is written only when its value changes.
    Flag,
    Compile,
    Program,
    /// Runs [`SCRIPT`].
    Script,
    /// Runs [`TOOL`].
    Loader,
    /// Runs a program that cannot be observed.
    Static,
    /// Writes down its prerequisites' dates.
    Dated,
}

use Kind::*;

/// The commoner kinds stand here more than once.
pub(crate) const KINDS: [Kind; 24] = [
    Filter,
    Filter,
    Render,
    Render,
    Bare,
    Stamp,
    Append,
    InPlace,
    ReadOnly,
    Directory,
    LenientDirectory,
    Link,
    Alias,
    Flag,
    Compile,
    Compile,
    Program,
    Program,
    Script,
    Script,
    Loader,
    Loader,
    Static,
    Dated,
];

impl Kind {
    pub(crate) fn is_known(self) -> bool {
        matches!(self, Compile | Program)
    }

    pub(crate) fn is_directory(self) -> bool {
        matches!(self, Directory | LenientDirectory)
    }

    /// Whether the action leaves nothing of what was there.
    pub(crate) fn replaces_whole(self) -> bool {
        matches!(
            self,
            Filter | Render | Bare | Compile | Program | Script | Loader | Static | Dated
        )
    }

    /// Whether its command takes any files as its operands.
    fn reads_texts(self) -> bool {
        matches!(
            self,
            Filter | Render | Stamp | Append | ReadOnly | Script | Loader | Static | Dated
        )
    }

    pub(crate) fn is_editable(self) -> bool {
        self.replaces_whole() || matches!(self, Append | InPlace)
    }

    pub(crate) fn takes_triggers(self) -> bool {
        !matches!(self, Bare | Link | Alias | Flag)
    }
}

/// Paths are from the top of the tree.
#[derive(Debug)]
pub(crate) struct Rule {
    pub(crate) kind: Kind,
    /// Where its makefile is: empty, or [`SUB`].
    pub(crate) home: &'static str,
    pub(crate) target: String,
    /// The prerequisites that the action reads.
    pub(crate) reads: Vec<String>,
    /// Those that it does not.
    pub(crate) triggers: Vec<String>,
    /// [`TOOL`], if the rule lists it.
    pub(crate) tool: Option<String>,
    /// An order-only prerequisite, which holds the target.
    pub(crate) directory: Option<String>,
    /// The index of the one that its command uses.
    pub(crate) variable: Option<usize>,
}

impl Rule {
    pub(crate) fn prerequisites(&self) -> impl Iterator<Item = &String> {
        self.reads.iter().chain(&self.tool).chain(&self.triggers)
    }

    /// A path as this rule's makefile writes it.
    pub(crate) fn local<'a>(&self, path: &'a str) -> &'a str {
        &path[self.home.len()..]
    }

    /// The files whose content gets into the result.
    pub(crate) fn inputs(&self) -> Vec<String> {
        let others: &[&str] = match self.kind {
            Compile => &[HEADER],
            Script => &[DATA, OPTIONAL],
            Loader => &[TOOL, LIBRARY],
            _ => &[],
        };
        [self.reads.clone(), under(self.home, others)].concat()
    }
}

pub(crate) struct Project {
    /// Each comes after those that it needs.
    pub(crate) rules: Vec<Rule>,
    /// The makefiles' values of [`VARIABLES`].
    pub(crate) defaults: [u8; 3],
    pub(crate) homes: &'static [&'static str],
    /// Whether `install` calls the sub-make with its own goal, rather than depending on `all`.
    pub(crate) passes_goal_down: bool,
}

pub(crate) fn pick<T: Clone>(rng: &mut Rng, choices: &[T]) -> Option<T> {
    rng.choice(choices).cloned()
}

fn under(home: &str, names: &[&str]) -> Vec<String> {
    names.iter().map(|name| format!("{home}{name}")).collect()
}

impl Project {
    pub(crate) fn new(rng: &mut Rng) -> Self {
        let mut project = Self {
            rules: Vec::new(),
            defaults: [0; 3],
            homes: if rng.u8(..4) == 0 { &[SUB, ""] } else { &[""] },
            passes_goal_down: rng.bool(),
        };
        for &home in project.homes {
            for _ in 0..rng.usize(6..10) / project.homes.len() {
                let rule = project.new_rule(rng, home);
                project.rules.push(rule);
            }
        }
        project
    }

    /// The sources that a user may have.
    pub(crate) fn sources(&self) -> Vec<String> {
        let others = [HEADER, MANIFEST, SCRIPT, DATA, OPTIONAL, TOOL, LIBRARY];
        let names = [&TEXTS[..], &C_SOURCES, &others].concat();
        let homes = self.homes.iter();
        homes.flat_map(|home| under(home, &names)).collect()
    }

    pub(crate) fn texts(home: &str) -> Vec<String> {
        under(home, &TEXTS)
    }

    /// The targets so far that a rule in `home` may name.
    fn targets(&self, home: &str, is_wanted: impl Fn(&Rule) -> bool) -> Vec<String> {
        let rules = self.rules.iter();
        rules
            .filter(|rule| rule.home.starts_with(home) && is_wanted(rule))
            .map(|rule| rule.target.clone())
            .collect()
    }

    fn some_file(&self, rng: &mut Rng, home: &str) -> Option<String> {
        let made = self.targets(home, |rule| !rule.kind.is_directory());
        if made.is_empty() || rng.u8(..5) < 2 {
            pick(rng, &Self::texts(home))
        } else {
            pick(rng, &made)
        }
    }

    fn new_rule(&self, rng: &mut Rng, home: &'static str) -> Rule {
        let objects = self.targets(home, |rule| rule.kind == Compile);
        let kind = match KINDS[rng.usize(..KINDS.len())] {
            Program if objects.is_empty() => Compile,
            kind => kind,
        };
        let mut reads: Vec<String> = match kind {
            _ if kind.reads_texts() => (0..rng.u8(1..3))
                .filter_map(|_| self.some_file(rng, home))
                .collect(),
            Compile => Vec::from_iter(pick(rng, &under(home, &C_SOURCES))),
            Program => objects,
            _ => Vec::new(),
        };
        reads.dedup();
        let trigger = match kind {
            Link => Some(format!("{home}{MANIFEST}")),
            Alias => pick(rng, &Self::texts(home)),
            InPlace => self.some_file(rng, home),
            _ if kind.takes_triggers() && rng.u8(..3) == 0 => self.some_file(rng, home),
            _ if kind.is_directory() && rng.bool() => self.some_file(rng, home),
            _ => None,
        };
        let directories = self.targets(home, |rule| rule.home == home && rule.kind.is_directory());
        let may_be_inside = kind.reads_texts() || kind == Compile;
        let directory = pick(rng, &directories).filter(|_| may_be_inside && rng.bool());
        let folder = directory
            .as_ref()
            .map_or(home.to_owned(), |directory| format!("{directory}/"));
        let suffix = if kind == Compile { ".o" } else { "" };
        let has_variable = kind == Flag || (kind != Alias && rng.u8(..3) > 0);
        Rule {
            kind,
            home,
            target: format!("{folder}t{}{suffix}", self.rules.len()),
            triggers: Vec::from_iter(trigger.filter(|file| !reads.contains(file))),
            reads,
            tool: (kind == Loader && rng.u8(..4) > 0).then(|| format!("{home}{TOOL}")),
            directory,
            variable: has_variable.then(|| rng.usize(..VARIABLES.len())),
        }
    }

    /// For each rule, whether `goal` leads to it. A goal that is no file leads to all.
    pub(crate) fn reached_by(&self, goal: &str) -> Vec<bool> {
        if !self.rules.iter().any(|rule| rule.target == goal) {
            return vec![true; self.rules.len()];
        }
        let mut wanted: Vec<&str> = vec![goal];
        let mut reached = vec![false; self.rules.len()];
        for (index, rule) in self.rules.iter().enumerate().rev() {
            // The top makefile has the sub-make build all its files at once.
            reached[index] = wanted.contains(&&*rule.target)
                || (rule.home == SUB && wanted.iter().any(|file| file.starts_with(SUB)));
            if reached[index] {
                let needed = rule.prerequisites().chain(&rule.directory);
                wanted.extend(needed.map(String::as_str));
            }
        }
        reached
    }
}
