//! Reduces source files to their directives, once for all the scans of a run.

mod c;
mod other;
mod text;

use std::rc::Rc;

use rustc_hash::FxHashMap;

pub(crate) use c::{header_name, is_word};

use crate::parsers::Pattern;
use crate::tree::{FileKey, Tree};

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Syntax {
    C,
    Esql,
    Swig { follow_c_includes: bool },
    Verilog,
    Pattern(Rc<Pattern>),
}

/// Where a name is looked for.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub(crate) enum Style {
    /// An operand of the command: in the working directory alone.
    Operand,
    /// Beside the includer, then along the whole path.
    Quoted,
    /// Along the path, without its directories for quoted names.
    Angled,
    /// In the working directory, then along the whole path.
    FromCommand,
    /// Beside the includer, in the working directory, then along the whole path.
    Anywhere,
    /// A Verilog module, in the library directories.
    Module,
    /// The name is a macro, which gives the style too.
    Computed,
}

/// What happens to the file that is found.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub(crate) enum Use {
    Scan,
    /// Only its existence matters.
    Test,
    /// Its bytes are copied.
    Data,
}

#[derive(Clone, PartialEq, Eq, Hash, Debug)]
pub(crate) struct Include {
    pub(crate) name: Rc<[u8]>,
    pub(crate) style: Style,
    pub(crate) usage: Use,
    /// The search goes on from where the includer was found.
    pub(crate) next: bool,
    /// It lies under a conditional other than the include guard.
    pub(crate) conditional: bool,
}

impl Include {
    pub(crate) fn new(name: &[u8], style: Style) -> Self {
        Self {
            name: name.into(),
            style,
            usage: Use::Scan,
            next: false,
            conditional: false,
        }
    }
}

#[derive(Clone, PartialEq, Debug)]
pub(crate) enum Directive {
    /// An index into the file's includes.
    Include(usize),
    Define(Rc<[u8]>),
    Undefine(Rc<[u8]>),
    If(Box<[u8]>),
    /// `#else` is one whose condition is `1`.
    ElseIf(Box<[u8]>),
    EndIf,
    Once,
    /// Changes macros in a way that is not followed.
    PopMacro,
}

#[derive(Default, Debug)]
pub(crate) struct Directives {
    /// Apart from the rest, as a quick scan seldom needs more.
    pub(crate) includes: Vec<Include>,
    pub(crate) all: Vec<Directive>,
    /// The macro of a conditional that spans the file.
    pub(crate) guard: Option<Rc<[u8]>>,
    /// It has the assembler read files, by rules of its own.
    pub(crate) opaque: bool,
}

impl Directives {
    pub(crate) fn include(&mut self, include: Include) {
        self.all.push(Directive::Include(self.includes.len()));
        self.includes.push(include);
    }
}

/// The directives of each file that has been scanned.
#[derive(Default)]
pub struct Cache {
    files: FxHashMap<(FileKey, Syntax), Cached>,
}

struct Cached {
    version: u64,
    directives: Option<Rc<Directives>>,
}

impl Cache {
    /// `None` for a file that is not to be scanned.
    pub(crate) fn directives(
        &mut self,
        tree: &mut dyn Tree,
        file: FileKey,
        syntax: &Syntax,
    ) -> Option<Rc<Directives>> {
        let (key, version) = ((file, syntax.clone()), tree.version(file));
        if let Some(cached) = self
            .files
            .get(&key)
            .filter(|cached| cached.version == version)
        {
            return cached.directives.clone();
        }
        let directives = tree
            .read(file)
            .map(|bytes| Rc::new(extract(text::decode(bytes), syntax)));
        self.files.insert(
            key,
            Cached {
                version,
                directives: directives.clone(),
            },
        );
        directives
    }
}

fn extract(text: Vec<u8>, syntax: &Syntax) -> Directives {
    let mut directives = match syntax {
        Syntax::C => return c::directives(&text::join_lines(text)),
        Syntax::Esql
        | Syntax::Swig {
            follow_c_includes: true,
        } => c::directives(&text::join_lines(text.clone())),
        _ => Directives::default(),
    };
    match syntax {
        Syntax::Esql => other::esql(&text, &mut directives),
        Syntax::Pattern(pattern) => other::pattern(&text, &pattern.regex, &mut directives),
        Syntax::Verilog => other::verilog(&text, &mut directives),
        _ => other::swig(&text, &mut directives),
    }
    directives
}
