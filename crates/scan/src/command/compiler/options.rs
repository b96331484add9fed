//! A compiler's arguments, sorted by what they name.

use bstr::ByteSlice;

use super::table::{Aid, Effect, ModuleOption, OPTIONS, Rank, Stage, Stop};
use crate::command::Arguments;
use crate::command::response::{expanded, without_comments};
use crate::preprocess::Context;
use crate::shell::{Word, split_quoted};
use crate::source::{Directive, Include, Style};
use crate::tree::{DirKey, Pending, Role};

pub(super) struct Operand {
    pub(super) path: Vec<u8>,
    /// The `-x` in force.
    pub(super) language: Option<Vec<u8>>,
    /// Where it stands among the linker's words.
    pub(super) position: usize,
    /// It follows an unknown option, and may be the value of that.
    pub(super) may_be_value: bool,
}

/// Who reads a list of arguments.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Reader {
    Driver,
    Preprocessor,
}

#[derive(Default)]
pub(super) struct Options {
    pub(super) dirs: Vec<(Rank, Vec<u8>)>,
    pub(super) module_dirs: Vec<Vec<u8>>,
    pub(super) for_modules: Vec<(ModuleOption, Vec<u8>)>,
    pub(super) skip_includer: bool,
    pub(super) no_standard_headers: bool,
    pub(super) no_standard_libraries: bool,
    pub(super) sysroot: Option<Vec<u8>>,
    pub(super) header_sysroot: Option<Vec<u8>>,
    pub(super) target: Option<Vec<u8>>,
    pub(super) macros: Vec<Directive>,
    pub(super) forced: Vec<Include>,
    pub(super) operands: Vec<Operand>,
    pub(super) reads: Vec<Vec<u8>>,
    pub(super) writes: Vec<Vec<u8>>,
    pub(super) aids: Vec<(Aid, Vec<u8>)>,
    pub(super) assembler_words: Vec<Word>,
    /// With an empty word in the place of each operand.
    pub(super) linker_words: Vec<Word>,
    pub(super) linker_flavour: Option<Vec<u8>>,
    pub(super) is_static: bool,
    pub(super) output: Option<Vec<u8>>,
    pub(super) depfile: Option<Vec<u8>>,
    pub(super) writes_depfile: bool,
    pub(super) stop: Option<Stop>,
    pub(super) doubt: bool,
    preprocessor_words: Vec<Word>,
    configs: Vec<Vec<u8>>,
    include_prefix: Vec<u8>,
    language: Option<Vec<u8>>,
}

impl Options {
    /// Reads the arguments after the program, and the files of further options that they name.
    pub(super) fn parse(
        words: &[Word],
        dir: DirKey,
        context: &mut Context<'_>,
    ) -> Result<Self, Pending> {
        let mut options = Self::default();
        options.read(words.get(1..).unwrap_or_default(), Reader::Driver);
        for name in std::mem::take(&mut options.configs) {
            let file = context
                .recorder
                .need(context.tree, dir, &name, Role::Operand)?;
            if let Some(text) = file.and_then(|file| context.tree.read(file)) {
                let words = split_quoted(&without_comments(&text));
                options.read(&expanded(words, dir, context)?, Reader::Driver);
            }
        }
        let forwarded = std::mem::take(&mut options.preprocessor_words);
        options.read(&expanded(forwarded, dir, context)?, Reader::Preprocessor);
        options.doubt |= !options.preprocessor_words.is_empty();
        Ok(options)
    }

    pub(super) fn aids(&self, wanted: Aid) -> impl Iterator<Item = &[u8]> {
        let aids = self.aids.iter().filter(move |(aid, _)| *aid == wanted);
        aids.map(|(_, value)| &value[..])
    }

    fn read(&mut self, words: &[Word], reader: Reader) {
        let mut arguments = Arguments { rest: words };
        let mut after_unknown = false;
        while let Some(word) = arguments.next() {
            let may_be_value = std::mem::take(&mut after_unknown);
            if !word.text.starts_with(b"-") {
                match (word.known(), reader) {
                    (Some(path), Reader::Driver) => {
                        self.operands.push(Operand {
                            path: path.to_vec(),
                            language: self.language.clone(),
                            position: self.linker_words.len(),
                            may_be_value,
                        });
                        self.linker_words.push(Word::default());
                    }
                    _ => self.doubt = true,
                }
                continue;
            }
            let Some(given) = OPTIONS.read(word, &mut arguments) else {
                self.doubt = true;
                after_unknown = true;
                continue;
            };
            match (given.effect, given.value) {
                // The preprocessor's own `-MD` is followed by the file.
                (Effect::WritesDepfile, _) if reader == Reader::Preprocessor => {
                    self.depfile = arguments.next().and_then(Word::known).map(<[u8]>::to_vec);
                }
                (effect, Some(value)) => self.apply(effect, value),
                (effect, None) => self.apply_unknown(effect, word),
            }
        }
    }

    /// Takes in an option whose value only the shell knows.
    fn apply_unknown(&mut self, effect: Effect, word: &Word) {
        self.doubt = true;
        match effect {
            // Where the depfile goes is not known, but it is not the default place.
            Effect::Depfile => self.depfile = Some(b"-".to_vec()),
            // An option that was handed on before may be waiting for it as its value.
            Effect::Forward(stage) | Effect::ForwardList(stage) => {
                self.words_for(stage).push(Word {
                    dynamic: true,
                    ..Word::literal(&word.text[1..])
                });
            }
            _ => {}
        }
    }

    fn words_for(&mut self, stage: Stage) -> &mut Vec<Word> {
        match stage {
            Stage::Preprocessor => &mut self.preprocessor_words,
            Stage::Assembler => &mut self.assembler_words,
            Stage::Linker => &mut self.linker_words,
        }
    }

    fn apply(&mut self, effect: Effect, value: &[u8]) {
        self.doubt |= leaves_doubt(effect);
        match effect {
            Effect::Plain | Effect::Doubt => {}
            Effect::Reads => self.reads.push(value.to_vec()),
            Effect::Writes => self.writes.push(value.to_vec()),
            Effect::Aid(aid) => self.aids.push((aid, value.to_vec())),
            Effect::Config => self.configs.push(value.to_vec()),
            Effect::Stop(stop) => self.stop = Some(self.stop.map_or(stop, |old| old.min(stop))),
            Effect::Output => self.output = Some(value.to_vec()),
            Effect::Language => self.language = (value != b"none").then(|| value.to_vec()),
            Effect::Define => {
                let (name, body) = value.split_once_str("=").unwrap_or((value, b"1"));
                // Only files are searched for the assembler's directives.
                self.doubt |= body.contains_str(".incbin") || body.contains_str(".include ");
                let definition = [name, b" ", body].concat();
                self.macros.push(Directive::Define(definition.into()));
            }
            Effect::Undefine => self.macros.push(Directive::Undefine(value.into())),
            Effect::Forced => self.forced.push(Include::new(value, Style::FromCommand)),
            Effect::Dir(Rank::User) if value == b"-" => self.apply(Effect::IncludeBarrier, b""),
            Effect::Dir(rank) | Effect::UnsureDir(rank) => self.dirs.push((rank, value.to_vec())),
            Effect::PrefixedDir(rank) => {
                self.dirs
                    .push((rank, [&self.include_prefix, value].concat()));
            }
            Effect::SysrootDir => self.dirs.push((Rank::System, [b"=", value].concat())),
            Effect::ModuleDir => self.module_dirs.push(value.to_vec()),
            Effect::ForModules(option) => {
                match option {
                    ModuleOption::FortranOutput => self.apply(Effect::ModuleDir, value),
                    ModuleOption::Mapper => self.apply(Effect::Aid(Aid::File), value),
                    ModuleOption::Precompile => self.apply(Effect::Stop(Stop::Compile), value),
                    _ => {}
                }
                self.for_modules.push((option, value.to_vec()));
            }
            Effect::IncludePrefix => self.include_prefix = value.to_vec(),
            Effect::IncludeBarrier => {
                for (rank, _) in self.dirs.iter_mut().filter(|(rank, _)| *rank == Rank::User) {
                    *rank = Rank::Quote;
                }
                self.skip_includer = true;
            }
            Effect::NoStandardHeaders => self.no_standard_headers = true,
            Effect::NoStandardLibraries => self.no_standard_libraries = true,
            Effect::Sysroot => self.sysroot = Some(value.to_vec()),
            Effect::HeaderSysroot => self.header_sysroot = Some(value.to_vec()),
            Effect::Target => self.target = Some(value.to_vec()),
            Effect::UseLinker if value.contains(&b'/') => {
                self.apply(Effect::Aid(Aid::Linker), value);
            }
            Effect::UseLinker => self.linker_flavour = Some(value.to_vec()),
            Effect::Depfile => self.depfile = Some(value.to_vec()),
            Effect::WritesDepfile => self.writes_depfile = true,
            Effect::Forward(stage) => self.words_for(stage).push(Word::literal(value)),
            Effect::ForwardList(stage) => self
                .words_for(stage)
                .extend(value.split_str(",").map(Word::literal)),
            Effect::ForLinker(option) => self
                .linker_words
                .extend([option.as_bytes(), value].map(Word::literal)),
            Effect::Static => self.is_static = true,
        }
    }
}

/// Whether the compiler may read more under such an option than the scan finds for it.
fn leaves_doubt(effect: Effect) -> bool {
    matches!(
        effect,
        Effect::Doubt
            | Effect::Aid(_)
            | Effect::Config
            | Effect::ForModules(
                ModuleOption::Enable
                    | ModuleOption::Precompile
                    | ModuleOption::ClangOutput
                    | ModuleOption::PrebuiltDir
            )
            | Effect::UnsureDir(_)
            | Effect::PrefixedDir(_)
            | Effect::SysrootDir
            | Effect::IncludePrefix
            | Effect::Sysroot
            | Effect::HeaderSysroot
    )
}
