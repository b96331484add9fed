//! What a compiler's options say of modules, and of Fortran's source form.

use bstr::ByteSlice;

use super::language::Language;
use super::options::{Operand, Options};
use super::table::{Aid, ModuleOption};
use crate::modules::{ClangOutput, Layout};
use crate::path::{base_name, is_cpp_source, suffix, with_suffix};
use crate::preprocess::{Purpose, SearchPath};
use crate::source::{Form, Syntax};
use crate::tree::{DirKey, Probe, Role, Tree};

/// The first clang with `-fmodule-output`.
const ONE_PASS_CLANG: u32 = 16;
const FIXED_WIDTH: usize = 72;

/// One source of a compiler's call.
pub(super) struct Source<'a> {
    pub(super) program: &'a [u8],
    pub(super) options: &'a Options,
    pub(super) operand: &'a Operand,
    pub(super) language: Language,
}

impl Source<'_> {
    /// The value of the last such option.
    fn given(&self, wanted: ModuleOption) -> Option<&[u8]> {
        self.all(wanted).last()
    }

    fn all(&self, wanted: ModuleOption) -> impl Iterator<Item = &[u8]> {
        let given = self.options.for_modules.iter();
        given.filter_map(move |(option, value)| (*option == wanted).then_some(&value[..]))
    }

    pub(super) fn syntax(&self, purpose: Purpose) -> Syntax {
        match self.language {
            Language::C | Language::Cpp | Language::Other
                if purpose == Purpose::Order && self.may_import() =>
            {
                Syntax::CppWithModules
            }
            Language::C | Language::Cpp | Language::Other => Syntax::C,
            Language::Assembler => Syntax::Assembler,
            Language::PreprocessedAssembler => Syntax::PreprocessedAssembler,
            Language::Fortran => Syntax::Fortran(self.form()),
        }
    }

    fn form(&self) -> Form {
        let is_fixed_by_name = match &self.operand.language {
            Some(given) if given.starts_with(b"f77") => true,
            _ => matches!(
                &suffix(&self.operand.path).to_ascii_lowercase()[..],
                b"f" | b"for" | b"ftn" | b"fpp"
            ),
        };
        let chosen = (self.options.for_modules.iter().rev()).find_map(|(option, _)| match option {
            ModuleOption::FixedForm => Some(true),
            ModuleOption::FreeForm => Some(false),
            _ => None,
        });
        if !chosen.unwrap_or(is_fixed_by_name) {
            return Form::Free;
        }
        Form::Fixed(match self.given(ModuleOption::FixedWidth) {
            // `none` and `0` set no limit.
            Some(width) => (width.to_str_lossy().parse().ok())
                .filter(|&width| width > 0)
                .unwrap_or(usize::MAX),
            None => FIXED_WIDTH,
        })
    }

    fn is_clang(&self) -> bool {
        base_name(self.program).contains_str("clang")
            || self.given(ModuleOption::Precompile).is_some()
            || self.given(ModuleOption::ClangOutput).is_some()
            || self.given(ModuleOption::PrebuiltDir).is_some()
    }

    fn may_import(&self) -> bool {
        let is_enabled = self.given(ModuleOption::Enable).is_some();
        let is_recent = self.given(ModuleOption::Standard).is_some_and(|standard| {
            (standard.split_once_str("++")).is_some_and(|(_, year)| year.starts_with(b"2"))
        });
        let is_cpp = || match &self.operand.language {
            Some(given) => matches!(&given[..], b"c++" | b"c++-module"),
            None => is_cpp_source(&self.operand.path),
        };
        (is_enabled || (is_recent && self.is_clang())) && is_cpp()
    }

    /// `None` for a source of this `syntax` that has no modules, or whose files a program maps.
    pub(super) fn layout(
        &self,
        syntax: &Syntax,
        path: &SearchPath,
        tree: &mut dyn Tree,
    ) -> Option<Layout> {
        let dir = path.working_dir;
        match syntax {
            Syntax::Fortran(_) => Some(Layout::Fortran {
                written: (self.given(ModuleOption::FortranOutput))
                    .map_or(dir, |path| tree.dir(dir, path)),
                searched: std::iter::once(dir).chain(path.own_dirs.clone()).collect(),
            }),
            Syntax::CppWithModules if self.is_clang() => Some(self.clang_layout(dir, tree)),
            Syntax::CppWithModules => Some(Layout::Gcc {
                mapper: match mapper(self.options) {
                    Some(name) => match tree.probe(dir, name, Role::Operand) {
                        Probe::Ready(file) => Some(tree.read(file)?),
                        _ => return None,
                    },
                    None => None,
                },
            }),
            _ => None,
        }
    }

    fn clang_layout(&self, dir: DirKey, tree: &mut dyn Tree) -> Layout {
        let named = self.options.aids(Aid::Module).filter_map(|value| {
            let (name, path) = value.split_once_str("=")?;
            Some((name.to_vec(), path.to_vec()))
        });
        let searched = self.all(ModuleOption::PrebuiltDir);
        Layout::Clang {
            output: self.clang_output(),
            named: named.collect(),
            searched: searched.map(|path| tree.dir(dir, path)).collect(),
        }
    }

    fn clang_output(&self) -> ClangOutput {
        let output = self.options.output.as_deref();
        let object = output.filter(|_| self.options.stop.is_some());
        let beside = with_suffix(object.unwrap_or(base_name(&self.operand.path)), b"pcm");
        if self.given(ModuleOption::Precompile).is_some() {
            return ClangOutput::Precompiled(output.map_or(beside, <[u8]>::to_vec));
        }
        let version = base_name(self.program).rsplit_str("-").next();
        let version = version.and_then(|digits| digits.to_str_lossy().parse::<u32>().ok());
        match self.given(ModuleOption::ClangOutput) {
            Some(path @ [_, ..]) => ClangOutput::Alongside(path.to_vec()),
            Some(_) => ClangOutput::Alongside(beside),
            None if version >= Some(ONE_PASS_CLANG) => ClangOutput::Alongside(beside),
            None => ClangOutput::Apart(beside),
        }
    }
}

/// The file or program that tells g++ where the files of modules are.
pub(super) fn mapper(options: &Options) -> Option<&[u8]> {
    let mut given = options.for_modules.iter().rev();
    given.find_map(|(option, value)| (*option == ModuleOption::Mapper).then_some(&value[..]))
}
