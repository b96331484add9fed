#!/bin/sh
# Makes the files that commands.txt names.
set -e
put() { mkdir -p "$(dirname "$1")"; printf '%b\n' "$2" > "$1"; }

put plain.c 'int plain;'
put main.c 'int main(void) { return 0; }'
put angle.c '#include <h.h>'
put quote.c '#include "h.h"'
put inc/h.h 'extern int h;'
put root/usr/include/h.h 'extern int h;'
put pre/include/h.h 'extern int h;'
put kits/Kit.framework/Headers/k.h 'extern int k;'
put kit.c '#include <Kit/k.h>'
put dated.c '#pragma GCC dependency "h.h"'
put operator.c '_Pragma("GCC dependency \\"h.h\\"")'
put wrapped.c '#define HAS(x) __has_include(x)\n#if HAS(<h.h>)\n#endif'
put cpp.rsp '-Iinc'
put outer.rsp '@cpp.rsp'
put flags.cfg '# a comment\n-Iinc'
put list.txt 'fun:nothing'
put overlay.yaml '{ "version": 0, "roots": [] }'
put module.modulemap 'module m {}'
put site.specs '%include <more.specs>'
put more.specs '*cpp:\n+ -DMORE\n'
put pre/own.specs '*cpp:\n+ -DOWN\n'
put tools/as '#!/bin/sh\nexec /usr/bin/as "$@"'
put tools/ld '#!/bin/sh\nexec /usr/bin/ld "$@"'
put wrap '#!/bin/sh\nexec "$@"'
chmod +x tools/* wrap
put plugin.c 'int plugin_is_GPL_compatible; int plugin_init(void) { return 0; }'
gcc -shared -fPIC plugin.c -o inc/plugin.so
put common.h 'extern int common;'
put common.c '#if 0\n#include "never.h"\n#endif\n#include "common.h"'
mkdir -p one many/common.h.gch
gcc -x c-header common.h -o one/common.h.gch
cp one/common.h.gch many/common.h.gch/c
put ready.c '#if 0\n#include "never.h"\n#endif\n#include <common.h>'
clang -x c-header common.h -o common.h.pch
put counts.gcda ''
put samples.txt 'main:1:1\n 1: 1'

put src/a.s '.INCLUDE "part.inc"'
put inc/part.inc 'label: .incbin "blob.bin", 1'
put inc/blob.bin 'blob'
put src/b.S '#include <empty.h>\n.incbin "blob.bin"'
put inc/empty.h ''
put src/macro.S '.incbin NAME'
put src/string.c '__asm__(".incbin \\"blob.bin\\"");'
put src/pieces.c '#define NAME "blob"\n__asm__(".incbin \\"inc/" NAME ".bin\\"");'
put as.rsp '-I inc'

put src/f.f90 "include 'f.inc'\nend"
put inc/f.inc 'INCLUDE "beside.inc"'
put src/beside.inc 'integer i'
put src/p.F90 '#include <empty.h>\ninclude "beside.inc"\nend'
put shapes.f90 'module shapes\nend module'
put src/user.f90 'use Shapes\nend'
gfortran -Jinc -c shapes.f90

mkdir lib deep
gcc -fPIC -c plain.c main.c
cp plain.o lib/member.o
cp plain.o object
ar rc lib/libboth.a plain.o
gcc -shared plain.o -o lib/libboth.so
(cd lib && ar rcT libthin.a member.o)
gcc -shared plain.o -o deep/libdeep.so
gcc -shared plain.o -Wl,--no-as-needed -Ldeep -ldeep -o lib/libtop.so
gcc -shared plain.o -Wl,--no-as-needed -Ldeep -ldeep -Wl,-rpath,\$ORIGIN/../deep -o lib/libknows.so
mkdir -p root/usr/lib own
cp lib/libboth.a root/usr/lib
ar rc own/libgcc.a plain.o
put lib/libscript.so '/* a script */ GROUP ( AS_NEEDED ( member.o ) )'
put lib/exports.map '{ global: plain; };'
put lib/dynamic.list '{ plain; };'
put symbols.txt 'plain'
put lib/layout.ld 'INCLUDE sizes.ld'
put lib/sizes.ld 'size = 1;'
put search.ld 'SEARCH_DIR(lib) INPUT(-lboth) STARTUP(main.o) OUTPUT(named)'
put placed.ld 'SECTIONS { .data : { object(.data) } }'
put old.mri "ORDER .text"
put ld.rsp '-Llib -lboth'
