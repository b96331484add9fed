//! makepp's built-in variables and rules, and where those apply.

use super::state::MakeppHost;
use crate::context::Expand;
use crate::dialect::common::{add_makefile, define_defaults};
use crate::files::DirId;
use crate::model::BuiltIns;
use mkpp_parser::{Dialect, Result};
use mkpp_vars::{Known, Value, Vars};

/// What this folder's own text is parsed as.
pub(super) const SYNTAX: Dialect = Dialect::Makepp;

const VARIABLES: &[(&str, &str)] = &[
    ("/", "/"),
    ("AR", "ar"),
    ("ARFLAGS", "rv"),
    ("AS", "as"),
    (
        "CFLAGS",
        "$(if $(filter gcc *-gcc gcc-* egcc pgcc,$(notdir $(CC))),-g -Wall,-g)",
    ),
    (
        "CXXFLAGS",
        "$(if $(filter *g++ *g++-* c++,$(notdir $(CXX))),-g -Wall,-g)",
    ),
    ("FC", "$(F77)"),
    ("LD", "ld"),
    ("LIBTOOL", "libtool"),
    ("MAKEINFO", "makeinfo"),
    ("PERL", "perl"),
    ("RM", "rm -f"),
    ("SHELL", "/bin/sh"),
];

/// These search the `PATH`, and do so once.
const TOOLS: &[(&str, &str)] = &[
    ("CC", "$(find_program gcc egcc pgcc c89 cc)"),
    ("CXX", "$(find_program g++ c++ pg++ cxx CC aCC)"),
    ("F77", "$(find_program f77 g77 fort77)"),
    ("LEX", "$(find_program lex flex)"),
    ("YACC", "$(subst bison,bison -y,$(find_program bison yacc))"),
];

const COMPILE_CXX: &str = "$(CXX) $(CXXFLAGS) $(CPPFLAGS) -c $(input) -o $(output)";

/// The target's ending, the source's, and the actions. An earlier row wins.
pub(super) const RULES: &[(&str, &str, &str)] = &[
    (
        ".o",
        ".c",
        "$(CC) $(CFLAGS) $(CPPFLAGS) -c $(input) -o $(output)",
    ),
    (".o", ".cc", COMPILE_CXX),
    (".o", ".cpp", COMPILE_CXX),
    (".o", ".cxx", COMPILE_CXX),
    (".o", ".c++", COMPILE_CXX),
    (".o", ".C", COMPILE_CXX),
    (".o", ".f", "$(FC) $(FFLAGS) -c $(input) -o $(output)"),
    (".o", ".s", "$(AS) $(ASFLAGS) $(input) -o $(output)"),
    (
        ".c",
        ".y",
        "$(YACC) $(YFLAGS) $(input)\n&mv -f y.tab.c $(output)",
    ),
    (".c", ".l", "$(LEX) $(LFLAGS) -t $(input) > $(output)"),
    (
        "",
        ".o",
        "$(infer_linker $(inputs)) $(inputs) $(LDFLAGS) $(LDLIBS) $(LIBS) -o $(output)",
    ),
];

pub(super) const LINK_NEEDS: &str = "$(infer_objects $(stem).o, *.o)";

/// Built-in rules are numbered from the top, clear of the makefiles' rules.
pub(super) fn built_in_order(row: usize) -> u32 {
    u32::MAX - row as u32
}

pub(crate) fn define_variables(vars: &mut Vars) {
    define_defaults(vars, SYNTAX, VARIABLES, Value::Recursive);
    define_defaults(vars, SYNTAX, TOOLS, Value::Once);
}

/// The built-in rules that the current makefile wants.
pub(crate) fn chosen_built_ins(cx: &mut impl Expand) -> Result<BuiltIns> {
    let off = cx.options().no_builtin_rules || cx.here().specials.no_suffixes;
    Ok(if off || cx.is_on(Known::NO_BUILTIN)? {
        BuiltIns::None
    } else if cx.is_on(Known::NO_BUILTIN_LINKER)? {
        BuiltIns::WithoutLink
    } else {
        BuiltIns::All
    })
}

/// The built-in rules of `dir`, which gets an empty makefile for them if it has none.
pub(super) fn built_ins_of<H: MakeppHost>(cx: &mut H, dir: DirId) -> Result<BuiltIns> {
    if let Some(id) = cx.model().makefiles.of(dir) {
        return cx.model().makefiles[id]
            .built_in
            .map_or_else(|| cx.within(id, chosen_built_ins), Ok);
    }
    if cx.options().no_builtin_rules
        || !cx.files().is_local(dir)
        || cx.makepp().is_recursive()
        || cx.makepp().suspended
        || !cx.tree().may_load_implicitly(dir)
    {
        return Ok(BuiltIns::None);
    }
    let id = add_makefile(cx, dir);
    let chosen = cx.within(id, chosen_built_ins)?;
    cx.model_mut().makefiles[id].built_in = Some(chosen);
    Ok(chosen)
}
