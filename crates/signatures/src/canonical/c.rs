//! The normal form of the method `C`: a source's tokens, and the lines that its words stand on.
//!
//! It heeds no flags, so a compile gets it only by the user's choice. Records hold its digests, so it
//! must stay as it is.
//!
//! A blank survives where it parts two tokens, and wherever `#` could turn it into part of a string:
//! in macro definitions, and between parentheses that may hold a macro's arguments.

use super::c_spans::{self as spans, could_join, is_word};

/// Closes a directive or an open quote. Newlines cannot: they only count lines.
const END_OF_LINE: u8 = 0;
/// Starts a source that is signed byte for byte.
const VERBATIM: u8 = 1;
/// Starts a directive, as opposed to a `#` in the middle of a line.
const DIRECTIVE: u8 = 2;

/// Appends the normal form of `source`. With `flat`, line numbers are left out too.
pub fn c(source: &[u8], flat: bool, out: &mut Vec<u8>) {
    let source = source.strip_prefix(b"\xef\xbb\xbf").unwrap_or(source);
    let start = out.len();
    out.reserve(source.len() + 2);
    let mut writer = Writer {
        out,
        flat,
        last: END_OF_LINE,
        after_exponent: false,
        may_be_macro: false,
        blank: false,
        lines: 0,
        line_start: true,
        place: Place::Code,
        argument_depth: 0,
    };
    if spans::has_unportable_bytes(source) || writer.write(source).is_none() {
        out.truncate(start);
        out.push(VERBATIM);
        out.extend_from_slice(source);
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Place {
    Code,
    DirectiveName,
    HeaderName,
    DirectiveBody,
}

struct Writer<'a> {
    out: &'a mut Vec<u8>,
    flat: bool,
    /// The last byte of the last token.
    last: u8,
    /// The last token was a number such as `0xe`, which would swallow a sign.
    after_exponent: bool,
    /// A parenthesis here could open a macro's arguments.
    may_be_macro: bool,
    blank: bool,
    /// Newlines owed to the next word.
    lines: usize,
    line_start: bool,
    place: Place,
    argument_depth: usize,
}

impl Writer<'_> {
    fn write(&mut self, source: &[u8]) -> Option<()> {
        let mut at = 0;
        while let Some(&byte) = source.get(at) {
            at = match byte {
                b' ' | b'\t' | b'\r' | 0x0b | 0x0c => {
                    self.blank = true;
                    at + 1
                }
                b'\n' => {
                    self.end_line();
                    at + 1
                }
                _ if is_word(byte) => self.word(source, at)?,
                b'"' | b'\'' => self.literal(source, at)?,
                b'\\' => self.backslash(source, at)?,
                b'/' if source.get(at + 1) == Some(&b'/') => {
                    self.comment(spans::line_comment_end(source, at)?)
                }
                b'/' if source.get(at + 1) == Some(&b'*') => {
                    self.comment(spans::block_comment_end(source, at)?)
                }
                b'#' if self.line_start => {
                    self.blank = false;
                    self.anchored(&[DIRECTIVE]);
                    self.place = Place::DirectiveName;
                    at + 1
                }
                b'%' if self.line_start && source.get(at + 1) == Some(&b':') => return None,
                b'<' if self.expects_header_name() => {
                    let end = at + memchr::memchr2(b'>', b'\n', &source[at..])? + 1;
                    (source[end - 1] == b'>').then(|| self.anchored(&source[at..end]))?;
                    end
                }
                0..32 => return None,
                _ => {
                    self.punctuator(byte);
                    at + 1
                }
            };
        }
        self.end_line();
        Some(())
    }

    fn end_line(&mut self) {
        if self.place != Place::Code {
            self.out.push(END_OF_LINE);
            self.last = END_OF_LINE;
            self.place = Place::Code;
            self.may_be_macro = true;
        }
        self.lines += 1;
        self.blank = true;
        self.line_start = true;
    }

    fn comment(&mut self, (end, lines): (usize, usize)) -> usize {
        self.blank = true;
        self.lines += lines;
        end
    }

    fn expects_header_name(&self) -> bool {
        const OPERATORS: [&[u8]; 3] = [b"__has_include", b"__has_include_next", b"__has_embed"];
        match self.place {
            Place::HeaderName => true,
            Place::DirectiveBody if self.last == b'(' => {
                let before = self.out[..self.out.len() - 1].trim_ascii_end();
                OPERATORS.iter().any(|name| before.ends_with(name))
            }
            _ => false,
        }
    }

    #[inline]
    fn word(&mut self, source: &[u8], at: usize) -> Option<usize> {
        if source[at].is_ascii_digit() {
            let end = spans::number_end(source, at);
            self.anchored(&source[at..end]);
            self.after_exponent = matches!(self.last | 0x20, b'e' | b'p');
            return Some(end);
        }
        let mut end = spans::word_end(source, at);
        if source.get(end) == Some(&b'"')
            && matches!(&source[at..end], b"R" | b"LR" | b"uR" | b"UR" | b"u8R")
        {
            end = spans::raw_string_end(source, end)?;
        }
        let word = &source[at..end];
        let names_directive = self.place == Place::DirectiveName;
        self.anchored(word);
        self.may_be_macro = !matches!(word, b"if" | b"for" | b"while" | b"switch" | b"return");
        if names_directive && matches!(word, b"include" | b"include_next" | b"import" | b"embed") {
            self.place = Place::HeaderName;
        }
        Some(end)
    }

    fn literal(&mut self, source: &[u8], at: usize) -> Option<usize> {
        match spans::literal_end(source, at) {
            Ok(end) => {
                self.anchored(&source[at..end]);
                Some(end)
            }
            // An apostrophe in prose, as after `#error`: the rest of the line is kept as it is.
            Err(end) => {
                let text = source[at..end].trim_ascii_end();
                if text.ends_with(b"\\") || memchr::memmem::find(text, b"/*").is_some() {
                    return None;
                }
                self.anchored(text);
                self.out.push(END_OF_LINE);
                Some(end)
            }
        }
    }

    fn backslash(&mut self, source: &[u8], at: usize) -> Option<usize> {
        let end = match &source[at + 1..] {
            [b'\n', ..] => at + 2,
            [b'\r', b'\n', ..] => at + 3,
            [next, ..] if next.is_ascii_graphic() => {
                self.punctuator(b'\\');
                return Some(at + 1);
            }
            _ => return None,
        };
        self.lines += 1;
        let splits_token = !self.blank && source.get(end).is_some_and(|&next| self.joins(next));
        (!splits_token).then_some(end)
    }

    #[inline]
    fn punctuator(&mut self, byte: u8) {
        let in_code = self.place == Place::Code;
        if in_code && byte == b')' {
            self.argument_depth = self.argument_depth.saturating_sub(1);
        }
        let opens_arguments =
            in_code && byte == b'(' && (self.may_be_macro || self.argument_depth > 0);
        self.separate(byte);
        self.out.push(byte);
        self.last = byte;
        self.may_be_macro = byte == b')';
        self.argument_depth += usize::from(opens_arguments);
    }

    /// Writes a token that keeps its line.
    #[inline]
    fn anchored(&mut self, token: &[u8]) {
        self.separate(token[0]);
        if self.lines > 0 && !self.flat {
            self.out.resize(self.out.len() + self.lines, b'\n');
        }
        self.lines = 0;
        self.out.extend_from_slice(token);
        self.last = token[token.len() - 1];
    }

    #[inline]
    fn joins(&self, next: u8) -> bool {
        could_join(self.last, next) || (self.after_exponent && matches!(next, b'+' | b'-'))
    }

    /// Starts a token, with a blank before it if there was one and it can matter.
    #[inline]
    fn separate(&mut self, next: u8) {
        let quotable = match self.place {
            Place::Code => self.argument_depth > usize::from(self.last == b'('),
            Place::DirectiveBody => true,
            Place::DirectiveName | Place::HeaderName => {
                self.place = Place::DirectiveBody;
                false
            }
        };
        if self.blank && (quotable || self.joins(next)) {
            self.out.push(b' ');
        }
        self.blank = false;
        self.line_start = false;
        self.after_exponent = false;
    }
}

#[cfg(test)]
mod tests {
    fn form(source: &str, flat: bool) -> Vec<u8> {
        let mut out = Vec::new();
        super::c(source.as_bytes(), flat, &mut out);
        out
    }

    #[test]
    fn ignores_comments_and_spacing() {
        for (one, other) in [
            (
                "int f(void) { return A; } // why\n",
                "\tint f( void ){return   A ;}\n\n/* end */",
            ),
            ("int f()\n{\n  g();\n}", "int f() {\n\n g(); }"),
            (
                "void f\n(\nint b\n)\n{\na += b + ++c;\n}",
                "void f(\n\nint b){\n\n\na+=b+ ++c;}",
            ),
            (
                "\u{feff}#  include <a.h> // x\r\nint a;\r\n",
                "#include<a.h>\nint a;",
            ),
            ("if (a == 1'0) b; // it's", "if(a==1'0)b;"),
            ("#error don't\na; /* x */", "#error don't\na; /* y */"),
            ("// a \\\n b\nc", "\n\nc"),
        ] {
            assert_eq!(form(one, false), form(other, false), "{one}");
        }
    }

    #[test]
    fn keeps_what_changes_the_program() {
        for (one, other) in [
            ("a + ++b", "a++ + b"),
            ("a / *b; /**/", "a /*b; /**/"),
            ("0xe + 1", "0xe+1"),
            ("L \"a\"", "L\"a\""),
            ("#define F (x)", "#define F(x)"),
            ("#define A 1\n;", "#define A 1;\n"),
            ("#define A \\\nb", "#define A\nb"),
            ("#define A /*\n*/ b", "#define A\nb"),
            ("#define V 1 + 2", "#define V 1+2"),
            ("assert(a + b);", "assert(a+b);"),
            ("S(a\n+b)", "S(a +\nb)"),
            ("a\\\nb", "a\nb"),
            ("/* *\\\n/ a /* */", "/* *\\\n/ b /* */"),
            ("R\"x(\" // a\n)x\"", "R\"x(\" // b\n)x\""),
            ("1'0; \"' // a\"", "1'0; \"' // b\""),
            ("'\"'; \"// a\"", "'\"'; \"// b\""),
            ("#include <a//b>", "#include <a//c>"),
            ("#if __has_include(<a//b>)", "#if __has_include(<a//c>)"),
            ("// ??/\na", "//\na"),
            ("//\ra", "//\rb"),
        ] {
            assert_ne!(form(one, false), form(other, false), "{one}");
            assert_ne!(form(one, true), form(other, true), "{one}");
        }
    }

    #[test]
    fn only_the_flat_form_forgets_lines() {
        let one = "#define B 3\nint f(void) { return B; }";
        let other = "/*\n*/\n#define B 3\n\nint\nf(void)\n{\n return B;\n}\n";
        assert_ne!(form(one, false), form(other, false));
        assert_eq!(form(one, true), form(other, true));
    }
}
