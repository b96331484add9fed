//! The arguments of `ar`.

use super::Call;
use super::step::Step;
use crate::shell::Word;
use crate::tree::Role;

/// Follows `ar` only where it adds members: the archive is then an output, and they are inputs.
pub(super) fn steps(call: &Call, next: &mut Vec<Step>) -> bool {
    let is_flags = |word: &&Word| word.text.starts_with(b"-");
    let count = call.words[1..].iter().take_while(is_flags).count().max(1);
    let Some((flags, [archive, members @ ..])) = call.words[1..].split_at_checked(count) else {
        return false;
    };
    let letters = || flags.iter().flat_map(|word| &word.text);
    if !letters().any(|letter| b"rq".contains(letter))
        || !letters().all(|letter| b"-rqcsSuvDUTP".contains(letter))
    {
        return false;
    }
    next.push(Step::Made(call.shell.dir, archive.text.clone()));
    next.extend(
        members
            .iter()
            .filter_map(Word::known)
            .map(|path| Step::Need(call.shell.dir, path.to_vec(), Role::Operand)),
    );
    true
}
