//! make's built-in variables and rules.

use crate::dialect::common::define_defaults;
use crate::model::{STANDARD_SUFFIXES, Suffixes};
use crate::options::Options;
use mkpp_parser::Dialect;
use mkpp_vars::{Layer, Origin, Value, Vars};

/// What this folder's own text is parsed as.
pub(super) const SYNTAX: Dialect = Dialect::Gnu;

/// What `-R` leaves.
const ESSENTIALS: &[(&str, &str)] = &[
    ("SHELL", "/bin/sh"),
    (".SHELLFLAGS", "-c"),
    ("MAKE", "$(MAKE_COMMAND)"),
    ("MAKE_VERSION", "4.3"),
    ("MAKEFILES", ""),
    (".RECIPEPREFIX", ""),
    (".VARIABLES", ""),
    (".LOADED", ""),
    (
        ".FEATURES",
        "target-specific order-only second-expansion else-if shortest-stem undefine oneshell nocomment grouped-target extra-prereqs notintermediate archives jobserver jobserver-fifo output-sync check-symlink",
    ),
];

/// The names and values are make's interface: makefiles use and override them.
const VARIABLES: &[(&str, &str)] = &[
    (".LIBPATTERNS", "lib%.so lib%.a"),
    ("AR", "ar"),
    ("ARFLAGS", "rv"),
    ("AS", "as"),
    ("CC", "cc"),
    (
        "CHECKOUT,v",
        "+$(if $(wildcard $@),,$(CO) $(COFLAGS) $< $@)",
    ),
    ("CO", "co"),
    ("COFLAGS", ""),
    ("COMPILE.C", "$(COMPILE.cc)"),
    ("COMPILE.F", "$(FC) $(FFLAGS) $(CPPFLAGS) $(TARGET_ARCH) -c"),
    (
        "COMPILE.S",
        "$(CC) $(ASFLAGS) $(CPPFLAGS) $(TARGET_MACH) -c",
    ),
    ("COMPILE.c", "$(CC) $(CFLAGS) $(CPPFLAGS) $(TARGET_ARCH) -c"),
    (
        "COMPILE.cc",
        "$(CXX) $(CXXFLAGS) $(CPPFLAGS) $(TARGET_ARCH) -c",
    ),
    ("COMPILE.cpp", "$(COMPILE.cc)"),
    (
        "COMPILE.def",
        "$(M2C) $(M2FLAGS) $(DEFFLAGS) $(TARGET_ARCH)",
    ),
    ("COMPILE.f", "$(FC) $(FFLAGS) $(TARGET_ARCH) -c"),
    (
        "COMPILE.m",
        "$(OBJC) $(OBJCFLAGS) $(CPPFLAGS) $(TARGET_ARCH) -c",
    ),
    (
        "COMPILE.mod",
        "$(M2C) $(M2FLAGS) $(MODFLAGS) $(TARGET_ARCH)",
    ),
    ("COMPILE.p", "$(PC) $(PFLAGS) $(CPPFLAGS) $(TARGET_ARCH) -c"),
    ("COMPILE.r", "$(FC) $(FFLAGS) $(RFLAGS) $(TARGET_ARCH) -c"),
    ("COMPILE.s", "$(AS) $(ASFLAGS) $(TARGET_MACH)"),
    ("CPP", "$(CC) -E"),
    ("CTANGLE", "ctangle"),
    ("CWEAVE", "cweave"),
    ("CXX", "g++"),
    ("F77", "$(FC)"),
    ("F77FLAGS", "$(FFLAGS)"),
    ("FC", "f77"),
    ("GET", "get"),
    ("LD", "ld"),
    ("LEX", "lex"),
    ("LEX.l", "$(LEX) $(LFLAGS) -t"),
    ("LEX.m", "$(LEX) $(LFLAGS) -t"),
    ("LINK.C", "$(LINK.cc)"),
    (
        "LINK.F",
        "$(FC) $(FFLAGS) $(CPPFLAGS) $(LDFLAGS) $(TARGET_ARCH)",
    ),
    (
        "LINK.S",
        "$(CC) $(ASFLAGS) $(CPPFLAGS) $(LDFLAGS) $(TARGET_MACH)",
    ),
    (
        "LINK.c",
        "$(CC) $(CFLAGS) $(CPPFLAGS) $(LDFLAGS) $(TARGET_ARCH)",
    ),
    (
        "LINK.cc",
        "$(CXX) $(CXXFLAGS) $(CPPFLAGS) $(LDFLAGS) $(TARGET_ARCH)",
    ),
    ("LINK.cpp", "$(LINK.cc)"),
    ("LINK.f", "$(FC) $(FFLAGS) $(LDFLAGS) $(TARGET_ARCH)"),
    (
        "LINK.m",
        "$(OBJC) $(OBJCFLAGS) $(CPPFLAGS) $(LDFLAGS) $(TARGET_ARCH)",
    ),
    ("LINK.o", "$(CC) $(LDFLAGS) $(TARGET_ARCH)"),
    (
        "LINK.p",
        "$(PC) $(PFLAGS) $(CPPFLAGS) $(LDFLAGS) $(TARGET_ARCH)",
    ),
    (
        "LINK.r",
        "$(FC) $(FFLAGS) $(RFLAGS) $(LDFLAGS) $(TARGET_ARCH)",
    ),
    ("LINK.s", "$(CC) $(ASFLAGS) $(LDFLAGS) $(TARGET_MACH)"),
    ("LINT", "lint"),
    ("LINT.c", "$(LINT) $(LINTFLAGS) $(CPPFLAGS) $(TARGET_ARCH)"),
    ("M2C", "m2c"),
    ("MAKEINFO", "makeinfo"),
    ("OBJC", "cc"),
    ("OUTPUT_OPTION", "-o $@"),
    ("PC", "pc"),
    (
        "PREPROCESS.F",
        "$(FC) $(FFLAGS) $(CPPFLAGS) $(TARGET_ARCH) -F",
    ),
    ("PREPROCESS.S", "$(CC) -E $(CPPFLAGS)"),
    (
        "PREPROCESS.r",
        "$(FC) $(FFLAGS) $(RFLAGS) $(TARGET_ARCH) -F",
    ),
    ("RM", "rm -f"),
    ("TANGLE", "tangle"),
    ("TEX", "tex"),
    ("TEXI2DVI", "texi2dvi"),
    ("WEAVE", "weave"),
    ("YACC", "yacc"),
    ("YACC.m", "$(YACC) $(YFLAGS)"),
    ("YACC.y", "$(YACC) $(YFLAGS)"),
];

/// The source suffixes, the target suffix and the recipe, in which `?` stands for the source suffix.
pub(super) const SUFFIX_RULES: &[(&str, &str, &str)] = &[
    (
        ".o .c .cc .C .cpp .p .f .F .m .r .s .S",
        "",
        "$(LINK?) $^ $(LOADLIBES) $(LDLIBS) -o $@",
    ),
    (".mod", "", "$(COMPILE?) -o $@ -e $@ $^"),
    (".sh", "", "cat $< >$@ \nchmod a+x $@"),
    (
        ".c .cc .C .cpp .p .f .F .m .r",
        ".o",
        "$(COMPILE?) $(OUTPUT_OPTION) $<",
    ),
    (".s .S .mod", ".o", "$(COMPILE?) -o $@ $<"),
    (".def", ".sym", "$(COMPILE?) -o $@ $<"),
    (".F .r", ".f", "$(PREPROCESS?) $(OUTPUT_OPTION) $<"),
    (".S", ".s", "$(PREPROCESS?) $< > $@"),
    (".y", ".c", "$(YACC.y) $< \nmv -f y.tab.c $@"),
    (".ym", ".m", "$(YACC.m) $< \nmv -f y.tab.c $@"),
    (".l", ".c", "@$(RM) $@ \n$(LEX.l) $< > $@"),
    (".lm", ".m", "@$(RM) $@ \n$(LEX.m) $< > $@"),
    (".l", ".r", "$(LEX.l) $< > $@ \nmv -f lex.yy.r $@"),
    (".c", ".ln", "$(LINT.c) -C$* $<"),
    (
        ".y",
        ".ln",
        "$(YACC.y) $< \n$(LINT.c) -C$* y.tab.c \n$(RM) y.tab.c",
    ),
    (
        ".l",
        ".ln",
        "@$(RM) $*.c\n$(LEX.l) $< > $*.c\n$(LINT.c) -i $*.c -o $@\n$(RM) $*.c",
    ),
    (".tex", ".dvi", "$(TEX) $<"),
    (
        ".texinfo .texi .txinfo",
        ".info",
        "$(MAKEINFO) $(MAKEINFO_FLAGS) $< -o $@",
    ),
    (
        ".texinfo .texi .txinfo",
        ".dvi",
        "$(TEXI2DVI) $(TEXI2DVI_FLAGS) $<",
    ),
    (".w", ".c", "$(CTANGLE) $< - $@"),
    (".w", ".tex", "$(CWEAVE) $< - $@"),
    (".web", ".p", "$(TANGLE) $<"),
    (".web", ".tex", "$(WEAVE) $<"),
];

/// The target, the prerequisites, whether the rule is terminal, and the recipe.
pub(super) const PATTERN_RULES: &[(&str, &str, bool, &str)] = &[
    ("(%)", "%", false, "$(AR) $(ARFLAGS) $@ $<"),
    ("%.out", "%", false, "@rm -f $@ \ncp $< $@"),
    ("%.c", "%.w %.ch", false, "$(CTANGLE) $^ $@"),
    ("%.tex", "%.w %.ch", false, "$(CWEAVE) $^ $@"),
    ("%", "%,v", true, "$(CHECKOUT,v)"),
    ("%", "RCS/%,v", true, "$(CHECKOUT,v)"),
    ("%", "RCS/%", true, "$(CHECKOUT,v)"),
    (
        "%",
        "s.%",
        true,
        "$(GET) $(GFLAGS) $(SCCS_OUTPUT_OPTION) $<",
    ),
    (
        "%",
        "SCCS/s.%",
        true,
        "$(GET) $(GFLAGS) $(SCCS_OUTPUT_OPTION) $<",
    ),
];

pub(crate) fn define_variables(vars: &mut Vars, options: &Options) {
    define_defaults(vars, SYNTAX, ESSENTIALS, |text| {
        text.literal()
            .map_or_else(|| Value::Recursive(text.clone()), Value::simple)
    });
    for letter in "@%*<?^+".chars() {
        for (part, text) in [
            ('D', format!("$(patsubst %/,%,$(dir ${letter}))")),
            ('F', format!("$(notdir ${letter})")),
        ] {
            let value = vars.recursive(text.as_bytes());
            vars.define(
                Layer::Default,
                &[letter as u8, part as u8],
                value,
                Origin::Automatic,
            );
        }
    }
    let host = format!("{}-pc-{}-gnu", std::env::consts::ARCH, std::env::consts::OS);
    let suffixes = if options.no_builtin_rules {
        ""
    } else {
        STANDARD_SUFFIXES
    };
    define_defaults(
        vars,
        SYNTAX,
        &[("MAKE_HOST", &host), ("SUFFIXES", suffixes)],
        |text| Value::simple(text.raw()),
    );
    define_built_in_variables(vars, options);
}

/// Those that `-R` leaves out.
pub(crate) fn define_built_in_variables(vars: &mut Vars, options: &Options) {
    if !options.no_builtin_variables {
        define_defaults(vars, SYNTAX, VARIABLES, Value::Recursive);
    }
}

/// Applies a `-r` that comes after the makefile has begun.
pub(crate) fn drop_built_in_rules(options: &mut Options, suffixes: &mut Suffixes) {
    if !std::mem::replace(&mut options.no_builtin_rules, true) {
        suffixes.drop_standard();
    }
}

/// Applies a late `-R`.
pub(crate) fn drop_built_in_variables(vars: &mut Vars) {
    for (name, _) in VARIABLES {
        let name = vars.names.intern(name.as_bytes());
        vars.set(Layer::Default, name, None);
    }
}
