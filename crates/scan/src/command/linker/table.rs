//! What the options of GNU ld, gold and lld mean for the files that are read and written.

use std::sync::LazyLock;

use crate::command::table::{Dashes, Row, Table};
use crate::link::Linkage;

#[derive(Clone, Copy)]
pub(super) enum Effect {
    /// It reads and writes no file.
    Plain,
    /// It reads or writes files that cannot be named.
    Doubt,
    Reads,
    /// It reads a file, which makes it read others that cannot be named.
    ReadsAndDoubt,
    /// The file is looked for in the library directories too.
    Searches,
    Script,
    /// A file, or else a directory of shared libraries.
    Symbols,
    Library,
    Dir,
    RuntimeDirs,
    Sysroot,
    Format,
    Linkage(Linkage),
    PushState,
    PopState,
    Output,
    Map,
    Writes,
}

pub(super) static OPTIONS: LazyLock<Table<Effect>> =
    LazyLock::new(|| Table::new(Dashes::OneOrTwo, ROWS));

#[rustfmt::skip]
const ROWS: &[Row<Effect>] = &[
    (Effect::Library, "-l< -library:"),
    (Effect::Dir, "-L< -library-path: -Y:"),
    (Effect::RuntimeDirs, "-rpath: -rpath-link:"),
    (Effect::Sysroot, "-sysroot:"),
    (Effect::Format, "-b: -format:"),
    (Effect::Linkage(Linkage::Static), "-static -Bstatic -dn -non_shared -r -i -Ur -relocatable -aarchive"),
    (Effect::Linkage(Linkage::Dynamic), "-Bdynamic -dy -call_shared -ashared -adefault"),
    (Effect::PushState, "-push-state"),
    (Effect::PopState, "-pop-state"),
    (Effect::Script, "-T< -script: -dT: -default-script:"),
    (Effect::Searches, "-version-script: -dynamic-list: -export-dynamic-symbol-list:"),
    (Effect::Symbols, "-R< -just-symbols:"),
    (Effect::Reads, "-retain-symbols-file: -section-ordering-file: -symbol-ordering-file: -call-graph-ordering-file:
        -in-implib: -lto-sample-profile: -exported_symbols_list: -unexported_symbols_list: -order_file: -force_load:"),
    (Effect::ReadsAndDoubt, "-plugin: -c: -mri-script: -error-handling-script: -incremental-base: -load-pass-plugin:
        -remap-inputs-file: -filelist:"),
    (Effect::Output, "-o< -output:"),
    (Effect::Map, "-Map:"),
    (Effect::Writes, "-dependency-file: -out-implib: -output-def: -print-symbol-counts:"),

    // Any unknown option leaves doubt. These take the next word, or start like one that is known.
    (Effect::Doubt, "-plugin-opt: -mllvm: -a: -framework: -map: -reproduce: -thinlto-cache-dir: -lto-*"),

    (Effect::Plain, "-A: -architecture: -e: -entry: -f: -auxiliary: -F: -filter: -G: -gpsize: -h: -soname: -I:
        -dynamic-linker: -m< -O< -u: -undefined: -require-defined: -y: -trace-symbol: -z< -assert: -defsym: -fini:
        -init: -oformat: -sort-section: -spare-dynamic-tags: -task-link: -section-start: -Tbss: -Tdata: -Ttext:
        -Ttext-segment: -Trodata-segment: -Tldata-segment: -image-base: -version-exports-section:
        -export-dynamic-symbol: -wrap: -ignore-unresolved-symbol: -orphan-handling: -unresolved-symbols: -audit: -P:
        -depaudit: -exclude-libs: -hash-style: -hash-size: -max-cache-size: -compress-debug-sections: -icf:
        -keep-unique: -thread-count: -subsystem: -stack: -heap: -install_name: -current_version:
        -compatibility_version: -arch: -ctf-share-types= -fuse-ld= -flto-partition= -pack-dyn-relocs= -build-id=
        -package-metadata= -demangle= -sort-common= -unique= -split-by-file= -split-by-reloc= -threads=
        -color-diagnostics= -error-limit="),
    (Effect::Plain, "-( -) -start-group -end-group -start-lib -end-lib -d -dc -dp -E -EB -EL -g -M -n -N -q -Qy -s -S -t
        -v -V -w -x -X -shared -Bshareable -pie -pic-executable -no-pie -Bgroup -Bsymbolic -Bsymbolic-functions
        -Bsymbolic-non-weak-functions -Bno-symbolic -as-needed -no-as-needed -whole-archive -no-whole-archive
        -export-dynamic -no-export-dynamic -gc-sections -no-gc-sections -print-gc-sections -no-print-gc-sections
        -gc-keep-exported -build-id -eh-frame-hdr -no-eh-frame-hdr -emit-relocs -nmagic -omagic -no-omagic -nostdlib
        -no-undefined -allow-shlib-undefined -no-allow-shlib-undefined -allow-multiple-definition -undefined-version
        -no-undefined-version -default-symver -default-imported-symver -enable-new-dtags -disable-new-dtags
        -copy-dt-needed-entries -no-copy-dt-needed-entries -add-needed -no-add-needed -no-dynamic-linker -strip-all
        -strip-debug -strip-discarded -no-strip-discarded -discard-all -discard-locals -discard-none -relax -no-relax
        -fatal-warnings -no-fatal-warnings -no-warnings -warn-common -warn-constructors -warn-execstack
        -no-warn-execstack -warn-rwx-segments -no-warn-rwx-segments -warn-multiple-gp -warn-once -warn-section-align
        -warn-textrel -warn-shared-textrel -warn-alternate-em -warn-unresolved-symbols -error-unresolved-symbols
        -no-warn-mismatch -no-warn-search-mismatch -check-sections -no-check-sections -cref -demangle -no-demangle
        -no-define-common -no-keep-memory -noinhibit-exec -reduce-memory-overheads -sort-common -unique
        -split-by-file -split-by-reloc -traditional-format -dynamic-list-data -dynamic-list-cpp-new
        -dynamic-list-cpp-typeinfo -print-map -print-map-discarded -no-print-map-discarded -print-memory-usage -trace
        -verbose -force-group-allocation -enable-non-contiguous-regions -accept-unknown-input-arch
        -no-accept-unknown-input-arch -ld-generated-unwind-info -no-ld-generated-unwind-info -embedded-relocs -flto
        -gdb-index -threads -no-threads -color-diagnostics -apply-dynamic-relocs -no-apply-dynamic-relocs -rosegment
        -no-rosegment -pic-veneer -be8 -fix-cortex-a53-843419 -fix-cortex-a53-835769 -fix-cortex-a8 -secure-plt
        -enable-auto-import -export-all-symbols -dead_strip -search_paths_first -headerpad_max_install_names"),
];
