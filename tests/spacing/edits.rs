//! Edits of comments and spacing. They do not lex, so some land in a string or break the code.

use fastrand::Rng;

/// Gives `None` if the text has no place for it.
type Edit = fn(&str, &mut Rng) -> Option<String>;

const EDITS: [Edit; 12] = [
    reword_comment,
    reword_comment,
    reword_comment,
    delete_comment,
    comment_at_end_of_line,
    comment_at_end_of_file,
    comment_between_tokens,
    add_blank,
    delete_blank,
    indent,
    move_to_line_above,
    move_to_line_below,
];

const WORDINGS: [&str; 4] = ["why", "it's \"so\"", "see (a), b;", "a much longer remark"];
/// What some compiler reads, under some flags.
const HAZARDS: [&str; 10] = [
    "fall through",
    "a /* b",
    "\u{202e} turned",
    "caf\u{e9}",
    "what??/",
    "ends in \\",
    "ends in \\ ",
    "\\param nobody is here",
    "two\nlines",
    "a\ttab",
];

pub(crate) fn any(text: &str, rng: &mut Rng) -> String {
    loop {
        let edited = EDITS[rng.usize(..EDITS.len())](text, rng);
        if let Some(edited) = edited.filter(|edited| edited != text) {
            return edited;
        }
    }
}

fn pick<T>(all: impl Iterator<Item = T>, rng: &mut Rng) -> Option<T> {
    rng.choice(all.collect::<Vec<_>>())
}

fn place_of(text: &str, part: &str, rng: &mut Rng) -> Option<usize> {
    pick(text.match_indices(part).map(|(at, _)| at), rng)
}

fn replaced(text: &str, start: usize, end: usize, new: &str) -> Option<String> {
    Some([&text[..start], new, &text[end..]].concat())
}

fn wording(rng: &mut Rng) -> &'static str {
    let all: &[&str] = if rng.u8(..4) == 0 {
        &HAZARDS
    } else {
        &WORDINGS
    };
    all[rng.usize(..all.len())]
}

fn comment(rng: &mut Rng) -> String {
    match rng.u8(..5) {
        0 | 1 => format!("// {}", wording(rng)),
        2 => format!("/** {} */", wording(rng)),
        _ => format!("/* {} */", wording(rng)),
    }
}

/// Just before or after a punctuator or a blank.
fn boundary(text: &str, rng: &mut Rng) -> Option<usize> {
    let marks = text.match_indices(|mark| "(){};,+=<>#* ".contains(mark));
    Some(pick(marks, rng)?.0 + rng.usize(..2))
}

fn reword_comment(text: &str, rng: &mut Rng) -> Option<String> {
    let start = place_of(text, "* ", rng)? + 2;
    let rest = text[start..].lines().next()?;
    let is_comment = text[..start - 2].ends_with(['/', '*']) || rest.ends_with('.');
    let length = rest.find(" */").unwrap_or(rest.len());
    is_comment.then(|| replaced(text, start, start + length, wording(rng)))?
}

fn delete_comment(text: &str, rng: &mut Rng) -> Option<String> {
    let start = place_of(text, "/*", rng)?;
    let end = start + text[start..].find("*/")? + 2;
    let lines = "\n".repeat(text[start..end].matches('\n').count());
    replaced(text, start, end, &lines)
}

fn comment_at_end_of_line(text: &str, rng: &mut Rng) -> Option<String> {
    let at = place_of(text, "\n", rng)?;
    replaced(text, at, at, &(" ".repeat(rng.usize(..3)) + &comment(rng)))
}

fn comment_at_end_of_file(text: &str, rng: &mut Rng) -> Option<String> {
    Some([text, &comment(rng), ["\n", "\n\n", ""][rng.usize(..3)]].concat())
}

fn comment_between_tokens(text: &str, rng: &mut Rng) -> Option<String> {
    let at = boundary(text, rng)?;
    replaced(text, at, at, &format!("/* {} */", wording(rng)))
}

fn add_blank(text: &str, rng: &mut Rng) -> Option<String> {
    let at = boundary(text, rng)?;
    let blank = [" ", " ", "  ", "\t", "\x0c", "\n", "\\\n"][rng.usize(..7)];
    replaced(text, at, at, blank)
}

fn delete_blank(text: &str, rng: &mut Rng) -> Option<String> {
    let at = place_of(text, " ", rng)?;
    replaced(text, at, at + 1, "")
}

fn indent(text: &str, rng: &mut Rng) -> Option<String> {
    let start = place_of(text, "\n", rng)? + 1;
    let end = text.len() - text[start..].trim_start_matches([' ', '\t']).len();
    replaced(text, start, end, ["", "  ", "    ", "\t"][rng.usize(..4)])
}

/// The punctuator that starts a line. Nothing else changes its line.
fn move_to_line_above(text: &str, rng: &mut Rng) -> Option<String> {
    let end = place_of(text, "\n", rng)?;
    let rest = text[end + 1..].trim_start_matches(' ');
    let mark = rest.get(..1).filter(|mark| "(){};,".contains(mark))?;
    let at = text.len() - rest.len();
    replaced(text, end, at + 1, &[mark, &text[end..at]].concat())
}

/// The punctuators that end a line.
fn move_to_line_below(text: &str, rng: &mut Rng) -> Option<String> {
    let end = place_of(text, "\n", rng)?;
    let start = end.checked_sub(rng.usize(1..3))?;
    let marks = text.get(start..end)?;
    let is_punctuation = marks.chars().all(|mark| "(){};,".contains(mark));
    is_punctuation.then(|| replaced(text, start, end + 1, &["\n", marks].concat()))?
}
