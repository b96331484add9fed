//! The compilers, and the flags and headers that they are tried with.

pub(crate) struct Compiler {
    pub(crate) c: &'static str,
    pub(crate) cpp: &'static str,
}

pub(crate) const COMPILERS: [Compiler; 2] = [
    Compiler {
        c: "gcc",
        cpp: "g++",
    },
    Compiler {
        c: "clang",
        cpp: "clang++",
    },
];

/// What a compile can see of comments and spacing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Sort {
    Plain,
    Positions,
    Errors,
    Anything,
}

impl Sort {
    pub(crate) fn allows_skipping(self) -> bool {
        self != Self::Anything
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Language {
    C,
    Cpp,
}

pub(crate) struct Setup {
    pub(crate) sort: Sort,
    pub(crate) language: Language,
    pub(crate) flags: &'static str,
    /// A header that the source includes first, and that is never edited.
    pub(crate) prelude: &'static str,
    /// The one compiler that it is for.
    only: Option<&'static str>,
}

impl Setup {
    const fn new(sort: Sort, language: Language, flags: &'static str) -> Self {
        Self {
            sort,
            language,
            flags,
            prelude: "",
            only: None,
        }
    }

    const fn only(mut self, compiler: &'static str) -> Self {
        self.only = Some(compiler);
        self
    }

    const fn prelude(mut self, text: &'static str) -> Self {
        self.prelude = text;
        self
    }

    pub(crate) fn suits(&self, compiler: &Compiler) -> bool {
        self.only.is_none_or(|only| only == compiler.c)
    }
}

use Language::{C, Cpp};
use Sort::{Anything, Errors, Plain, Positions};

/// The response file `flags` holds `-g`, and so does the variable `FLAGS`.
pub(crate) const SETUPS: &[Setup] = &[
    Setup::new(Plain, C, "-O2 -c"),
    Setup::new(Plain, C, "-c"),
    Setup::new(Plain, C, "-std=c99 -Wall -Werror=return-type -fPIC -c"),
    Setup::new(Positions, C, "-g3 -c").only("gcc"),
    Setup::new(Positions, C, "-O1 -gdwarf-4 -c"),
    Setup::new(Positions, C, "-fsanitize=address,undefined -c"),
    Setup::new(Positions, C, "-S"),
    Setup::new(Positions, C, "-c")
        .only("clang")
        .prelude("#define HERE __builtin_COLUMN()\n"),
    Setup::new(Positions, C, "-c").prelude("#define if(...) if (*#__VA_ARGS__ && (__VA_ARGS__))\n"),
    Setup::new(Positions, Cpp, "-c"),
    Setup::new(Positions, Cpp, "-std=c++20 -gdwarf-4 -c"),
    Setup::new(Errors, C, "-Wall -Wextra -Wimplicit-fallthrough -Werror -c").only("gcc"),
    Setup::new(Errors, C, "-Wall -Wextra -pedantic -Werror -c"),
    Setup::new(Errors, C, "-std=gnu89 -pedantic-errors -c"),
    Setup::new(Errors, Cpp, "-Wall -Wextra -Werror -gdwarf-4 -c"),
    Setup::new(Anything, C, "-g -c").only("clang"),
    Setup::new(Anything, C, "-Wdocumentation -Werror -c").only("clang"),
    Setup::new(Anything, C, "-flto -frandom-seed=1 -c"),
    Setup::new(
        Anything,
        C,
        "-fprofile-instr-generate -fcoverage-mapping -c",
    )
    .only("clang"),
    Setup::new(Anything, C, "-S -fverbose-asm").only("gcc"),
    Setup::new(Anything, C, "-std=c89 -c"),
    Setup::new(Anything, C, "@flags -c"),
    Setup::new(Anything, C, "$FLAGS -c"),
    Setup::new(Anything, C, "-c").prelude(
        "#pragma GCC diagnostic error \"-Wcomment\"\n\
         #pragma GCC diagnostic error \"-Wmisleading-indentation\"\n",
    ),
];
