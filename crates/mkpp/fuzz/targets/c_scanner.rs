//! A source and its headers, parted by form feeds, are scanned in both modes and put into normal form.
#![no_main]

use mkpp_signatures::canonical;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let names = ["a.c", "a.h", "inc/a.h", "inc/b.h"];
    let files: Vec<_> = names
        .into_iter()
        .zip(bytes.split(|&byte| byte == b'\x0c'))
        .collect();
    for smart in [false, true] {
        let findings = mkpp_fuzz::scan(b"gcc -Iinc -DA=1 -c a.c", &files, smart);
        assert!(
            findings.found.iter().any(|found| found.present),
            "the source itself is a dependency"
        );
    }
    // The same bytes as assembly language, Fortran, specs, options and inputs of the linker.
    for action in [
        "as -Iinc a.c",
        "gcc -Iinc -c -x assembler-with-cpp a.c",
        "gfortran -Iinc -c -x f95 a.c",
        "gcc -specs=a.c -Wp,@a.h -Wa,@inc/a.h -Wl,@inc/b.h",
        "ld -Linc -T a.c a.h",
    ] {
        let findings = mkpp_fuzz::scan(action.as_bytes(), &files, false);
        assert!(findings.found.iter().any(|found| found.present), "{action}");
    }
    canonical::detail_demanded(bytes);
    for flat in [false, true] {
        let mut normal = b"before".to_vec();
        canonical::c(bytes, flat, &mut normal);
        assert!(normal.starts_with(b"before"));
    }
});
