//! Evaluates `#if` in three values: true, false and not known.

use super::expand::{Purpose, UNKNOWN, variants};
use super::macros::Macros;
use super::token::Token;

const MAX_NESTING: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Truth {
    True,
    False,
    Unknown,
}

/// The truth of `condition`, if it is the same whatever the unknown macros are.
pub(super) fn decide(condition: &[u8], macros: &Macros, budget: &mut usize) -> Truth {
    let variants = variants(condition, macros, Purpose::Condition, budget);
    let mut truths = variants.expansions.iter().map(|tokens| evaluate(tokens));
    match truths.next() {
        Some(first)
            if first != Truth::Unknown
                && variants.complete
                && truths.all(|truth| truth == first) =>
        {
            first
        }
        _ => Truth::Unknown,
    }
}

fn evaluate(tokens: &[Token]) -> Truth {
    let mut parser = Evaluator {
        tokens,
        saw_unsigned: false,
        saw_negative: false,
    };
    let value = parser.expression(0, 0).flatten();
    // Values are held as signed, which is wrong only where the two kinds meet.
    if !parser.tokens.is_empty() || (parser.saw_unsigned && parser.saw_negative) {
        return Truth::Unknown;
    }
    match value {
        Some(0) => Truth::False,
        Some(_) => Truth::True,
        None => Truth::Unknown,
    }
}

/// `None` is a value that cannot be known.
type Value = Option<i64>;

struct Evaluator<'a> {
    tokens: &'a [Token],
    saw_unsigned: bool,
    saw_negative: bool,
}

impl Evaluator<'_> {
    fn expect(&mut self, text: &[u8]) -> Option<()> {
        self.tokens.split_off_first()?.is(text).then_some(())
    }

    /// Reads the operators that bind at least as tightly as `level`; `None` is a syntax error.
    fn expression(&mut self, level: u8, nesting: usize) -> Option<Value> {
        let mut left = self.operand(nesting + 1)?;
        while let Some(operator) = self.tokens.first()
            && let Some(binding) = precedence(&operator.text).filter(|&binding| binding >= level)
        {
            self.tokens = &self.tokens[1..];
            left = if operator.is(b"?") {
                let then = self.expression(0, nesting + 1)?;
                self.expect(b":")?;
                let otherwise = self.expression(0, nesting + 1)?;
                left.and_then(|test| if test != 0 { then } else { otherwise })
            } else {
                apply(
                    &operator.text,
                    left,
                    self.expression(binding + 1, nesting + 1)?,
                )
            };
            self.saw_negative |= left.is_some_and(i64::is_negative);
        }
        Some(left)
    }

    fn operand(&mut self, nesting: usize) -> Option<Value> {
        let token = self.tokens.split_off_first()?;
        if nesting >= MAX_NESTING {
            return None;
        }
        let value = match &*token.text {
            b"(" => {
                let value = self.expression(0, nesting)?;
                self.expect(b")")?;
                value
            }
            b"!" => self
                .operand(nesting + 1)?
                .map(|value| i64::from(value == 0)),
            b"~" => self.operand(nesting + 1)?.map(|value| !value),
            b"-" => self.operand(nesting + 1)?.and_then(i64::checked_neg),
            b"+" => self.operand(nesting + 1)?,
            [b'\'', character @ ..128, b'\''] => Some(i64::from(*character)),
            UNKNOWN | [b'\'', ..] => None,
            [b'0'..=b'9', ..] => self.number(&token.text),
            _ if token.is_identifier() => Some(0),
            _ => return None,
        };
        self.saw_negative |= value.is_some_and(i64::is_negative);
        Some(value)
    }

    fn number(&mut self, text: &[u8]) -> Value {
        let text = str::from_utf8(text)
            .ok()?
            .to_ascii_lowercase()
            .replace('\'', "");
        self.saw_unsigned |= text.contains('u');
        let digits = text.trim_end_matches(['u', 'l', 'z']);
        let (digits, radix) = match digits.as_bytes() {
            [b'0', b'x', ..] => (&digits[2..], 16),
            [b'0', b'b', ..] => (&digits[2..], 2),
            [b'0', ..] => (digits, 8),
            _ => (digits, 10),
        };
        i64::from_str_radix(digits, radix).ok()
    }
}

fn precedence(operator: &[u8]) -> Option<u8> {
    Some(match operator {
        b"?" => 0,
        b"||" => 1,
        b"&&" => 2,
        b"|" => 3,
        b"^" => 4,
        b"&" => 5,
        b"==" | b"!=" => 6,
        b"<" | b">" | b"<=" | b">=" => 7,
        b"<<" | b">>" => 8,
        b"+" | b"-" => 9,
        b"*" | b"/" | b"%" => 10,
        _ => return None,
    })
}

fn apply(operator: &[u8], left: Value, right: Value) -> Value {
    let either = |truth: bool| {
        [left, right]
            .iter()
            .flatten()
            .any(|&value| (value != 0) == truth)
    };
    match operator {
        b"||" if either(true) => return Some(1),
        b"&&" if either(false) => return Some(0),
        _ => {}
    }
    let (left, right) = (left?, right?);
    match operator {
        b"||" => Some(0),
        b"&&" => Some(1),
        b"|" => Some(left | right),
        b"^" => Some(left ^ right),
        b"&" => Some(left & right),
        b"==" => Some(i64::from(left == right)),
        b"!=" => Some(i64::from(left != right)),
        b"<" => Some(i64::from(left < right)),
        b">" => Some(i64::from(left > right)),
        b"<=" => Some(i64::from(left <= right)),
        b">=" => Some(i64::from(left >= right)),
        b"<<" => left.checked_mul(2_i64.checked_pow(right.try_into().ok()?)?),
        b">>" => left.checked_shr(right.try_into().ok()?),
        b"+" => left.checked_add(right),
        b"-" => left.checked_sub(right),
        b"*" => left.checked_mul(right),
        b"/" => left.checked_div(right),
        _ => left.checked_rem(right),
    }
}

#[cfg(test)]
mod tests {
    use super::{Macros, Truth, decide};

    #[test]
    fn three_valued_arithmetic() {
        for (condition, truth) in [
            (
                "1 + 2 * 3 == 7 && 0x10 >> 1 == 010 && 'A' == 65L",
                Truth::True,
            ),
            ("0 ? 1 : 8 - 4 - 4", Truth::False),
            ("UNSET || defined(UNSET)", Truth::False),
            ("__GNUC__ > 4", Truth::Unknown),
            ("__has_feature(x) && 0", Truth::False),
            ("defined _WIN32 || 1", Truth::True),
            ("-1 < 0u", Truth::Unknown),
            ("1 / 0", Truth::Unknown),
            ("(1", Truth::Unknown),
            (&"(".repeat(50_000), Truth::Unknown),
        ] {
            assert_eq!(
                decide(condition.as_bytes(), &Macros::default(), &mut 1_000_000),
                truth,
                "{condition}"
            );
        }
    }
}
