use crate::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::rc::Rc;

fn statements(text: &[u8], dialect: Dialect) -> Vec<Rc<Statement>> {
    let document = Document::file(text.into(), SourceId(1), dialect, true);
    let mut at = Cursor::default();
    let mut all = Vec::new();
    while document.line_start(at).is_some() {
        let (statement, next) = document.statement(at);
        assert_ne!(next, at);
        assert_ne!(document.action(at, b'\t').1, at);
        all.push(statement);
        at = next;
    }
    all
}

fn value(text: &str, dialect: Dialect) -> String {
    match &*statements(text.as_bytes(), dialect)[0] {
        Statement::Assign(assignment) => {
            String::from_utf8(assignment.value.raw().to_vec()).unwrap()
        }
        other => panic!("{other:?}"),
    }
}

#[test]
fn only_an_odd_number_of_backslashes_continues_a_line() {
    let lines = ["", r"\", r"a\\", r"a\\\", r"a\ "];
    assert_eq!(
        lines.map(|line| is_continued(line.as_bytes())),
        [false, true, false, true, false]
    );
}

#[test]
fn comments_and_trailing_blanks_follow_the_dialect() {
    assert_eq!(value("A = a\\#b $(f #) # c", Dialect::Gnu), "a#b $(f #) ");
    assert_eq!(value("A = a#b  # c", Dialect::Makepp), "a#b");
}

#[test]
fn doubled_brackets_span_lines() {
    assert_eq!(
        value("A = $((sort b\n   a))\nB = 1", Dialect::Makepp),
        "$((sort b a))"
    );
}

#[test]
fn an_included_line_is_parsed_once() {
    let document = Document::file(b"A = 1\n"[..].into(), SourceId(1), Dialect::Makepp, true);
    assert!(Rc::ptr_eq(
        &document.statement(Cursor::default()).0,
        &document.statement(Cursor::default()).0
    ));
}

#[test]
fn an_open_reference_points_at_its_dollar() {
    let span = Span {
        source: SourceId(1),
        line: 3,
        column: 5,
    };
    let text = Template::new("ab $(subst 1,2,$(A)", span, Dialect::Gnu);
    let Part::Invalid(error) = &text.expr(&mut Names::default()).0[1] else {
        panic!()
    };
    assert_eq!((error.span().line, error.span().column), (3, 8));
}

#[test]
fn makepp_syntax_is_told_from_look_alikes() {
    assert!(makepp_only_syntax(b"a: b\n\tcp $(input) $(output)\n", false).is_some());
    assert!(makepp_only_syntax(b"X ;= 1\n", false).is_some());
    assert!(makepp_only_syntax(b"input = b\na: b\n\tcp $(input) $(output)\n", false).is_none());
    assert!(makepp_only_syntax(b"# $(phony a)\na:\n\tx \\\n\t&& y\n\tm &= 1\n", false).is_none());
}

#[test]
fn foreign_encodings_give_the_plain_text() {
    let utf16: Vec<u8> = "\u{feff}é\r\n"
        .encode_utf16()
        .flat_map(u16::to_be_bytes)
        .collect();
    assert_eq!(decode(utf16, SourceId(1)).unwrap(), "é\n".as_bytes());
    assert_eq!(
        decode(b"a\nb\0".to_vec(), SourceId(1))
            .unwrap_err()
            .span()
            .line,
        2
    );
}

fn any_dialect() -> impl Strategy<Value = Dialect> {
    prop_oneof![Just(Dialect::Makepp), Just(Dialect::Gnu)]
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_text_is_read_to_its_end(
        text in r#"(define |endef|ifeq |else|perl |sub |export |\$\(|\$\[|\$\{\{|[a$(){}\[\]:;=&+#'"\\, \t\n]){0,40}"#,
        dialect in any_dialect(),
    ) {
        prop_assert!(statements(text.as_bytes(), dialect).len() <= text.lines().count());
        Template::new(text.clone(), Span::NONE, dialect).expr(&mut Names::default());
        makepp_only_syntax(text.as_bytes(), false);
    }

    #[test]
    fn doubled_dollars_give_the_text_back(text in "[a$(){}, ]{1,20}", dialect in any_dialect()) {
        let escaped = Template::new(text.replace('$', "$$"), Span::NONE, dialect);
        prop_assert_eq!(&*escaped.expr(&mut Names::default()).0, &[Part::Text(text.as_bytes().into())]);
    }

    #[test]
    fn continuations_become_single_blanks(words in prop::collection::vec("[a-z]{1,4}", 1..6), gap in "[ \t]{0,3}", dialect in any_dialect()) {
        let text = format!("A{gap}={gap}{}", words.join(&format!("{gap}\\\n{gap}")));
        prop_assert_eq!(value(&text, dialect), words.join(" "));
    }
}
