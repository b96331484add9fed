//! An action line is split, put into its comparable form, and scanned. Nothing is run.
#![no_main]

libfuzzer_sys::fuzz_target!(|line: &[u8]| {
    if let Some(words) = mkpp_scan::plain_words(line) {
        let quoted: Vec<Vec<u8>> = words
            .iter()
            .map(|word| mkpp_scan::single_quoted(word))
            .collect();
        assert_eq!(mkpp_scan::plain_words(&quoted.join(&b' ')), Some(words));
    }
    let mut comparable = b"earlier line\n".to_vec();
    mkpp_scan::comparable(line, &mut comparable);
    assert!(comparable.starts_with(b"earlier line\n"));
    let files: [(&str, &[u8]); 6] = [
        ("a.c", b"#include <a.h>\n#ifdef A\n#include A\n#endif\n"),
        ("inc/a.h", b"#include_next <a.h>\n"),
        ("liba.a", b""),
        ("bin/gcc", b""),
        ("args", b"-Iinc 'a.c' @more"),
        ("more", line),
    ];
    mkpp_fuzz::scan(line, &files, line.len().is_multiple_of(2));
});
