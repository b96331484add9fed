//! Reduces source files to their directives, once for all the scans of a run.

mod assembler;
mod c;
mod cache;
mod fortran;
pub(crate) mod linker;
mod other;
mod statement;
mod text;

use std::rc::Rc;

pub(crate) use c::{EXISTENCE_TESTS, existence_tests, header_name, is_word, wraps_test};
pub use cache::Cache;
pub(crate) use fortran::Form;
pub(crate) use statement::{Relation, Statement};

use crate::parsers::Pattern;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Syntax {
    C,
    CppWithModules,
    Assembler,
    PreprocessedAssembler,
    /// With or without the preprocessor.
    Fortran(Form),
    /// That of gcc's `-specs` files.
    Specs,
    Esql,
    Swig {
        follow_c_includes: bool,
    },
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
    /// In the working directory, then in the assembler's directories.
    Assembler,
    /// Beside the source, then in Fortran's directories.
    Fortran,
    /// The name has macros to be expanded.
    Computed(Computed),
}

/// What the expansion of a computed name is.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub(crate) enum Computed {
    /// `"name"` or `<name>`.
    Header,
    /// The same, from one macro that a conditional has found to be defined. Makefiles set such hooks.
    Hook,
    /// Strings that together name a file for the assembler.
    Assembler,
    /// An expression with `__has_include` in it.
    Tests,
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
    /// It may be the first in its file to be carried out.
    pub(crate) leading: bool,
}

impl Include {
    pub(crate) fn new(name: &[u8], style: Style) -> Self {
        Self {
            name: name.into(),
            style,
            usage: Use::Scan,
            next: false,
            conditional: false,
            leading: true,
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
    /// An index into the file's module statements.
    Statement(usize),
    /// Changes macros in a way that is not followed.
    PopMacro,
}

#[derive(Default, Debug)]
pub(crate) struct Directives {
    /// Apart from the rest, as a quick scan seldom needs more.
    pub(crate) includes: Vec<Include>,
    pub(crate) all: Vec<Directive>,
    pub(crate) statements: Vec<Statement>,
    /// The macro of a conditional that spans the file.
    pub(crate) guard: Option<Rc<[u8]>>,
    /// It may have files read in ways that are not followed.
    pub(crate) opaque: bool,
    /// It defines a macro that tests whether a header exists.
    pub(crate) wraps_test: bool,
}

impl Directives {
    pub(crate) fn include(&mut self, include: Include) {
        self.all.push(Directive::Include(self.includes.len()));
        self.includes.push(include);
    }
}

fn extract(text: Vec<u8>, syntax: &Syntax) -> Directives {
    let mut found = Directives::default();
    match syntax {
        Syntax::C => {
            let text = text::join_lines(text);
            found = c::directives(&text);
            assembler::in_c_strings(&text, &mut found);
        }
        Syntax::CppWithModules => {
            let text = text::join_lines(text);
            found = c::directives_and_imports(&text);
            assembler::in_c_strings(&text, &mut found);
        }
        Syntax::PreprocessedAssembler => {
            let text = text::join_lines(text);
            found = c::directives(&text);
            assembler::in_assembly(&text, &mut found);
        }
        Syntax::Assembler => assembler::in_assembly(&text, &mut found),
        Syntax::Fortran(form) => found = fortran::directives(&text::splice(text), *form),
        Syntax::Esql => {
            found = c::directives(&text::join_lines(text.clone()));
            other::esql(&text, &mut found);
        }
        Syntax::Swig { follow_c_includes } => {
            if *follow_c_includes {
                found = c::directives(&text::join_lines(text.clone()));
            }
            other::swig(&text, &mut found);
        }
        Syntax::Specs => other::specs(&text, &mut found),
        Syntax::Verilog => other::verilog(&text, &mut found),
        Syntax::Pattern(pattern) => other::pattern(&text, &pattern.regex, &mut found),
    }
    found
}
