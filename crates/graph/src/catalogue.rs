//! The built-in variables and rules of both dialects.

use crate::Options;
use mkpp_parser::{Dialect, Span, Template};
use mkpp_vars::{Layer, Origin, Value, Vars};

const MAKEPP_VARIABLES: &[(&str, &str)] = &[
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
const MAKEPP_TOOLS: &[(&str, &str)] = &[
    ("CC", "$(find_program gcc egcc pgcc c89 cc)"),
    ("CXX", "$(find_program g++ c++ pg++ cxx CC aCC)"),
    ("F77", "$(find_program f77 g77 fort77)"),
    ("LEX", "$(find_program lex flex)"),
    ("YACC", "$(subst bison,bison -y,$(find_program bison yacc))"),
];

const COMPILE_CXX: &str = "$(CXX) $(CXXFLAGS) $(CPPFLAGS) -c $(input) -o $(output)";

/// The target's ending, the source's, and the actions. An earlier row wins.
pub(crate) const MAKEPP_RULES: &[(&str, &str, &str)] = &[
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

pub(crate) const MAKEPP_LINK_NEEDS: &str = "$(infer_objects $(stem).o, *.o)";

/// What `-R` leaves.
const GNU_ESSENTIALS: &[(&str, &str)] = &[
    ("SHELL", "/bin/sh"),
    (".SHELLFLAGS", "-c"),
    ("MAKE", "$(MAKE_COMMAND)"),
    ("MAKE_VERSION", "4.3"),
    ("MAKEFILES", ""),
    (".RECIPEPREFIX", ""),
    (
        ".FEATURES",
        "target-specific order-only second-expansion else-if shortest-stem undefine oneshell nocomment grouped-target extra-prereqs archives jobserver output-sync check-symlink",
    ),
];

pub(crate) const GNU_SUFFIXES: &str = ".out .a .ln .o .c .cc .C .cpp .p .f .F .m .r .y .l .ym .yl .s .S .mod .sym .def .h .info .dvi .tex .texinfo .texi .txinfo .w .ch .web .sh .elc .el";

/// The names and values are make's interface: makefiles use and override them.
pub(crate) const GNU_VARIABLES: &[(&str, &str)] = &[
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
pub(crate) const GNU_SUFFIX_RULES: &[(&str, &str, &str)] = &[
    (
        ".o .c .cc .C .cpp .p .f .F .m .r .s .S",
        "",
        "$(LINK?) $^ $(LOADLIBES) $(LDLIBS) -o $@",
    ),
    (".mod", "", "$(COMPILE?) -o $@ -e $@ $^"),
    (".sh", "", "cat $< >$@\nchmod a+x $@"),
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
    (".ym", ".m", "$(YACC.m) $<\nmv -f y.tab.c $@"),
    (".l", ".c", "@$(RM) $@ \n$(LEX.l) $< > $@"),
    (".lm", ".m", "@$(RM) $@\n$(LEX.m) $< > $@"),
    (".l", ".r", "$(LEX.l) $< > $@\nmv -f lex.yy.r $@"),
    (".c", ".ln", "$(LINT.c) -C$* $<"),
    (
        ".y",
        ".ln",
        "$(YACC.y) $<\n$(LINT.c) -C$* y.tab.c\n$(RM) y.tab.c",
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
pub(crate) const GNU_PATTERN_RULES: &[(&str, &str, bool, &str)] = &[
    ("(%)", "%", false, "$(AR) $(ARFLAGS) $@ $<"),
    ("%.out", "%", false, "@rm -f $@\ncp $< $@"),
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

/// A built-in rule with one action for each line of `recipe`.
pub(crate) fn rule(recipe: &str, dialect: Dialect) -> std::rc::Rc<crate::Rule> {
    let action =
        |line: &str| mkpp_parser::Action::Command(Template::new(line, Span::NONE, dialect)).into();
    crate::Rule {
        actions: recipe.lines().map(action).collect(),
        ..Default::default()
    }
    .into()
}

impl crate::Graph {
    /// Applies a `-r` or `-R` that a makefile has added to `MAKEFLAGS`.
    pub fn drop_built_ins(&mut self, variables: bool) {
        if !std::mem::replace(&mut self.options.no_builtin_rules, true) {
            self.gnu_rules.drop_standard_suffixes();
        }
        for (name, _) in GNU_VARIABLES.iter().filter(|_| variables) {
            let name = self.vars.names.intern(name.as_bytes());
            self.vars.set(Layer::Default, name, None);
        }
    }
}

pub(crate) fn define_variables(vars: &mut Vars, options: &Options) {
    let dialect = options.dialect;
    let mut define = |table: &[(&str, &str)], flavor: fn(mkpp_parser::Text) -> Value| {
        for &(name, value) in table {
            vars.define(
                Layer::Default,
                name.as_bytes(),
                flavor(Template::new(value, Span::NONE, dialect)),
                Origin::Default,
            );
        }
    };
    if dialect.is_makepp() {
        define(MAKEPP_VARIABLES, Value::Recursive);
        return define(MAKEPP_TOOLS, Value::Once);
    }
    define(GNU_ESSENTIALS, |text| {
        text.literal()
            .map_or_else(|| Value::Recursive(text.clone()), Value::simple)
    });
    let host = format!("{}-pc-{}-gnu", std::env::consts::ARCH, std::env::consts::OS);
    let suffixes = if options.no_builtin_rules {
        ""
    } else {
        GNU_SUFFIXES
    };
    define(&[("MAKE_HOST", &host), ("SUFFIXES", suffixes)], |text| {
        Value::simple(text.raw())
    });
    if !options.no_builtin_variables {
        define(GNU_VARIABLES, Value::Recursive);
    }
}
