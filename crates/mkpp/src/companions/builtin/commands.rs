//! The `&` commands as a shell sees them: their names, their help and where their input is.

const INPUT: &str = "-i,--inpipe=COMMAND -I,--infail";
const OUTPUT: &str = "-o,--output=TARGET -O,--outfail -f,--force";
const RECORDS: &str = "-s,--separator=TEXT -r,--record-size=N";
const EVERYWHERE: [&str; 2] = ["-A,--args-file=FILE", "--verbose"];
const SYNC: &str = "-S,--synclines";

/// Each command with its operands and its options, for `--help`.
const COMMANDS: &[(&str, &str, &[&str])] = &[
    ("cat", "FILE...", &[INPUT, OUTPUT, SYNC]),
    ("chmod", "MODE FILE...", &[]),
    (
        "cp",
        "SOURCE... DESTINATION",
        &["-l,--link -s,--symbolic -f,--force"],
    ),
    (
        "cut",
        "FILE...",
        &[
            "-c,--characters=LIST -f,--fields=LIST",
            "-l,--lines=LIST -d,--delimiter=TEXT -s,--only-delimited",
            "-m,--matching -p,--printf=FORMAT -E,--noescape",
            INPUT,
            "-o,--output=TARGET -O,--outfail --force",
            "--separator=TEXT -r,--record-size=N",
            SYNC,
        ],
    ),
    ("echo", "WORD...", &["-n,--nonewline -E,--noescape", OUTPUT]),
    ("expr", "PERL...", &["-n,--nonewline", OUTPUT]),
    (
        "grep",
        "PERL FILE...",
        &[
            "-v,--invert-match -c,--count -l,--list -w,--waste-file=FILE",
            INPUT,
            OUTPUT,
            RECORDS,
            SYNC,
        ],
    ),
    (
        "install",
        "SOURCE... DESTINATION",
        &[
            "-c,--copy -l,--link -S,--symbolic -r,--resolve -d,--directory -m,--mode=MODE",
            "-o,--owner=NAME -g,--group=NAME -s,--strip --log=FILE",
        ],
    ),
    (
        "ln",
        "SOURCE... DESTINATION",
        &["-s,--symbolic -r,--resolve -f,--force"],
    ),
    (
        "mkdir",
        "DIR...",
        &["-p,--parent -m,--mode=MODE -f,--force"],
    ),
    ("mv", "SOURCE... DESTINATION", &["-f,--force"]),
    ("perl", "PERL FILE...", &[INPUT, OUTPUT, RECORDS, SYNC]),
    (
        "preprocess",
        "[NAME=VALUE]... FILE...",
        &["-a,--assignment -h,--hashref=PERL", OUTPUT, SYNC],
    ),
    ("printf", "FORMAT WORD...", &["-E,--noescape", OUTPUT]),
    ("rm", "FILE...", &["-f,--force -m,--metainfo"]),
    ("sed", "PERL FILE...", &[INPUT, OUTPUT, RECORDS, SYNC]),
    (
        "sort",
        "FILE...",
        &[
            "-n,--numeric -r,--reverse -u,--unique",
            "-c,--compare=PERL -t,--transform=PERL -d,--detransform=PERL",
            INPUT,
            OUTPUT,
            "-s,--separator=TEXT --record-size=N",
        ],
    ),
    (
        "template",
        "[NAME=VALUE]... FILE...",
        &[
            "-d,--defined -h,--hashref=PERL -s,--simple=/A/B/ -m,--multiline=/A/B/C/",
            INPUT,
            OUTPUT,
            "--separator=TEXT -r,--record-size=N",
            SYNC,
        ],
    ),
    ("touch", "FILE...", &[]),
    ("uninstall", "[LOG]...", &[INPUT]),
    (
        "uniq",
        "FILE...",
        &["-c,--compare=PERL", INPUT, OUTPUT, RECORDS, SYNC],
    ),
    ("yes", "WORD...", &["-n,--nonewline -E,--noescape", OUTPUT]),
];

pub(super) fn names() -> impl Iterator<Item = &'static str> {
    COMMANDS.iter().map(|(name, ..)| *name)
}

/// The command that a link's name stands for: `template`, `template.pl`, `makepptemplate`,
/// `templatepp`, `&template`.
pub(crate) fn command_named(link: &str) -> Option<&'static str> {
    let name = ["&", "makepp", "mpp"]
        .iter()
        .find_map(|prefix| link.strip_prefix(prefix))
        .unwrap_or(link);
    let name = [".pl", "pp"]
        .iter()
        .find_map(|suffix| name.strip_suffix(suffix))
        .unwrap_or(name);
    names().find(|command| *command == name)
}

/// A link to makeppbuiltin may have the command anywhere in its name; one to mkpp is not taken so
/// loosely.
pub(crate) fn command_within(link: &str, leads_to: &[u8]) -> Option<&'static str> {
    let is_ours = matches!(
        leads_to.rsplit(|&byte| byte == b'/').next(),
        Some(b"makeppbuiltin" | b"mppb")
    );
    names()
        .filter(|command| is_ours && link.contains(command))
        .max_by_key(|command| command.len())
}

pub(super) fn help(name: &[u8]) -> Option<String> {
    let (name, operands, groups) = COMMANDS
        .iter()
        .find(|command| command.0.as_bytes() == name)?;
    let options = groups
        .iter()
        .flat_map(|group| group.split(' '))
        .chain(EVERYWHERE);
    let lines: String = options
        .map(|option| format!("  {}\n", option.replace(',', ", ")))
        .collect();
    Some(format!(
        "Usage: {name} [OPTION]... {operands}\n\nOptions:\n{lines}"
    ))
}

/// The operands among `words`, or `None` if an option supplies the input or lacks its value.
/// Options that the table does not have are left to the command to refuse.
fn operands_without_input(groups: &[&str], words: &[Vec<u8>]) -> Option<Vec<String>> {
    let options = groups
        .iter()
        .flat_map(|group| group.split(' '))
        .chain(EVERYWHERE);
    let valued: Vec<&str> = options
        .filter_map(|option| option.split_once('='))
        .flat_map(|(names, _)| names.split(','))
        .collect();
    let mut rest = words
        .iter()
        .map(|word| String::from_utf8_lossy(word).into_owned());
    let mut operands = Vec::new();
    while let Some(word) = rest.next() {
        let (option, joined) = match &word[..] {
            "--" => {
                operands.extend(rest.by_ref());
                break;
            }
            long if long.starts_with("--") => long
                .split_once('=')
                .map_or((long.to_owned(), ""), |(name, value)| {
                    (name.to_owned(), value)
                }),
            short if short.len() > 1 && short.starts_with('-') => {
                let mut letters = short
                    .char_indices()
                    .skip(1)
                    .map(|(at, letter)| (format!("-{letter}"), &short[at + letter.len_utf8()..]));
                letters
                    .find(|(option, _)| valued.contains(&&option[..]))
                    .unwrap_or_default()
            }
            _ => {
                operands.push(word);
                continue;
            }
        };
        let value = if joined.is_empty() && valued.contains(&&option[..]) {
            rest.next()?
        } else {
            joined.into()
        };
        if ["-i", "--inpipe", "-A", "--args-file"].contains(&&option[..]) || value.starts_with("+<")
        {
            return None;
        }
    }
    Some(operands)
}

/// In a rule a filter without files reads nothing; from a shell it reads standard input.
pub(super) fn lacks_input(words: &[Vec<u8>]) -> bool {
    let Some((name, rest)) = words.split_first() else {
        return false;
    };
    COMMANDS.iter().any(|(command, usage, groups)| {
        let is_filter = groups.contains(&INPUT) && usage.ends_with("FILE...");
        command.as_bytes() == name
            && is_filter
            && operands_without_input(groups, rest).is_some_and(|mut operands| {
                operands.retain(|word| !(usage.contains("NAME=VALUE") && word.contains('=')));
                operands.len() == usize::from(usage.starts_with("PERL"))
            })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_filter_without_any_input_gets_standard_input() {
        let lacks = |line: &str| lacks_input(&line.split(' ').map(Vec::from).collect::<Vec<_>>());
        for line in [
            "sort",
            "sort -ro out",
            "sed s/a/b/ --output=out",
            "template A=b",
            "cut -f 1",
        ] {
            assert!(lacks(line), "{line}");
        }
        for line in [
            "echo",
            "sort -r in",
            "sed s/a/b/ in",
            "cat -i ls",
            "sort -o+<file",
            "cat -- -f",
        ] {
            assert!(!lacks(line), "{line}");
        }
    }

    #[test]
    fn a_link_may_name_its_command_in_several_ways() {
        for link in [
            "template",
            "template.pl",
            "makepptemplate",
            "templatepp",
            "&template",
        ] {
            assert_eq!(command_named(link), Some("template"));
        }
        assert_eq!(
            ["mkpp", "makepp", "mkpp-platform"].map(command_named),
            [None; 3]
        );
    }
}
