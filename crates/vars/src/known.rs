//! Variables that mkpp itself consults, interned first so that their ids are constants.

use mkpp_parser::{Name, Names};

macro_rules! known {
    ($($constant:ident $text:literal)*) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Index { $($constant),* }

        /// The names of the variables that mean something to mkpp.
        pub struct Known;

        impl Known {
            $(pub const $constant: Name = Name(Index::$constant as u32);)*

            pub(crate) fn intern(names: &mut Names) {
                $(names.intern($text.as_bytes());)*
            }
        }
    };
}

known! {
    BACKSLASH_DOLLAR "makepp_backslash_dollar"
    DEFAULT_GOAL ".DEFAULT_GOAL"
    EXTRA_PREREQS ".EXTRA_PREREQS"
    FLAT_C "makepp_signature_C_flat"
    FOREACH "foreach"
    GPATH "GPATH"
    LIBPATTERNS ".LIBPATTERNS"
    MAKE "MAKE"
    MAKEFILE_LIST "MAKEFILE_LIST"
    MAKEFLAGS "MAKEFLAGS"
    MAKELEVEL "MAKELEVEL"
    MFLAGS "MFLAGS"
    NO_BUILTIN "makepp_no_builtin"
    NO_BUILTIN_LINKER "makepp_no_builtin_linker"
    PATH "PATH"
    PERCENT_SUBDIRS "makepp_percent_subdirs"
    RECIPEPREFIX ".RECIPEPREFIX"
    REQUIRE_PHONY "makepp_require_phony"
    SHELL "SHELL"
    SHELLFLAGS ".SHELLFLAGS"
    SHELLSTATUS ".SHELLSTATUS"
    SIMPLE_CONCATENATION "makepp_simple_concatenation"
    VARIABLES ".VARIABLES"
    VPATH "VPATH"
}
