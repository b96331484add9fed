//! The form in which recipe lines are compared: what they do to files, without what they print.

use memchr::memmem;

use super::lexer::{Kind, Operator, Redirect, Token, tokens};
use super::word::{Word, is_ordinary};
use crate::path::base_name;

/// Appends `line` without the commands that only print, and with its spacing made uniform.
pub fn comparable(line: &[u8], out: &mut Vec<u8>) {
    let start = out.len();
    if append_plain(line, out) {
        return;
    }
    out.truncate(start);
    let is_document =
        |token: &Token<'_>| matches!(token.kind, Kind::Redirect(Redirect::HereDocument));
    match tokens(line) {
        Some(tokens) if !tokens.iter().any(is_document) => {
            append_lists(&pipelines(line, &tokens), out);
        }
        _ => out.extend_from_slice(line),
    }
}

/// The quick way, for one command of ordinary words with nothing to drop.
fn append_plain(line: &[u8], out: &mut Vec<u8>) -> bool {
    let words = line
        .split(|&byte| byte == b' ' || byte == b'\t')
        .filter(|word| !word.is_empty());
    for (index, word) in words.enumerate() {
        let droppable = if index == 0 {
            is_printer(word)
        } else {
            is_quiet_flag(word) || word.starts_with(b"cmake_")
        };
        if droppable || !word.iter().all(|&byte| is_ordinary(byte)) {
            return false;
        }
        if index > 0 {
            out.push(b' ');
        }
        out.extend_from_slice(word);
    }
    true
}

fn is_printer(name: &[u8]) -> bool {
    matches!(
        name,
        b"echo" | b"printf" | b"true" | b":" | b"/bin/echo" | b"/usr/bin/echo" | b"/usr/bin/printf"
    )
}

fn is_quiet_flag(word: &[u8]) -> bool {
    matches!(word, b"--silent" | b"--quiet")
}

/// A top-level pipeline, and the operator after it.
struct Pipeline<'a> {
    tokens: &'a [Token<'a>],
    only_prints: bool,
    next: Operator,
}

fn pipelines<'a>(line: &[u8], tokens: &'a [Token<'a>]) -> Vec<Pipeline<'a>> {
    // Even a command that only prints sets `$?`.
    let mut may_drop = memmem::find(line, b"$?").is_none();
    let mut pipelines = Vec::new();
    let mut closers: Vec<&[u8]> = Vec::new();
    let (mut start, mut at_command, mut in_exec) = (0, true, false);
    let mut push = |tokens: &'a [Token<'a>], next: Operator, may_drop: bool| {
        pipelines.push(Pipeline {
            tokens,
            only_prints: tokens.is_empty() || (may_drop && only_prints(tokens)),
            next,
        });
    };
    for (index, token) in tokens.iter().enumerate() {
        match &token.kind {
            Kind::Word(word, _) if at_command => {
                match word.bare() {
                    b"if" => closers.push(b"fi"),
                    b"for" | b"while" | b"until" | b"select" => closers.push(b"done"),
                    b"case" => closers.push(b"esac"),
                    b"{" => closers.push(b"}"),
                    b"function" | b"alias" => may_drop = false,
                    text => drop(closers.pop_if(|closer| *closer == text)),
                }
                in_exec = word.text == b"exec";
                at_command = word.assignment
                    || matches!(
                        word.bare(),
                        b"if"
                            | b"then"
                            | b"elif"
                            | b"else"
                            | b"while"
                            | b"until"
                            | b"do"
                            | b"{"
                            | b"!"
                            | b"time"
                    );
            }
            Kind::Word(..) => {}
            // After `exec >file`, printing writes a file.
            Kind::Redirect(_) => may_drop &= !in_exec && !at_command,
            Kind::Operator(operator) => {
                match operator {
                    Operator::Open => {
                        // A function may take the name of a printer.
                        may_drop &= at_command;
                        closers.push(b")");
                    }
                    Operator::Close => drop(closers.pop_if(|closer| *closer == b")")),
                    Operator::Pipe | Operator::EndCase => {}
                    _ if closers.is_empty() => {
                        push(&tokens[start..index], *operator, may_drop);
                        start = index + 1;
                    }
                    _ => {}
                }
                at_command = true;
                in_exec = false;
            }
        }
    }
    push(&tokens[start..], Operator::Then, may_drop);
    pipelines
}

fn only_prints(tokens: &[Token<'_>]) -> bool {
    let word = |index: usize| match tokens.get(index).map(|token| &token.kind) {
        Some(Kind::Word(Word { text, .. }, _)) => &text[..],
        _ => b"",
    };
    let prints = match word(0) {
        b"printf" => !word(1).starts_with(b"-v"),
        name if base_name(name).starts_with(b"cmake") => {
            word(1) == b"-E" && word(2) == b"cmake_echo_color"
        }
        name => is_printer(name),
    };
    let is_harmless = |token: &Token<'_>| match &token.kind {
        Kind::Word(word, _) => !word.has_effect,
        _ => matches!(token.raw, b">&" | b"1>&"),
    };
    // Only standard error is as sure as standard output to be no file of the build.
    let elsewhere =
        |pair: &[Token<'_>]| matches!(pair[0].kind, Kind::Redirect(_)) && pair[1].raw != b"2";
    prints && tokens.iter().all(is_harmless) && !tokens.windows(2).any(elsewhere)
}

fn append_lists(pipelines: &[Pipeline<'_>], out: &mut Vec<u8>) {
    let mut separator: &[u8] = b"";
    for list in
        pipelines.split_inclusive(|pipeline| !matches!(pipeline.next, Operator::And | Operator::Or))
    {
        if list.iter().all(|pipeline| pipeline.only_prints) {
            continue;
        }
        let (mut started, mut after_or) = (false, false);
        for pipeline in list {
            // Next to `||`, success decides what else runs, so a printer leaves a `:` behind.
            let decides = after_or || (!started && pipeline.next == Operator::Or);
            if !pipeline.only_prints || decides {
                out.extend_from_slice(match (started, after_or) {
                    (false, _) => separator,
                    (true, true) => b" || ",
                    (true, false) => b" && ",
                });
                if pipeline.only_prints {
                    out.push(b':');
                } else {
                    append_tokens(pipeline.tokens, out);
                }
                started = true;
            }
            after_or = pipeline.next == Operator::Or;
        }
        separator = b" ; ";
        if list
            .last()
            .is_some_and(|pipeline| pipeline.next == Operator::Background)
        {
            out.extend_from_slice(b" &");
        }
    }
}

fn append_tokens(tokens: &[Token<'_>], out: &mut Vec<u8>) {
    let mut in_libtool_options = false;
    for (index, token) in tokens.iter().enumerate() {
        let text = match &token.kind {
            Kind::Word(word, _) if !word.quoted && !word.dynamic => &word.text[..],
            _ => token.raw,
        };
        // CMake hands `VERBOSE` to its link scripts.
        let for_cmake = text.starts_with(b"--verbose=")
            && tokens.iter().any(|token| token.raw == b"cmake_link_script");
        if for_cmake || (in_libtool_options && is_quiet_flag(text)) {
            continue;
        }
        in_libtool_options =
            text.ends_with(b"libtool") || (in_libtool_options && text.starts_with(b"--"));
        if index > 0 {
            out.push(b' ');
        }
        out.extend_from_slice(text);
    }
}

#[cfg(test)]
mod tests {
    fn form(line: &str) -> String {
        let mut out = Vec::new();
        super::comparable(line.as_bytes(), &mut out);
        String::from_utf8(out).unwrap()
    }

    #[test]
    fn drops_what_only_prints() {
        for line in [
            " gcc  -c a.c",
            "echo \"  CC $x\";gcc -c a.c",
            "echo CC && gcc \\\n\t-c a.c\\\n",
            ": && gcc -c a.c && printf '%s;' done; true;",
            "/usr/bin/cmake -E cmake_echo_color --green \"x\"; gcc -c a.c # remark",
        ] {
            assert_eq!(form(line), "gcc -c a.c", "{line}");
        }
        assert_eq!(form("echo a; echo b || true"), "");
        assert_eq!(
            form("sh ../libtool --silent --tag=CC cc --quiet"),
            "sh ../libtool --tag=CC cc --quiet"
        );
        assert_eq!(form("if a; then b; fi; echo c"), "if a ; then b ; fi");
    }

    #[test]
    fn keeps_what_can_reach_a_file() {
        for line in [
            "echo X >f",
            "echo X &>f",
            "echo X | tee f",
            "echo \"`touch X`\"",
            ": ${v:=X}; a $v",
            "printf -v v X; a $v",
            "(a; echo X; b) >f",
            "{ a; echo X; } >f",
            "for i in a done; do b; echo X; done >f",
            "case a in a) b; echo X;; esac >f",
            "exec >f; echo X",
            "cat <<E\necho X\nE",
            "a 'b; echo X",
        ] {
            assert!(form(line).contains('X'), "{line}");
        }
        assert_eq!(form("a || echo no && b"), "a || : && b");
        assert_eq!(form("echo no || b"), ": || b");
        assert_ne!(form("a 'b  c'"), form("a 'b c'"));
        assert_ne!(form("a 2>f"), form("a 2 >f"));
    }
}
