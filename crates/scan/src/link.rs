//! Follows the inputs of a link: libraries on their path, and the files that scripts, thin archives
//! and shared libraries name.

use bstr::ByteSlice;
use rustc_hash::FxHashSet;

use crate::path::{base_name, suffix, under_sysroot};
use crate::preprocess::Context;
use crate::source::linker::{Contents, Mention};
use crate::tree::{DirKey, FileKey, Pending, Role, Tree};

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) enum Linkage {
    Static,
    #[default]
    Dynamic,
}

/// Where a name is looked for.
#[derive(Clone)]
pub(crate) enum Place {
    /// In the working directory.
    Here,
    /// There, then in the library directories.
    HereOrPath,
    /// Beside a script, then as above.
    Beside(DirKey),
    /// As for `-l`.
    Library,
    /// As for `-l`, but only a file that exists counts: nobody asked for a `libc.a` to be built.
    ImpliedLibrary,
    Among(Vec<DirKey>),
}

/// How a file is read.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Kind {
    /// It names no other.
    Data,
    /// It is whatever its content shows, which may be a script.
    Object,
    /// A script that was asked for as one, and whose own directory is not searched.
    Script,
}

pub(crate) struct Input {
    pub(crate) name: Vec<u8>,
    pub(crate) place: Place,
    pub(crate) kind: Kind,
    pub(crate) linkage: Linkage,
}

impl Input {
    fn may_be_script(&self) -> bool {
        self.kind != Kind::Data
            && matches!(
                self.place,
                Place::Here | Place::HereOrPath | Place::Beside(_)
            )
            && role_of(&self.name) != Role::Library
            && !matches!(suffix(&self.name), b"o" | b"obj" | b"lo" | b"os" | b"bc")
    }
}

pub(crate) struct Paths {
    pub(crate) working_dir: DirKey,
    pub(crate) dirs: Vec<DirKey>,
    /// Where the libraries are that shared ones need.
    pub(crate) runtime_dirs: Vec<DirKey>,
    /// More of those, which start with `$ORIGIN`.
    pub(crate) origin_dirs: Vec<Vec<u8>>,
    pub(crate) sysroot: Option<Vec<u8>>,
}

pub(crate) fn role_of(path: &[u8]) -> Role {
    match suffix(path) {
        b"a" | b"so" | b"la" | b"dylib" | b"dll" | b"lib" | b"sl" => Role::Library,
        _ if base_name(path).contains_str(".so.") => Role::Library,
        _ => Role::Operand,
    }
}

/// A resumable walk through the inputs of a link.
pub(crate) struct Link {
    paths: Paths,
    /// Last first.
    inputs: Vec<Input>,
    opened: FxHashSet<(FileKey, Kind, Linkage)>,
    output: Option<Vec<u8>>,
}

impl Link {
    pub(crate) fn new(paths: Paths, mut inputs: Vec<Input>, output: Option<Vec<u8>>) -> Self {
        inputs.reverse();
        Self {
            paths,
            inputs,
            opened: FxHashSet::default(),
            output,
        }
    }

    pub(crate) fn advance(&mut self, context: &mut Context<'_>) -> Result<(), Pending> {
        while let Some(input) = self.inputs.last() {
            let found = self.find(input, context)?;
            if found.is_none() && input.may_be_script() {
                // The action itself writes it, or it is the system's.
                context.recorder.lose_track();
            }
            let (kind, linkage) = (input.kind, input.linkage);
            self.inputs.pop();
            if let Some(file) = found
                && kind != Kind::Data
                && self.opened.insert((file, kind, linkage))
            {
                let named = self.named_by(file, kind, linkage, context);
                self.inputs.extend(named.into_iter().rev());
            }
        }
        let (tree, dir) = (&mut *context.tree, self.paths.working_dir);
        match &self.output {
            Some(output) => context.recorder.side_output(tree, dir, output),
            None => context.recorder.default_output(tree, dir, b"a.out"),
        }
        Ok(())
    }

    fn find(&self, input: &Input, context: &mut Context<'_>) -> Result<Option<FileKey>, Pending> {
        let (here, path) = (self.paths.working_dir, &self.paths.dirs[..]);
        let name = under_sysroot(&input.name, self.paths.sysroot.as_deref());
        let (nearby, further): (&[DirKey], &[DirKey]) = match &input.place {
            Place::Library | Place::ImpliedLibrary => return self.find_library(input, context),
            _ if name.starts_with(b"/") => (&[here], &[]),
            Place::Here => (&[here], &[]),
            Place::HereOrPath => (&[here], path),
            Place::Beside(script_dir) => (&[*script_dir, here], path),
            Place::Among(dirs) => (dirs, &[]),
        };
        let candidates = nearby.iter().chain(further).map(|&dir| (dir, &name[..]));
        let hit = context
            .recorder
            .search(context.tree, candidates, role_of(&name).into())?;
        Ok(hit.map(|(file, _)| file))
    }

    fn find_library(
        &self,
        input: &Input,
        context: &mut Context<'_>,
    ) -> Result<Option<FileKey>, Pending> {
        let names = file_names(&input.name, input.linkage);
        let mut candidates: Vec<(DirKey, &[u8])> = (self.paths.dirs.iter())
            .flat_map(|&dir| names.iter().map(move |name| (dir, &name[..])))
            .collect();
        if matches!(input.place, Place::ImpliedLibrary) {
            candidates.retain(|&(dir, name)| context.tree.exists(dir, name));
        }
        let want = Role::Library.into();
        let Some((file, position)) =
            (context.recorder).search(context.tree, candidates.iter().copied(), want)?
        else {
            return Ok(None);
        };
        // The linker passes over a library that is for another machine, and takes the next.
        let (home, _) = candidates[position];
        let mut later = candidates[position..].iter();
        if later.any(|&(dir, name)| dir != home && context.tree.exists(dir, name)) {
            context.recorder.lose_track();
        }
        Ok(Some(file))
    }

    /// The inputs that `file` brings in. A script may also add to the path, or name the output.
    fn named_by(
        &mut self,
        file: FileKey,
        kind: Kind,
        linkage: Linkage,
        context: &mut Context<'_>,
    ) -> Vec<Input> {
        let contents = context.cache.linker_input(context.tree, file);
        let home = context.tree.dir_of(file);
        let input = |name: &[u8], place: Place, kind: Kind| Input {
            name: name.to_vec(),
            place,
            kind,
            linkage,
        };
        match &*contents {
            Contents::Whole => Vec::new(),
            Contents::Unreadable => {
                context.recorder.lose_track();
                Vec::new()
            }
            Contents::ThinArchive(members) => members
                .iter()
                .map(|name| input(name, Place::Among(vec![home]), Kind::Object))
                .collect(),
            Contents::SharedLibrary { needed, run_path } => {
                let dirs = self.dirs_for_needed(home, run_path, context.tree);
                let place = |name: &[u8]| match name.find_byte(b'/') {
                    Some(_) => Place::Here,
                    None => Place::Among(dirs.clone()),
                };
                let needed = needed.iter();
                needed
                    .map(|name| input(name, place(name), Kind::Object))
                    .collect()
            }
            Contents::Script(mentions) => {
                let place = match kind {
                    Kind::Script => Place::HereOrPath,
                    _ => Place::Beside(home),
                };
                let mut inputs = Vec::new();
                for (mention, name) in mentions {
                    match mention {
                        Mention::Input => inputs.push(input(name, place.clone(), Kind::Object)),
                        Mention::Library => inputs.push(input(name, Place::Library, Kind::Object)),
                        Mention::Script => inputs.push(input(name, Place::HereOrPath, kind)),
                        Mention::Output => _ = self.output.get_or_insert_with(|| name.clone()),
                        Mention::Dir => self.add_dir(name, context.tree),
                    }
                }
                inputs
            }
        }
    }

    fn add_dir(&mut self, name: &[u8], tree: &mut dyn Tree) {
        let path = under_sysroot(name, self.paths.sysroot.as_deref());
        let dir = tree.dir(self.paths.working_dir, &path);
        if !self.paths.dirs.contains(&dir) {
            self.paths.dirs.push(dir);
        }
    }

    /// Where the libraries are looked for that one in `home` needs.
    fn dirs_for_needed(
        &self,
        home: DirKey,
        run_path: &[Vec<u8>],
        tree: &mut dyn Tree,
    ) -> Vec<DirKey> {
        let mut dirs = self.paths.runtime_dirs.clone();
        for path in self.paths.origin_dirs.iter().chain(run_path) {
            let below = (path.strip_prefix(b"$ORIGIN")).or_else(|| path.strip_prefix(b"${ORIGIN}"));
            dirs.push(match below {
                Some(below) => tree.dir(home, &[b".", below].concat()),
                None => tree.dir(self.paths.working_dir, path),
            });
        }
        dirs
    }
}

fn file_names(library: &[u8], linkage: Linkage) -> Vec<Vec<u8>> {
    if let Some(exact) = library.strip_prefix(b":") {
        return vec![exact.to_vec()];
    }
    let shared: &[&str] = match linkage {
        Linkage::Static => &[],
        Linkage::Dynamic if cfg!(target_os = "macos") => &[".dylib", ".so"],
        Linkage::Dynamic => &[".so"],
    };
    shared
        .iter()
        .chain(&[".a"])
        .map(|suffix| [b"lib", library, suffix.as_bytes()].concat())
        .collect()
}
