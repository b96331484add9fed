//! The files that `&` commands read.

use super::Arguments;
use super::step::Step;
use crate::shell::split_quoted;
use crate::tree::{DirKey, Role};

/// `line` is what follows the `&`.
pub(crate) fn builtin_steps(line: &[u8], dir: DirKey, next: &mut Vec<Step>) {
    let words = split_quoted(line);
    let Some(name) = words.first().map(|word| &word.text[..]) else {
        return;
    };
    // The letters of the options that have a value.
    let valued: &[u8] = match name {
        b"cat" | b"cp" | b"mv" | b"echo" | b"printf" | b"yes" | b"expr" | b"preprocess" => b"Aio",
        b"cut" => b"Aiorscdflp",
        b"grep" | b"perl" | b"sed" => b"Aiorsw",
        b"sort" | b"uniq" => b"Aioct",
        b"template" => b"Aiorhsm",
        b"install" => b"Agmol",
        _ => return,
    };
    let (mut operands, mut output) = (Vec::new(), None);
    let mut arguments = Arguments::after_program(&words);
    while let Some(word) = arguments.next() {
        match &word.text[..] {
            b"--" => operands.extend(
                std::mem::take(&mut arguments.rest)
                    .iter()
                    .map(|word| &word.text[..]),
            ),
            b"-d" | b"--directory" if name == b"install" => return,
            b"--output" => output = arguments.value(word, 8),
            [b'-', b'-', long @ ..] => output = long.strip_prefix(b"output=").or(output),
            [b'-', letters @ ..] if !letters.is_empty() => {
                if let Some(at) = letters.iter().position(|letter| valued.contains(letter)) {
                    let value = arguments.value(word, at + 2);
                    if letters[at] == b'o' && name != b"install" {
                        output = value.or(output);
                    }
                }
            }
            operand => operands.push(operand),
        }
    }
    match name {
        b"cp" | b"mv" | b"install" => {
            if operands.len() > 1 {
                output = operands.pop();
            }
            // What is moved away cannot be signed afterwards.
            operands.retain(|_| name != b"mv");
        }
        b"echo" | b"printf" | b"yes" | b"expr" => operands.clear(),
        b"grep" | b"perl" | b"sed" if !operands.is_empty() => drop(operands.remove(0)),
        b"template" | b"preprocess" => operands.retain(|operand| !operand.contains(&b'=')),
        _ => {}
    }
    if let Some(output) = output.filter(|output| !output.starts_with(b"|")) {
        let mode = output
            .iter()
            .take_while(|byte| b"+<> ".contains(byte))
            .count();
        next.push(Step::Made(dir, output[mode..].to_vec()));
    }
    next.extend(
        operands
            .into_iter()
            .filter(|operand| *operand != b"-")
            .map(|operand| Step::Need(dir, operand.to_vec(), Role::Operand)),
    );
}
