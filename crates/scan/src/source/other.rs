//! The include statements of languages other than C.

use std::sync::LazyLock;

use regex::bytes::{Regex, RegexBuilder};

use super::{Directives, Include, Style};
use crate::path::suffix;

fn compiled(pattern: &str) -> Regex {
    RegexBuilder::new(pattern)
        .unicode(false)
        .multi_line(true)
        .build()
        .expect("the built-in patterns are valid")
}

/// `statement`, or a comment: matching those too keeps their text from being read as statements.
fn outside_comments(statement: &str) -> Regex {
    compiled(&format!(
        r#"//.*|/\*(?s:.*?)(?:\*/|\z)|"[^"\n]*"|{statement}"#
    ))
}

/// The first group that took part in each match.
fn names<'a>(text: &'a [u8], regex: &'a Regex) -> impl Iterator<Item = &'a [u8]> {
    regex
        .captures_iter(text)
        .filter_map(|groups| Some(groups.iter().skip(1).flatten().next()?.as_bytes()))
}

/// These scanners do not read conditionals, so they cannot say that a file is surely needed.
fn add(found: &mut Directives, name: &[u8], style: Style) {
    found.include(Include {
        conditional: true,
        ..Include::new(name, style)
    });
}

pub(super) fn pattern(text: &[u8], regex: &Regex, found: &mut Directives) {
    names(text, regex).for_each(|name| add(found, name, Style::Quoted));
}

pub(super) fn esql(text: &[u8], found: &mut Directives) {
    static INCLUDE: LazyLock<Regex> = LazyLock::new(|| {
        outside_comments(r#"(?i:\bEXEC\s+SQL\s+|\$\s*)(?i:INCLUDE)\b\s*["'<]?([^\s"'>;]+)["'>]?"#)
    });
    for name in names(text, &INCLUDE) {
        let added: &[u8] = if suffix(name).is_empty() { b".h" } else { b"" };
        add(found, &[name, added].concat(), Style::Anywhere);
    }
}

pub(super) fn swig(text: &[u8], found: &mut Directives) {
    static INCLUDE: LazyLock<Regex> = LazyLock::new(|| {
        outside_comments(
            r#"%(?:include|import|extern)\b\s*(?:\([^()]*\)\s*)?(?:"([^"\n]+)"|<([^<>\n]+)>|([\w./-]+))"#,
        )
    });
    names(text, &INCLUDE).for_each(|name| add(found, name, Style::Anywhere));
}

pub(super) fn verilog(text: &[u8], found: &mut Directives) {
    static INCLUDE: LazyLock<Regex> =
        LazyLock::new(|| outside_comments(r#"[`#]include\s*["<]([^"<>\n]+)[">]"#));
    static INSTANCE: LazyLock<Regex> = LazyLock::new(|| {
        outside_comments(
            r"\b(?:module|task|function)\s+\w+|\b(?:begin|end\w*|else|generate)\b|\b([A-Za-z_]\w*)(?:\s*#\s*[(\d]|\s+[A-Za-z_]\w*\s*(?:\[[\w\s:+-]*\]\s*)?\()",
        )
    });
    names(text, &INCLUDE).for_each(|name| add(found, name, Style::Anywhere));
    names(text, &INSTANCE).for_each(|name| add(found, name, Style::Module));
}

pub(super) fn specs(text: &[u8], found: &mut Directives) {
    static INCLUDE: LazyLock<Regex> =
        LazyLock::new(|| compiled(r"^%include(?:_noerr)?[ \t]+<([^>\n]+)>"));
    names(text, &INCLUDE).for_each(|name| add(found, name, Style::Angled));
}
