//! The arguments of a linker, whether it is called by name or by a compiler.

mod table;

use bstr::ByteSlice;

use super::Arguments;
use super::step::Step;
use crate::link::{Input, Kind, Link, Linkage, Paths, Place, role_of};
use crate::path::{suffix, under_sysroot};
use crate::shell::Word;
use crate::tree::{DirKey, Role, Tree};
use table::{Effect, OPTIONS};

/// Whether an operand's name alone marks it as an input of the linker.
pub(super) fn is_linker_input(path: &[u8]) -> bool {
    matches!(
        suffix(path),
        b"o" | b"obj" | b"lo" | b"os" | b"bc" | b"res" | b"def" | b"ld" | b"lds"
    ) || role_of(path) == Role::Library
}

#[derive(Default)]
pub(super) struct Options {
    pub(super) dirs: Vec<Vec<u8>>,
    /// They are searched after `dirs`.
    pub(super) default_dirs: Vec<DirKey>,
    /// The libraries that a compiler's driver adds.
    pub(super) implied: Vec<&'static str>,
    runtime_dirs: Vec<Vec<u8>>,
    sysroot: Option<Vec<u8>>,
    files: Vec<Input>,
    libraries: Vec<Input>,
    output: Option<Vec<u8>>,
    map: Option<Vec<u8>>,
    writes: Vec<Vec<u8>>,
    doubt: bool,
    linkage: Linkage,
    pushed: Vec<Linkage>,
    /// `-b binary` is in force.
    takes_data: bool,
}

impl Options {
    /// Empty words are passed over.
    pub(super) fn parse(words: &[Word]) -> Self {
        let mut options = Self::default();
        let mut arguments = Arguments { rest: words };
        let mut after_unknown = false;
        while let Some(word) = arguments.next() {
            let may_be_value = std::mem::take(&mut after_unknown);
            match &word.text[..] {
                [] => {}
                [b'-', ..] => match OPTIONS.read(word, &mut arguments) {
                    Some(given) => match given.value {
                        Some(value) => options.apply(given.effect, value),
                        None => options.doubt = true,
                    },
                    None => {
                        options.doubt = true;
                        after_unknown = true;
                    }
                },
                path if word.dynamic || (may_be_value && !is_linker_input(path)) => {
                    options.doubt = true;
                }
                path => options.add(path, Place::Here, options.operand_kind()),
            }
        }
        options
    }

    fn operand_kind(&self) -> Kind {
        if self.takes_data {
            Kind::Data
        } else {
            Kind::Object
        }
    }

    fn add(&mut self, name: &[u8], place: Place, kind: Kind) {
        let list = match place {
            Place::Library => &mut self.libraries,
            _ => &mut self.files,
        };
        list.push(Input {
            name: name.to_vec(),
            place,
            kind,
            linkage: self.linkage,
        });
    }

    fn apply(&mut self, effect: Effect, value: &[u8]) {
        match effect {
            Effect::Plain => {}
            Effect::Doubt => self.doubt = true,
            Effect::Reads => self.add(value, Place::Here, Kind::Data),
            Effect::ReadsAndDoubt => {
                self.add(value, Place::HereOrPath, Kind::Data);
                self.doubt = true;
            }
            Effect::Searches => self.add(value, Place::HereOrPath, Kind::Data),
            Effect::Script => self.add(value, Place::HereOrPath, Kind::Script),
            Effect::Symbols => {
                self.add(value, Place::Here, Kind::Data);
                self.runtime_dirs.push(value.to_vec());
            }
            Effect::Library => self.add(value, Place::Library, self.operand_kind()),
            Effect::Dir => self.dirs.push(value.to_vec()),
            Effect::RuntimeDirs => self
                .runtime_dirs
                .extend(value.split_str(":").map(<[u8]>::to_vec)),
            // Which directories the linker tries under it was settled when the linker was built.
            Effect::Sysroot => {
                self.sysroot = Some(value.to_vec());
                self.doubt = true;
            }
            Effect::Format => self.takes_data = value == b"binary",
            Effect::Linkage(linkage) => self.linkage = linkage,
            Effect::PushState => self.pushed.push(self.linkage),
            Effect::PopState => self.linkage = self.pushed.pop().unwrap_or(self.linkage),
            Effect::Output => self.output = Some(value.to_vec()),
            Effect::Map => self.map = Some(value.to_vec()),
            Effect::Writes => self.writes.push(value.to_vec()),
        }
    }

    /// Returns whether the steps name everything that the linker touches.
    pub(super) fn steps(mut self, dir: DirKey, tree: &mut dyn Tree, next: &mut Vec<Step>) -> bool {
        if self.sysroot.is_some() {
            let usual = ["=/usr/local/lib", "=/lib", "=/usr/lib"];
            self.dirs.extend(usual.map(Vec::from));
        }
        let mut resolve = |paths: &[Vec<u8>]| -> Vec<DirKey> {
            let paths = paths.iter();
            paths
                .map(|path| tree.dir(dir, &under_sysroot(path, self.sysroot.as_deref())))
                .collect()
        };
        let mut dirs = resolve(&self.dirs);
        dirs.append(&mut self.default_dirs);
        // `$ORIGIN` stands for another directory with each library.
        let (relative, fixed): (Vec<_>, Vec<_>) =
            (self.runtime_dirs.into_iter()).partition(|path| path.starts_with(b"$"));
        let paths = Paths {
            working_dir: dir,
            dirs,
            runtime_dirs: resolve(&fixed),
            origin_dirs: relative,
            sysroot: self.sysroot,
        };
        let implied = self.implied.iter().map(|name| Input {
            name: name.as_bytes().to_vec(),
            place: Place::ImpliedLibrary,
            kind: Kind::Object,
            linkage: self.linkage,
        });
        let inputs = self.files.into_iter().chain(self.libraries).chain(implied);
        let link = Link::new(paths, inputs.collect(), self.output);
        next.push(Step::Link(Box::new(link)));
        // For these the linker makes up a name from the output's.
        let is_pattern =
            |map: &mut Vec<u8>| map.contains(&b'%') || tree.entries(dir, map).is_some();
        let has_odd_map = self.map.take_if(is_pattern).is_some();
        let outputs = self.writes.into_iter().chain(self.map);
        next.extend(outputs.map(|path| Step::SideOutput(dir, path)));
        !self.doubt && !has_odd_map
    }
}
