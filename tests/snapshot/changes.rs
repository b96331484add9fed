//! What happens between two builds, as shell commands. `#` stands for a small number.

use fastrand::Rng;

const EDITS: [&str; 9] = [
    "echo # >> a/#.c",
    "echo # >> b/2.c",
    "echo 'use z.h' >> a/#.c",
    "echo 'use x.h' > b/#.c",
    "echo # > inc/y.h",
    "echo # > inc/z.h",
    "echo # > made.in",
    "echo # > unlisted",
    "echo # > data",
];

const OTHERS: [&str; 19] = [
    // Dates, and content behind the same size and date.
    "touch a/1.c inc/x.h",
    "touch -d 2001-01-0# inc/y.h",
    "cp -p inc/x.h ../old; echo inc/#.h > inc/x.h; touch -r ../old inc/x.h",
    "echo broken >> a/2.c",
    "echo '## #' >> tools/cc",
    // Outputs, dependency files and records.
    "rm -f a/#.o",
    "rm -f inc/made.h",
    "test ! -f b/1.o || echo # >> b/1.o",
    "rm -f a/1.d",
    "echo 'b/1.o: b/1.c inc/z.h' > b/1.d",
    "rm -f .makepp/targets* a/.makepp/targets*",
    "for file in .makepp/targets* b/.makepp/targets*; do test ! -f $file || echo > $file; done",
    "for file in .makepp/snapshots/*; do test ! -f $file || truncate -s -#00 $file; done",
    // Sources, makefiles, the environment and the command line.
    "echo 'use y.h' > b/3.c",
    "rm -f b/3.c b/3.o b/3.d",
    "for file in Makefile b/Makeppfile; do test ! -f $file || echo 'FLAGS += -#' >> $file; done",
    "echo 'export UNRELATED=#' >> ../settings",
    "echo 'set -- MORE=-typed#' >> ../settings",
    "echo 'set --' >> ../settings",
];

pub(crate) const REPAIR: &str = "sed -i /broken/d a/2.c";

/// `own` are those that bear on this project's makefiles.
pub(crate) fn script(own: &[&str], rng: &mut Rng) -> String {
    let choices: &[&str] = match rng.u8(0..10) {
        0..4 if !own.is_empty() => own,
        0..7 => &EDITS,
        _ => &OTHERS,
    };
    let number = rng.u8(1..=3).to_string();
    let parts = choices[rng.usize(..choices.len())].split("##");
    let parts: Vec<String> = parts.map(|part| part.replace('#', &number)).collect();
    parts.join("#")
}
