//! Sources that provide and use modules, their edits, and what the program must then print.

use fastrand::Rng;
use std::collections::BTreeMap;

pub(crate) const DIRECTORIES: [&str; 2] = ["one", "two"];
const MODULES: usize = 4;

#[derive(Clone, Copy)]
pub(crate) enum Language {
    Fortran,
    Cpp,
}

impl Language {
    pub(crate) fn suffix(self) -> &'static str {
        match self {
            Self::Fortran => "f90",
            Self::Cpp => "cc",
        }
    }
}

/// Its constant is its own number and those of the modules that it uses, so it gets into their users.
#[derive(Clone)]
struct Module {
    name: usize,
    uses: Vec<usize>,
    number: u32,
    /// What its function returns, which only its object has.
    body: u32,
}

/// The modules by the paths of their sources, without a suffix.
#[derive(Clone)]
pub(crate) struct Project(BTreeMap<String, Module>);

fn any_path(rng: &mut Rng) -> String {
    let dir = DIRECTORIES[rng.usize(..DIRECTORIES.len())];
    format!("{dir}/{}", rng.char('a'..='h'))
}

impl Project {
    pub(crate) fn new(rng: &mut Rng) -> Self {
        let mut project = Self(BTreeMap::new());
        for name in 0..MODULES {
            let module = Module {
                name,
                uses: (name + 1..MODULES).filter(|_| rng.bool()).collect(),
                number: rng.u32(1..10),
                body: rng.u32(1..10),
            };
            project.0.insert(project.free_path(rng), module);
        }
        project
    }

    fn free_path(&self, rng: &mut Rng) -> String {
        let mut paths = std::iter::repeat_with(|| any_path(rng));
        paths.find(|path| !self.0.contains_key(path)).unwrap()
    }

    /// Returns what it has done.
    pub(crate) fn edit(&mut self, rng: &mut Rng) -> String {
        let paths: Vec<String> = self.0.keys().cloned().collect();
        let free = self.free_path(rng);
        let (Some(path), Some(other)) = (rng.choice(&paths), rng.choice(&paths)) else {
            return "nothing".into();
        };
        let mut module = self.0.remove(path).unwrap();
        let (name, mut place) = (rng.usize(..MODULES), path);
        let done = match rng.u8(..10) {
            0 => return format!("remove {path}"),
            1 if paths.len() < 2 * MODULES => {
                self.0.insert(free.clone(), module.clone());
                format!("copy to {free}")
            }
            2 | 3 => {
                (place, module.number) = (&free, rng.u32(1..10));
                format!("move to {free}")
            }
            4 if other != path => {
                std::mem::swap(&mut module, self.0.get_mut(other).unwrap());
                module.number = rng.u32(1..10);
                format!("swap with {other}")
            }
            5 => {
                module.name += MODULES;
                "rename its module".into()
            }
            6 if name != module.name && !module.uses.contains(&name) => {
                module.uses.push(name);
                format!("use m{name}")
            }
            6 => format!("drop the use of {:?}", module.uses.pop()),
            7 => {
                module.body = rng.u32(1..10);
                "edit its function".into()
            }
            _ => {
                module.number = rng.u32(1..10);
                "edit its constant".into()
            }
        };
        self.0.insert(place.clone(), module);
        format!("{path}: {done}")
    }

    /// `None` unless just one source provides it.
    fn module(&self, name: usize) -> Option<&Module> {
        let mut providers = self.0.values().filter(|module| module.name == name);
        providers.next().filter(|_| providers.next().is_none())
    }

    /// `None` also for a cycle.
    fn constant(&self, name: usize, depth: usize) -> Option<u32> {
        let module = self.module(name).filter(|_| depth <= self.0.len())?;
        let used = module
            .uses
            .iter()
            .map(|&used| self.constant(used, depth + 1));
        Some(module.number + used.sum::<Option<u32>>()?)
    }

    /// The program's exit status. `None` if the build must fail.
    pub(crate) fn result(&self) -> Option<u8> {
        let parts =
            (0..MODULES).map(|name| Some(self.constant(name, 0)? + self.module(name)?.body));
        Some((parts.sum::<Option<u32>>()? % 256) as u8)
    }

    pub(crate) fn sources(&self, language: Language) -> BTreeMap<String, String> {
        let texts = (self.0.iter()).map(|(path, module)| (&path[..], module.text(language)));
        let all = texts.chain([("main", main_text(language))]);
        all.map(|(path, text)| (format!("{path}.{}", language.suffix()), text))
            .collect()
    }
}

fn each(names: impl IntoIterator<Item = usize>, text: &str) -> String {
    let names = names.into_iter();
    names
        .map(|name| text.replace('#', &name.to_string()))
        .collect()
}

impl Module {
    fn text(&self, language: Language) -> String {
        let Self {
            name, number, body, ..
        } = self;
        let for_uses = |text: &str| each(self.uses.iter().copied(), text);
        let sum = for_uses(" + c#");
        match language {
            Language::Fortran => format!(
                "module m{name}\n{}integer, parameter :: c{name} = {number}{sum}\ncontains\n\
                 integer function f{name}()\nf{name} = {body}\nend function\nend module\n",
                for_uses("use m#, only: c#\n")
            ),
            Language::Cpp => format!(
                "export module m{name};\n{}export inline constexpr int c{name} = {number}{sum};\n\
                 export int f{name}() {{ return {body}; }}\n",
                for_uses("import m#;\n")
            ),
        }
    }
}

fn main_text(language: Language) -> String {
    let sum = each(0..MODULES, " + c# + f#()");
    match language {
        Language::Fortran => format!("{}call exit(0{sum})\nend\n", each(0..MODULES, "use m#\n")),
        Language::Cpp => format!(
            "{}int main() {{ return 0{sum}; }}\n",
            each(0..MODULES, "import m#;\n")
        ),
    }
}
