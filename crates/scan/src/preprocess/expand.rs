//! Expands text once for each combination of meanings that its macros may have.

use std::rc::Rc;

use bstr::ByteSlice;

use super::macros::{Macros, Meaning};
use super::token::{Token, spell, tokenize};
use crate::source::{Computed, Include, Statement, Style, existence_tests, header_name, is_word};

const MAX_VARIANTS: usize = 1024;
const MAX_NESTING: usize = 64;
/// The work that one expansion may take, roughly in bytes handled.
const FUEL: usize = 200_000;

/// Stands, in a condition, for a value that cannot be known.
pub(super) const UNKNOWN: &[u8] = b"@";

/// What text is expanded for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Condition,
    IncludedName,
}

pub(super) struct Variants {
    pub(super) expansions: Vec<Vec<Token>>,
    /// No limit cut the list short.
    pub(super) complete: bool,
}

/// Takes its cost out of `budget`, which bounds the work of a whole walk.
pub(super) fn variants(
    text: &[u8],
    macros: &Macros,
    purpose: Purpose,
    budget: &mut usize,
) -> Variants {
    let tokens = tokenize(text);
    let granted = FUEL.min(*budget);
    let mut expander = Expander {
        macros,
        purpose,
        choices: Vec::new(),
        active: Vec::new(),
        fuel: granted,
    };
    let mut variants = Variants {
        expansions: Vec::new(),
        complete: false,
    };
    while variants.expansions.len() < MAX_VARIANTS
        && let Some(expansion) = expander.expand(tokens.clone(), 0)
    {
        variants.expansions.push(expansion);
        if !expander.next_combination() {
            variants.complete = true;
            break;
        }
    }
    *budget -= granted - expander.fuel;
    variants
}

/// The statement under each name that macros may give its module.
pub(super) fn expanded_statements(
    statement: &Statement,
    macros: &Macros,
    budget: &mut usize,
) -> Vec<Statement> {
    let is_name = |name: &Vec<u8>| {
        name.first().is_some_and(|first| !first.is_ascii_digit())
            && name
                .iter()
                .all(|&byte| is_word(byte) || b".:".contains(&byte))
    };
    let variants = variants(&statement.name, macros, Purpose::IncludedName, budget);
    let spelled = variants
        .expansions
        .iter()
        .map(|tokens| spell(tokens).replace(" ", ""));
    let mut names: Vec<Vec<u8>> = spelled.filter(is_name).collect();
    names.sort_unstable();
    names.dedup();
    // Not all Fortran is preprocessed, so `-DMPI` may leave `use MPI` as it is.
    if names.is_empty() {
        names.push(statement.name.to_vec());
    }
    let is_sure = statement.is_sure && !macros.is_undecided() && names.len() == 1;
    let named = |name: Vec<u8>| Statement {
        is_sure,
        ..Statement::new(statement.relation, &name)
    };
    names.into_iter().map(named).collect()
}

/// The includes that a computed one may stand for, and whether those are all.
pub(super) fn computed_includes(
    include: &Include,
    macros: &Macros,
    budget: &mut usize,
) -> (Vec<Include>, bool) {
    let variants = variants(&include.name, macros, Purpose::IncludedName, budget);
    let mut includes: Vec<Include> = Vec::new();
    for expansion in &variants.expansions {
        for new in named_by(include, &spell(expansion)) {
            if !includes.contains(&new) {
                includes.push(new);
            }
        }
    }
    if includes.len() > 1 {
        includes
            .iter_mut()
            .for_each(|include| include.conditional = true);
    }
    // A hook that nothing defines is not included at all.
    let is_unset = include.style == Style::Computed(Computed::Hook)
        && (variants.expansions.iter()).all(|expansion| spell(expansion) == *include.name);
    let complete = variants.complete && (is_unset || !includes.is_empty());
    (includes, complete)
}

/// The includes in one expansion of a computed one.
fn named_by(computed: &Include, text: &[u8]) -> Vec<Include> {
    let named = |name: &[u8], style: Style| Include {
        name: name.into(),
        style,
        ..computed.clone()
    };
    match computed.style {
        Style::Computed(Computed::Tests) => existence_tests(text)
            .filter(|test| !matches!(test.style, Style::Computed(_)))
            .collect(),
        Style::Computed(Computed::Assembler) => {
            // Neighbouring strings are one.
            let pieces: Vec<&[u8]> = text.split_str("\"").collect();
            let strings = pieces.chunks_exact(2);
            let name: Vec<u8> = strings.flat_map(|pair| pair[1]).copied().collect();
            let is_whole = pieces
                .chunks_exact(2)
                .all(|pair| pair[0].trim_ascii().is_empty());
            Vec::from_iter((is_whole && !name.is_empty()).then(|| named(&name, Style::Assembler)))
        }
        _ => Vec::from_iter(header_name(text).map(|(name, style)| named(name, style))),
    }
}

/// The meaning that one variant gives to a macro that has several.
struct Choice {
    name: Rc<[u8]>,
    taken: usize,
    count: usize,
}

struct Expander<'a> {
    macros: &'a Macros,
    purpose: Purpose,
    choices: Vec<Choice>,
    /// The macros being expanded.
    active: Vec<Rc<[u8]>>,
    fuel: usize,
}

/// Tokens still to be read, last first. `None` ends the expansion of the innermost active macro.
type Input = Vec<Option<Token>>;

impl<'a> Expander<'a> {
    fn next_combination(&mut self) -> bool {
        while let Some(choice) = self.choices.last_mut() {
            choice.taken += 1;
            if choice.taken < choice.count {
                return true;
            }
            self.choices.pop();
        }
        false
    }

    fn spend(&mut self, amount: usize) -> Option<()> {
        self.fuel = self.fuel.saturating_sub(amount);
        (self.fuel > 0).then_some(())
    }

    fn meaning(&mut self, name: &Rc<[u8]>) -> &'a Meaning {
        let meanings = self.macros.meanings(name);
        if meanings.len() > 1 {
            self.fuel = self.fuel.saturating_sub(self.choices.len());
            match self.choices.iter().find(|choice| choice.name == *name) {
                Some(choice) => return &meanings[choice.taken],
                None => self.choices.push(Choice {
                    name: name.clone(),
                    taken: 0,
                    count: meanings.len(),
                }),
            }
        }
        &meanings[0]
    }

    fn next(&mut self, input: &mut Input) -> Option<Token> {
        loop {
            match input.pop()? {
                Some(token) => return Some(token),
                None => drop(self.active.pop()),
            }
        }
    }

    fn skip(&mut self, input: &mut Input, text: &[u8]) -> bool {
        input
            .iter()
            .rev()
            .flatten()
            .next()
            .is_some_and(|token| token.is(text))
            && self.next(input).is_some()
    }

    fn expand(&mut self, tokens: Vec<Token>, nesting: usize) -> Option<Vec<Token>> {
        (nesting < MAX_NESTING).then_some(())?;
        let mut input: Input = tokens.into_iter().rev().map(Some).collect();
        let mut output = Vec::new();
        while let Some(mut token) = self.next(&mut input) {
            self.spend(token.text.len() + self.active.len() + 1)?;
            token.inert |= self.active.contains(&token.text);
            if token.inert || !token.is_identifier() {
                output.push(token);
            } else if self.purpose == Purpose::Condition && token.is(b"defined") {
                output.push(self.defined(&mut input)?);
            } else {
                match self.meaning(&token.text) {
                    Meaning::Defined(definition) => {
                        self.invoke(token, definition, &mut input, &mut output, nesting)?
                    }
                    Meaning::Unknown if self.purpose == Purpose::Condition => {
                        if self.skip(&mut input, b"(") {
                            self.arguments(&mut input, 1)?;
                        }
                        output.push(Token::new(UNKNOWN, true));
                    }
                    _ => output.push(token),
                }
            }
        }
        Some(output)
    }

    fn defined(&mut self, input: &mut Input) -> Option<Token> {
        let bracketed = self.skip(input, b"(");
        let name = self.next(input)?;
        (!bracketed || self.skip(input, b")")).then_some(())?;
        let value: &[u8] = match self.meaning(&name.text) {
            Meaning::Defined(_) => b"1",
            Meaning::Undefined => b"0",
            Meaning::Unknown => UNKNOWN,
        };
        Some(Token::new(value, true))
    }

    /// Puts the expansion of the macro `name` back on the input, to be read again.
    fn invoke(
        &mut self,
        name: Token,
        definition: &[u8],
        input: &mut Input,
        output: &mut Vec<Token>,
        nesting: usize,
    ) -> Option<()> {
        self.spend(definition.len())?;
        let tokens = tokenize(definition.get(name.text.len()..)?);
        let mut replacement = if tokens
            .first()
            .is_some_and(|first| first.is(b"(") && !first.after_blank)
        {
            if !self.skip(input, b"(") {
                output.push(name);
                return Some(());
            }
            let close = tokens.iter().position(|token| token.is(b")"))?;
            let parameters: Vec<&[u8]> = (tokens[1..close].split(|token| token.is(b",")))
                .map(|parameter| {
                    parameter
                        .first()
                        .filter(|first| !first.is(b"..."))
                        .map_or(&b"__VA_ARGS__"[..], |first| &first.text)
                })
                .collect();
            let arguments = self.arguments(input, parameters.len())?;
            self.substitute(&tokens[close + 1..], &parameters, &arguments, nesting)?
        } else {
            self.substitute(&tokens, &[], &[], nesting)?
        };
        if let Some(first) = replacement.first_mut() {
            first.after_blank = name.after_blank;
        }
        self.active.push(name.text);
        input.push(None);
        input.extend(replacement.into_iter().rev().map(Some));
        Some(())
    }

    /// Reads up to the closing parenthesis. The last of the `count` arguments takes any surplus.
    fn arguments(&mut self, input: &mut Input, count: usize) -> Option<Vec<Vec<Token>>> {
        let mut arguments = vec![Vec::new(); count];
        let (mut index, mut depth) = (0, 0_usize);
        loop {
            let token = self.next(input)?;
            self.spend(1)?;
            match &*token.text {
                b")" if depth == 0 => return Some(arguments),
                b"," if depth == 0 && index + 1 < count => {
                    index += 1;
                    continue;
                }
                b"(" => depth += 1,
                b")" => depth -= 1,
                _ => {}
            }
            arguments[index].push(token);
        }
    }

    fn substitute(
        &mut self,
        body: &[Token],
        parameters: &[&[u8]],
        arguments: &[Vec<Token>],
        nesting: usize,
    ) -> Option<Vec<Token>> {
        let argument = |token: &Token| {
            parameters
                .iter()
                .position(|name| token.is(name))
                .map(|index| &arguments[index])
        };
        let mut result: Vec<Token> = Vec::new();
        let mut body = body.iter().peekable();
        let (mut pasting, mut has_left) = (false, false);
        while let Some(token) = body.next() {
            if token.is(b"##") {
                pasting = true;
                continue;
            }
            let quoted = match body.peek() {
                Some(next) if token.is(b"#") => argument(next),
                _ => None,
            };
            let mut piece = match (quoted, argument(token)) {
                (Some(tokens), _) => {
                    body.next();
                    vec![Token::new(
                        &[b"\"", &spell(tokens)[..], b"\""].concat(),
                        false,
                    )]
                }
                (_, Some(tokens)) if pasting || body.peek().is_some_and(|next| next.is(b"##")) => {
                    tokens.clone()
                }
                (_, Some(tokens)) => self.expand(tokens.clone(), nesting + 1)?,
                _ => vec![token.clone()],
            };
            if let Some(first) = piece.first_mut() {
                first.after_blank = token.after_blank;
                if let Some(left) = result.pop_if(|left| pasting && has_left && !left.is(b",")) {
                    *first = Token::new(&[&left.text[..], &first.text].concat(), left.after_blank);
                }
            }
            self.spend(
                parameters.len() + piece.iter().map(|token| token.text.len()).sum::<usize>(),
            )?;
            has_left = !piece.is_empty() || (pasting && has_left);
            pasting = false;
            result.append(&mut piece);
        }
        Some(result)
    }
}
