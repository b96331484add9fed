//! The built-in table of commands.

use std::rc::Rc;

use crate::parsers::{Parser, Pattern};
use crate::path::base_name;

#[derive(Clone)]
pub(crate) enum Tool {
    Parser(Parser),
    Pattern(Rc<Pattern>),
    Wrapper(Wrapper),
    Assembler,
    Linker,
    Archiver,
    Ranlib,
}

/// A command that runs the command after its options.
#[derive(Clone, Copy, Default)]
pub(crate) struct Wrapper {
    /// The options whose value is the next word.
    pub(crate) valued: &'static [&'static str],
    /// How many operands of its own it has.
    pub(crate) operands: usize,
    /// It reads and writes nothing that matters.
    pub(crate) transparent: bool,
}

pub(crate) fn is_toolchain(command: &[u8]) -> bool {
    !matches!(
        builtin_tool(command),
        None | Some(Tool::Wrapper(_) | Tool::Parser(Parser::Shell))
    )
}

/// Whether a program of this name passes a compile on to the real compiler.
pub fn is_compiler_cache(name: &[u8]) -> bool {
    matches!(
        name,
        b"ccache" | b"sccache" | b"distcc" | b"icecc" | b"buildcache"
    )
}

/// Words that look like wrappers, but that the shell or mkpp handles itself.
pub(crate) fn is_prefix(name: &[u8]) -> bool {
    matches!(name, b"exec" | b"command" | b"ignore_error" | b"noecho")
}

#[rustfmt::skip]
pub(crate) fn builtin_tool(command: &[u8]) -> Option<Tool> {
    let name = base_name(command);
    let name = name.strip_suffix(b".exe").unwrap_or(name);
    let transparent = |valued: &'static [&'static str], operands: usize| Tool::Wrapper(Wrapper { valued, operands, transparent: true });
    let opaque = |valued: &'static [&'static str], operands: usize| Tool::Wrapper(Wrapper { valued, operands, transparent: false });
    Some(match name {
        _ if is_compiler_cache(name) => transparent(&[], 0),
        b"command" | b"ignore_error" | b"noecho" => transparent(&[], 0),
        b"exec" => transparent(&["-a"], 0),
        b"env" => transparent(&["-u", "--unset", "-C", "--chdir"], 0),
        b"nice" | b"ionice" => transparent(&["-n", "-c"], 0),
        b"stdbuf" => transparent(&["-i", "-o", "-e"], 0),
        b"timeout" => transparent(&["-k", "-s"], 1),
        b"time" => opaque(&["-f", "-o"], 0),
        b"libtool" | b"glibtool" | b"slibtool" | b"doltlibtool" => opaque(&["--mode", "--tag"], 0),
        b"taskset" | b"chrt" | b"flock" => opaque(&[], 1),
        b"depcomp" | b"compile" | b"ar-lib" | b"doltcompile" | b"purify" | b"purecov" | b"quantify" | b"insure"
        | b"condor_compile" | b"cpptestscan" | b"fast_cc" | b"nohup" | b"fakeroot" | b"valgrind" | b"scan-build" => opaque(&[], 0),
        b"sh" | b"bash" | b"dash" | b"ash" | b"ksh" | b"mksh" | b"zsh" | b"csh" | b"tcsh" => Tool::Parser(Parser::Shell),
        b"apre" | b"dmppcc" | b"gpre" | b"db2" | b"esql" | b"esqlc" | b"proc" | b"ecpg" | b"yardpc" => Tool::Parser(Parser::Esql),
        b"vcs" | b"vcsi" | b"vlogan" | b"vera" | b"iverilog" | b"verilator" => Tool::Parser(Parser::Vcs),
        _ => return by_last_part(name),
    })
}

/// Knows `x86_64-linux-gnu-gcc-12` and `gcc-ar` by the last part of the name that is no version or flavour.
#[rustfmt::skip]
fn by_last_part(name: &[u8]) -> Option<Tool> {
    let unversioned = |part: &[u8]| part.iter().rposition(|byte| !byte.is_ascii_digit() && *byte != b'.').map_or(0, |last| last + 1);
    let is_flavour = |part: &[u8]| unversioned(part) == 0 || matches!(part, b"posix" | b"win32" | b"mp");
    let part = name.rsplit(|&byte| byte == b'-').find(|part| !is_flavour(part))?;
    if matches!(part, b"c89" | b"c99" | b"c11" | b"c17" | b"f77" | b"g77" | b"f90" | b"f95" | b"mpif77" | b"mpif90" | b"mpifort") {
        return Some(Tool::Parser(Parser::C));
    }
    Some(match &part[..unversioned(part)] {
        b"gcc" | b"g++" | b"cc" | b"c++" | b"cpp" | b"clang" | b"clang++" | b"colorgcc" | b"kgcc" | b"egcc" | b"mpicc"
        | b"mpicxx" | b"mpic++" | b"emcc" | b"em++" | b"icx" | b"icpx" => Tool::Parser(Parser::Gcc),
        b"CC" | b"cxx" | b"aCC" | b"icc" | b"icpc" | b"tcc" | b"pcc" | b"lcc" | b"xlc" | b"xlC" | b"xlc_r" | b"xlC_r"
        | b"suncc" | b"sunCC" | b"pgcc" | b"nvcc" | b"hipcc" | b"sdcc" | b"gfortran" | b"flang" | b"ifort" => Tool::Parser(Parser::C),
        b"ld" | b"ld.bfd" | b"ld.gold" | b"ld.lld" | b"ld.mold" => Tool::Linker,
        // Other programs end so too, as `run-as` and `llvm-as` do.
        b"as" if matches!(name, b"as" | b"avr-as") || name.iter().filter(|&&byte| byte == b'-').count() > 1 => Tool::Assembler,
        b"ar" => Tool::Archiver,
        b"ranlib" => Tool::Ranlib,
        b"swig" => Tool::Parser(Parser::Swig),
        _ => return None,
    })
}
