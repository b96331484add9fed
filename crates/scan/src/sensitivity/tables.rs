//! The commands and flags that are known, as words parted by blanks.

pub(super) fn has(table: &str, word: &[u8]) -> bool {
    table.split(' ').any(|known| known.as_bytes() == word)
}

pub(super) fn starts(table: &str, word: &[u8]) -> bool {
    let mut prefixes = table.split(' ');
    prefixes.any(|prefix| word.starts_with(prefix.as_bytes()))
}

/// They run the rest of the command as it is.
pub(super) const WRAPPERS: &str = "\
    ccache sccache distcc icecc buildcache command exec nice noecho ignore_error";

/// They read no file that they name.
pub(super) const CHORES: &str = "echo printf mkdir rm cd true :";

pub(super) const SHELL_SETTERS: &str = ". source eval export alias declare typeset hash read";

pub(super) const HARMLESS_VARIABLES: &str = "LANG= LC_ TMPDIR= CCACHE_DIR= SOURCE_DATE_EPOCH=";

pub(super) const CPP_SUFFIXES: &str = "cc cpp cxx c++ cp C CPP";

pub(super) const OTHER_SUFFIXES: &str = "c o lo a so lib dylib";

/// What may follow `-g`, apart from a version of DWARF.
pub(super) const DEBUG_KINDS: &str = "\
    1 2 3 gdb gdb1 gdb2 gdb3 z split-dwarf line-tables-only column-info no-column-info \
    strict-dwarf record-gcc-switches no-record-gcc-switches";

/// Exceptions to [`BLIND_PREFIXES`]. In C89, `//` starts no comment.
pub(super) const SEEING_PREFIXES: &str = "\
    -std=c89 -std=c90 -std=iso9899:1990 -std=iso9899:199409 -mllvm -module -ObjC -objc -object";

/// With these, lines and columns get into the output.
pub(super) const POSITION_PREFIXES: &str = "\
    -S -fsanitize= -fsanitize-recover -fsanitize-trap -fsanitize-undefined-trap-on-error \
    -fsanitize-address-use-after-scope -fopenmp";

pub(super) const BLIND_PREFIXES: &str = "\
    -O -I -U -L -l -o -m -std= -fno- -MF -MT -MQ -isystem -iquote -idirafter --sysroot= \
    --target= -stdlib= -static -shared -fvisibility -fstack-protector -fdiagnostics-color \
    -fmessage-length= -fmax-errors= -ferror-limit= -ffile-prefix-map= -fdebug-prefix-map= \
    -fmacro-prefix-map= -falign- -fcf-protection -ffp-contract= -fexcess-precision= -ftls-model= \
    -ftemplate-depth -fconstexpr- -finline -ftree- -funroll- -fuse-ld= -frandom-seed= \
    -ftrivial-auto-var-init= -fstrict- --param=";

/// Their value is the next argument.
pub(super) const BLIND_WITH_VALUE: &str = "\
    -o -I -U -L -l -MF -MT -MQ -include -imacros -isystem -iquote -idirafter -isysroot --sysroot \
    -target -arch -Xlinker -T -u -z --param";

pub(super) const BLIND: &str = "\
    -c -w -s -r -pg -pipe -pthread -pie -no-pie -rdynamic -pedantic -trigraphs -MD -MMD -MP \
    -nostdinc -nostdinc++ -nostdlib -nostartfiles -nodefaultlibs -fPIC -fpic -fPIE -fpie \
    -fcommon -fwrapv -ftrapv -fexceptions -frtti -fbuiltin -ffreestanding -fhosted -ffast-math \
    -ffinite-math-only -frounding-math -fomit-frame-pointer -ffunction-sections -fdata-sections \
    -fsigned-char -funsigned-char -fshort-enums -fshort-wchar -funwind-tables \
    -fasynchronous-unwind-tables -fstack-clash-protection -fgnu89-inline -fpermissive \
    -fcoroutines -fcolor-diagnostics -fdiagnostics-show-option -fmerge-all-constants -fplt \
    -Qunused-arguments";

/// They go by what the code means, wherever it stands.
pub(super) const WARNINGS_ON_MEANING: &str = "\
    fatal-errors implicit implicit-int implicit-function-declaration return-type int-conversion \
    incompatible-pointer-types format format-security format-nonliteral vla strict-prototypes \
    missing-prototypes missing-declarations old-style-definition declaration-after-statement \
    pointer-arith write-strings undef date-time";

/// They see no more than [`mkpp_signatures::Detail::Layout`] keeps.
pub(super) const WARNINGS_ON_LAYOUT: &str = "\
    error all extra pedantic comment comments trigraphs bidi-chars misleading-indentation \
    implicit-fallthrough empty-body newline-eof parentheses dangling-else shadow conversion \
    sign-conversion sign-compare float-conversion float-equal double-promotion cast-align \
    cast-qual cast-function-type bad-function-cast nested-externs redundant-decls inline \
    init-self uninitialized maybe-uninitialized unused unused-parameter unused-variable \
    unused-function unused-result unused-value unused-label unused-macros \
    unused-but-set-variable unused-const-variable switch switch-enum switch-default type-limits \
    logical-op duplicated-cond duplicated-branches null-dereference strict-aliasing \
    strict-overflow array-bounds missing-braces missing-field-initializers missing-include-dirs \
    missing-format-attribute missing-noreturn format-overflow format-truncation \
    format-signedness pointer-sign char-subscripts endif-labels long-long alloca packed padded \
    deprecated deprecated-declarations unreachable-code stack-protector stack-usage \
    frame-larger-than c++-compat c90-c99-compat old-style-cast non-virtual-dtor \
    overloaded-virtual effc++ reorder narrowing suggest-override useless-cast \
    zero-as-null-pointer-constant extra-semi";
