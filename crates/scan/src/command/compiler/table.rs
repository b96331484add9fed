//! What the options of gcc and clang mean for the files that are read and written.

use std::sync::LazyLock;

use crate::command::table::{Dashes, Row, Table};

/// Where a compiler stops short of linking. Of several, the first here wins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Stop {
    Preprocess,
    Check,
    Compile,
    Assemble,
}

/// A place on the include path.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Rank {
    Quote,
    User,
    System,
    Late,
    Framework,
}

/// A part of the toolchain that the driver hands options on to.
#[derive(Clone, Copy)]
pub(super) enum Stage {
    Preprocessor,
    Assembler,
    Linker,
}

/// An input that leads to others, or that is looked for in a way of its own.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Aid {
    /// The file of this name. What it makes the compiler read in turn is not known.
    File,
    /// The start of the paths of the compiler's own programs, headers and libraries.
    Prefix,
    Specs,
    Plugin,
    PluginDir,
    Profile,
    SampleProfile,
    Module,
    Wrapper,
    Linker,
}

/// An option that bears on a source's modules.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ModuleOption {
    Standard,
    Enable,
    Mapper,
    Precompile,
    ClangOutput,
    PrebuiltDir,
    FortranOutput,
    FixedForm,
    FreeForm,
    FixedWidth,
}

#[derive(Clone, Copy)]
pub(super) enum Effect {
    /// It reads and writes no file.
    Plain,
    /// It reads or writes files that cannot be named.
    Doubt,
    Reads,
    Writes,
    Aid(Aid),
    Config,
    Stop(Stop),
    Output,
    Language,
    Define,
    Undefine,
    Forced,
    Dir(Rank),
    /// A directory that compilers rank in different ways, or use for some sources only.
    UnsureDir(Rank),
    PrefixedDir(Rank),
    SysrootDir,
    ModuleDir,
    ForModules(ModuleOption),
    IncludePrefix,
    IncludeBarrier,
    NoStandardHeaders,
    NoStandardLibraries,
    Sysroot,
    HeaderSysroot,
    Target,
    UseLinker,
    Depfile,
    WritesDepfile,
    Forward(Stage),
    /// The value is a list, parted by commas.
    ForwardList(Stage),
    /// The value goes to the linker after this option.
    ForLinker(&'static str),
    Static,
}

pub(super) static OPTIONS: LazyLock<Table<Effect>> =
    LazyLock::new(|| Table::new(Dashes::AsWritten, ROWS));

#[rustfmt::skip]
const ROWS: &[Row<Effect>] = &[
    (Effect::Stop(Stop::Assemble), "-c --compile"),
    (Effect::Stop(Stop::Compile), "-S --assemble"),
    (Effect::Stop(Stop::Check), "-fsyntax-only"),
    (Effect::Stop(Stop::Preprocess), "-E -M -MM --preprocess --dependencies --user-dependencies"),
    (Effect::Output, "-o< --output:"),
    (Effect::Language, "-x< --language:"),
    (Effect::Depfile, "-MF< -dependency-file:"),
    (Effect::WritesDepfile, "-MD -MMD --write-dependencies --write-user-dependencies"),
    (Effect::Writes, "-MJ< -aux-info: -serialize-diagnostics: --serialize-diagnostics: -dependency-dot:"),

    (Effect::Define, "-D< --define-macro:"),
    (Effect::Undefine, "-U< --undefine-macro:"),
    (Effect::Forced, "-include< --include: -imacros< --imacros:"),
    (Effect::Dir(Rank::Quote), "-iquote<"),
    (Effect::Dir(Rank::User), "-I< --include-directory:"),
    (Effect::Dir(Rank::System), "-isystem<"),
    (Effect::Dir(Rank::Late), "-idirafter< --include-directory-after:"),
    (Effect::UnsureDir(Rank::System), "-cxx-isystem< -stdlib++-isystem< -c-isystem: -internal-isystem:"),
    (Effect::UnsureDir(Rank::Late), "-isystem-after< --embed-dir:"),
    (Effect::UnsureDir(Rank::Framework), "-F< -iframework<"),
    (Effect::PrefixedDir(Rank::User), "-iwithprefixbefore< --include-with-prefix-before:"),
    (Effect::PrefixedDir(Rank::System), "-iwithprefix< --include-with-prefix: --include-with-prefix-after:"),
    (Effect::SysrootDir, "-iwithsysroot<"),
    (Effect::ModuleDir, "-fintrinsic-modules-path:"),
    (Effect::IncludePrefix, "-iprefix< --include-prefix:"),
    (Effect::IncludeBarrier, "-I- --include-barrier"),
    (Effect::NoStandardHeaders, "-nostdinc --no-standard-includes"),
    (Effect::Sysroot, "--sysroot:"),
    (Effect::HeaderSysroot, "-isysroot<"),
    (Effect::Target, "-target: --target:"),

    (Effect::ForModules(ModuleOption::Standard), "-std= --std:"),
    (Effect::ForModules(ModuleOption::Enable), "-fmodules-ts -fmodules"),
    (Effect::ForModules(ModuleOption::Mapper), "-fmodule-mapper="),
    (Effect::ForModules(ModuleOption::Precompile), "--precompile -emit-module-interface"),
    (Effect::ForModules(ModuleOption::ClangOutput), "-fmodule-output -fmodule-output="),
    (Effect::ForModules(ModuleOption::PrebuiltDir), "-fprebuilt-module-path="),
    (Effect::ForModules(ModuleOption::FortranOutput), "-J< -module-dir:"),
    (Effect::ForModules(ModuleOption::FixedForm), "-ffixed-form"),
    (Effect::ForModules(ModuleOption::FreeForm), "-ffree-form"),
    (Effect::ForModules(ModuleOption::FixedWidth), "-ffixed-line-length-*"),

    (Effect::ForwardList(Stage::Preprocessor), "-Wp,*"),
    (Effect::ForwardList(Stage::Assembler), "-Wa,*"),
    (Effect::ForwardList(Stage::Linker), "-Wl,*"),
    (Effect::Forward(Stage::Preprocessor), "-Xpreprocessor: -Xclang:"),
    (Effect::Forward(Stage::Assembler), "-Xassembler: --for-assembler:"),
    (Effect::Forward(Stage::Linker), "-Xlinker: --for-linker:"),
    (Effect::ForLinker("-L"), "-L< --library-directory:"),
    (Effect::ForLinker("-l"), "-l<"),
    (Effect::ForLinker("-T"), "-T<"),
    (Effect::ForLinker("-rpath"), "-rpath: -R:"),
    (Effect::ForLinker("-exported_symbols_list"), "-exported_symbols_list: -unexported_symbols_list: -export-symbols:"),
    (Effect::Static, "-static --static -static-pie --static-pie -r"),
    (Effect::NoStandardLibraries, "-nostdlib -nodefaultlibs --no-standard-libraries"),
    (Effect::UseLinker, "-fuse-ld="),

    (Effect::Reads, "-fsanitize-ignorelist= -fsanitize-blacklist= -fsanitize-system-ignorelist=
        -fsanitize-system-blacklist= -fsanitize-coverage-allowlist= -fsanitize-coverage-whitelist=
        -fsanitize-coverage-ignorelist= -fsanitize-coverage-blacklist= -fprofile-list= -fprofile-remapping-file=
        -fxray-attr-list= -fxray-always-instrument= -fxray-never-instrument= -frandomize-layout-seed-file=
        -fbasic-block-sections=list=* -fembed-offload-object= --warning-suppression-mappings="),
    (Effect::Config, "--config:"),
    (Effect::Aid(Aid::File), "-include-pch: -ivfsoverlay< -vfsoverlay< -fmodule-map-file=
        -fthinlto-index= -fbuild-session-file= -fpre-include= -fmemory-profile-use= -mlink-bitcode-file:
        -mlink-builtin-bitcode: -fpass-plugin= -load: --hipspv-pass-plugin= -bundle_loader: -force_load:"),
    (Effect::Aid(Aid::Prefix), "-B< --prefix:"),
    (Effect::Aid(Aid::Specs), "-specs: --specs:"),
    (Effect::Aid(Aid::Plugin), "-fplugin="),
    (Effect::Aid(Aid::PluginDir), "-iplugindir="),
    (Effect::Aid(Aid::Profile), "-fprofile-use -fprofile-use= -fprofile-instr-use -fprofile-instr-use=
        -fbranch-probabilities"),
    (Effect::Aid(Aid::SampleProfile), "-fauto-profile -fauto-profile= -fprofile-sample-use="),
    (Effect::Aid(Aid::Module), "-fmodule-file="),
    (Effect::Aid(Aid::Wrapper), "-wrapper:"),
    (Effect::Aid(Aid::Linker), "--ld-path="),

    // Any unknown option leaves doubt. These take the next word, or start like one that is known.
    (Effect::Doubt, "-mllvm: -Xanalyzer: -Xcuda-ptxas: -Xcuda-fatbinary: -Xopenmp-target: -imultilib: -imultiarch:
        -dumpbase: -dumpbase-ext: -dumpdir: --dumpbase: --dumpbase-ext: --dumpdir: -framework: -weak_framework:
        -filelist: -resource-dir: -working-directory: -gcc-toolchain: -ccc-install-dir: -ccc-gcc-name:
        -module-dependency-dir: -module-file-info -fmodules-user-build-path: -gen-cdb-fragment-path: -dsym-dir:
        -iframeworkwithsysroot< -add-plugin: -plugin: -objcmt-* -object-file-name: -mdynconfig= -b: -V:
        -version-info: -version-number: -release: -export-symbols-regex: -bindir: -shrext:"),

    (Effect::Plain, "-O* -W* -m* -w -ansi --ansi -pedantic -pedantic-errors --pedantic --pedantic-errors
        -pipe --pipe -pthread -pthreads -p -pg -v --verbose -H --trace-includes -Q -Qn -Qy -Qunused-arguments
        --param: --optimize --optimize= --debug --all-warnings --extra-warnings --no-warnings -Rpass* -Rno-*
        -arch: -G< -meabi: -mthread-model: -EB -EL -no-canonical-prefixes --no-canonical-prefixes
        -integrated-as -no-integrated-as -no-integrated-cpp -emit-llvm -emit-pch -cpp -nocpp -ObjC -ObjC++"),
    (Effect::Plain, "-C -CC -P -MP -MG -MT< -MQ< -A< --assert: -undef -trigraphs --trigraphs -traditional
        -traditional-cpp --traditional-cpp -dD -dI -dM -dN -dU -dA -dp -dP --comments --comments-in-macros
        --no-line-commands -nostdinc++ -nostdlibinc -nobuiltininc --system-header-prefix: --no-system-header-prefix:"),
    (Effect::Plain, "-g -g0 -g1 -g2 -g3 -ggdb* -gdwarf* -gstabs* -gctf* -gbtf -gz -gz= -gno-* -glldb -gsce -gfull -gused
        -gline-tables-only -gline-directives-only -gcolumn-info -gstrict-dwarf -grecord-gcc-switches
        -grecord-command-line -gpubnames -ggnu-pubnames -gcodeview -gstatement-frontiers -ginline-points
        -gvariable-location-views -gdescribe-dies -gas-loc-support -gas-locview-support -gsimple-template-names"),
    (Effect::Plain, "-shared --shared -pie --pie -no-pie -nopie -rdynamic -export-dynamic -s -symbolic -u: --force-link:
        -e: --entry: -z: -h: -n -N -t -Ttext: -Tdata: -Tbss: -nostartfiles -nolibc -nostdlib++ -static-lib*
        -shared-lib* -stdlib= --stdlib= -rtlib= --rtlib= -unwindlib= --unwindlib= -dynamiclib -bundle -dead_strip
        -undefined: -install_name: -current_version: -compatibility_version: -headerpad_max_install_names"),
    (Effect::Plain, include_str!("plain_flags.txt")),
    (Effect::Plain, "-fno-* -ftree-* -fipa-* -fsched-* -floop-* -fsel-sched-* -fgcse-* -falign-* -fira-* -ffixed-*
        -ffree-line-length-* -fcall-saved-* -fcall-used-* -fbuiltin-* -fdiagnostics-show-* -fconstexpr-*
        -ftemplate-* -finline-limit* -fvisibility* -fsanitize-address-* -fsanitize-memory-*"),
    (Effect::Plain, "-fabi-version= -fabi-compat-version= -faligned-new= -fasan-shadow-offset= -fbinutils-version=
        -fbracket-depth= -fcf-protection= -fcheck= -fclang-abi-compat= -fconcepts-diagnostics-depth=
        -fcoverage-prefix-map= -fdebug-compilation-dir: -fdebug-default-version= -fdebug-prefix-map=
        -fdenormal-fp-math= -fdiagnostics-color= -fdiagnostics-column-origin= -fdiagnostics-column-unit=
        -fdiagnostics-format=text -fdiagnostics-format=json -fdiagnostics-format=clang -fdiagnostics-path-format=
        -fdiagnostics-urls= -femit-struct-debug-detailed= -ferror-limit= -fexcess-precision= -fexec-charset=
        -ffile-compilation-dir= -ffile-prefix-map= -ffp-contract= -ffp-exception-behavior= -ffp-model=
        -fgnuc-version= -finput-charset= -finstrument-functions-exclude-file-list=
        -finstrument-functions-exclude-function-list= -flax-vector-conversions= -flifetime-dse= -flive-patching=
        -flto= -flto-compression-level= -flto-jobs= -flto-partition= -fmacro-backtrace-limit= -fmacro-prefix-map=
        -fmax-errors= -fmax-include-depth= -fmessage-length= -fmin-function-alignment= -fms-compatibility-version=
        -fobjc-runtime= -fopenmp= -fopenmp-version= -fpack-struct= -fpatchable-function-entry= -frandom-seed=
        -freorder-blocks-algorithm= -fsanitize= -fsanitize-coverage= -fsanitize-recover= -fsanitize-trap=
        -fsimd-cost-model= -fsso-struct= -fstack-check= -fstack-limit-register= -fstack-limit-symbol= -fstack-reuse=
        -fstrict-flex-arrays= -fstrong-eval-order= -ftabstop= -ftls-model= -ftrack-macro-expansion= -ftrap-function=
        -ftrivial-auto-var-init= -fveclib= -fvect-cost-model= -fwide-exec-charset= -fzero-call-used-regs=
        -fzero-init-padding-bits= -fxray-instrument -fxray-instruction-threshold="),
];
