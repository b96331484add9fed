//! The arguments of `as`, whether it is called by name or by a compiler.

use std::rc::Rc;
use std::sync::LazyLock;

use super::step::Step;
use super::table::{Dashes, Row, Table};
use super::{Arguments, Call};
use crate::preprocess::{Precompiled, SearchPath, Unit, Walk};
use crate::shell::Word;
use crate::source::Syntax;
use crate::tree::Tree;

#[derive(Clone, Copy)]
enum Effect {
    Plain,
    Doubt,
    Dir,
    Output,
    Writes,
}

static OPTIONS: LazyLock<Table<Effect>> = LazyLock::new(|| Table::new(Dashes::OneOrTwo, ROWS));

/// Listings, which `-a` asks for, are not here: they read the sources that the debug information names.
#[rustfmt::skip]
const ROWS: &[Row<Effect>] = &[
    (Effect::Dir, "-I<"),
    (Effect::Output, "-o<"),
    (Effect::Writes, "-MD:"),
    (Effect::Doubt, "-mri -itbl: -t: -listing-lhs-width: -listing-lhs-width2: -listing-rhs-width: -listing-cont-lines:"),
    (Effect::Plain, "-m* -O* -A* -G< -D -f -g -J -K -KPIC -L -R -W -w -X -Z -Qy -Qn -V -v -k -n -q -s -c -EB -EL -32 -64
        -x32 -a32 -a64 -defsym: -debug-prefix-map: -compress-debug-sections -compress-debug-sections=
        -nocompress-debug-sections -execstack -noexecstack -size-check= -elf-stt-common= -sectname-subst
        -generate-missing-build-notes= -gsframe -gen-debug -gstabs -gstabs+ -gdwarf2 -gdwarf-2 -gdwarf-3 -gdwarf-4
        -gdwarf-5 -gdwarf-cie-version= -gdwarf-sections -hash-size= -keep-locals -multibyte-handling= -nocpp
        -no-pad-sections -reduce-memory-overheads -strip-local-absolute -traditional-format -no-warn -warn
        -fatal-warnings -divide -fpic -fPIC -fno-pic -arch:"),
];

#[derive(Default)]
pub(super) struct Options {
    pub(super) dirs: Vec<Vec<u8>>,
    pub(super) sources: Vec<Vec<u8>>,
    pub(super) writes: Vec<Vec<u8>>,
    pub(super) doubt: bool,
    has_output: bool,
}

impl Options {
    pub(super) fn parse(words: &[Word]) -> Self {
        let mut options = Self::default();
        let mut arguments = Arguments { rest: words };
        while let Some(word) = arguments.next() {
            if !word.text.starts_with(b"-") {
                options.sources.extend(word.known().map(<[u8]>::to_vec));
                continue;
            }
            let given = OPTIONS.read(word, &mut arguments);
            match given.and_then(|given| Some((given.effect, given.value?))) {
                Some((Effect::Plain, _)) => {}
                Some((Effect::Dir, dir)) => options.dirs.push(dir.to_vec()),
                Some((Effect::Writes, path)) => options.writes.push(path.to_vec()),
                Some((Effect::Output, path)) => {
                    options.writes.push(path.to_vec());
                    options.has_output = true;
                }
                Some((Effect::Doubt, _)) | None => options.doubt = true,
            }
        }
        options
    }
}

/// Returns whether the steps name everything that the assembler touches.
pub(super) fn steps(call: &Call, tree: &mut dyn Tree, next: &mut Vec<Step>) -> bool {
    let dir = call.shell.dir;
    let options = Options::parse(&call.words[1..]);
    let path = Rc::new(SearchPath {
        working_dir: dir,
        own_dirs: (options.dirs.iter().map(|path| tree.dir(dir, path))).collect(),
        ..SearchPath::default()
    });
    for source in &options.sources {
        next.push(Step::Walk(Box::new(Walk::quick(Unit {
            path: path.clone(),
            syntax: Syntax::Assembler,
            c_source: false,
            precompiled: Precompiled::Never,
            root: Unit::root(source, &[], &[]),
        }))));
    }
    if !options.has_output {
        next.push(Step::DefaultOutput(dir, b"a.out".to_vec()));
    }
    let outputs = options.writes.into_iter();
    next.extend(outputs.map(|path| Step::SideOutput(dir, path)));
    // Without a source it reads its standard input.
    !options.doubt && !options.sources.is_empty()
}
