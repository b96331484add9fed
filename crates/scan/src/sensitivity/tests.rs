use mkpp_signatures::Detail::{self, Columns, Exact, Layout, Tokens};

fn assert_all(expected: Detail, actions: &[&str]) {
    let mut resolve = |program: &[u8]| match program {
        b"cc" => Some(b"x86_64-linux-gnu-gcc-12".to_vec()),
        b"/opt/cc" => Some(b"clang-14".to_vec()),
        b"/opt/tiny/cc" => Some(b"tcc".to_vec()),
        b"/opt/script/gcc" => None,
        _ => Some(super::base_name(program).to_vec()),
    };
    for action in actions {
        let lines = action.lines().map(str::as_bytes);
        let detail = super::detail_seen(lines, &[b"a.c", b"a.h"], &mut resolve);
        assert_eq!(detail, expected, "{action}");
    }
}

#[test]
fn a_plain_compile_of_c_sees_tokens() {
    assert_all(
        Tokens,
        &[
            "gcc -O2 -Iinclude -MMD -c a.c -o a.o",
            "echo CC a.c\nnote a.c.o\nmkdir -p o && ccache clang-14 -c a.c 2>/dev/null",
            "cc -Wall -Wdocumentation -std=c99 -fPIC -DA='\"b\"' -Wp,-MD,a.d a.c b.o -lm -Wl,-s",
            "cd d && LC_ALL=C gcc -Werror=format-security -g0 -o -g -c a.c",
        ],
    );
}

#[test]
fn positions_get_into_some_outputs() {
    assert_all(
        Columns,
        &[
            "cc -g -c a.c",
            "clang -gdwarf-4 -g -c a.c",
            "clang -fsanitize=undefined -c a.c",
            "gcc -c a.c\ngcc -g3 -c a.c -o debug.o",
            "g++ -c a.c",
            "gcc -c a.cpp",
            "gcc -x c++ -c a.c",
            "gcc '-DHERE=__builtin_COLUMN()' -c a.c",
        ],
    );
}

#[test]
fn errors_see_the_layout() {
    assert_all(
        Layout,
        &[
            "gcc -g -W -Wall -Werror -Wno-anything -c a.c",
            "gcc -Werror=implicit-fallthrough=3 -c a.c",
            "gcc -std=gnu89 -pedantic-errors -c a.c",
        ],
    );
}

#[test]
fn some_flags_see_every_byte() {
    assert_all(
        Exact,
        &[
            "clang -g -c a.c",
            "/opt/cc -gdwarf-4 -gdwarf-5 -c a.c",
            "clang -Wdocumentation -Werror -c a.c",
            "clang -Werror=everything -c a.c",
            "gcc -E -C a.c",
            "gcc -Wp,-C -c a.c",
            "gcc -S -fverbose-asm a.c",
            "gcc -Wa,-adhl=a.lst -c a.c",
            "gcc --coverage -c a.c",
            "gcc -flto -c a.c",
            "gcc -save-temps -c a.c",
            "gcc -std=c89 -c a.c",
            "gcc -ansi -c a.c",
            "gcc -c a.h",
            "gcc -x c-header a.c",
            "clang -include-pch a.pch -c a.c",
        ],
    );
}

#[test]
fn what_is_unknown_sees_every_byte() {
    assert_all(
        Exact,
        &[
            "gcc -fnew-thing -c a.c",
            "gcc @flags.a -c a.c",
            "gcc -I @flags -c a.c",
            "gcc $CFLAGS -c a.c",
            "gcc `cat flags` -c a.c",
            "CCC_OVERRIDE_OPTIONS=+-g clang -c a.c",
            ". ./setup; gcc -c a.c",
            "/opt/script/gcc -c a.c",
            "/opt/tiny/cc -c a.c",
            "cd d && ./gcc -c a.c",
            "icc -c a.c",
            "gcc -c a.c 2>log",
            "{ gcc -c a.c; } 2>log",
            "gcc -c a.c 2>&1 | tee log",
            "gcc -c a.c; grep TODO src/a.h",
            "gcc -c a.c\n&cat a.c -o copy",
            "gcc -c a.c; sh -c 'gcc -g -c a.c'",
            "gcc -c 'a.c",
            "gcc -c a.c -o",
        ],
    );
}
