//! What happens between two builds, as shell commands. `#` stands for a small number.

use fastrand::Rng;

const EDITS: [&str; 10] = [
    "echo # >> a/#.c",
    "echo 'use x.h' > a/2.c",
    "echo # >> b/2.c",
    "echo 'use z.h' >> a/#.c",
    "echo 'use x.h' > b/#.c",
    "echo # > inc/y.h",
    "echo # > inc/z.h",
    "echo # > made.in",
    "echo # > unlisted",
    "echo # > data",
];

const OTHERS: [&str; 37] = [
    // Dates, and content behind the same size and date.
    "touch a/1.c inc/x.h",
    "touch -d 2001-01-0# inc/y.h",
    "cp -p inc/x.h old; echo inc/#.h > inc/x.h; touch -r old inc/x.h; rm old",
    "echo broken >> a/2.c",
    "sed -i /broken/d a/*.c",
    "echo '## #' >> tools/cc",
    // Outputs, dependency files and records.
    "rm -f a/#.o",
    "rm -f inc/made.h",
    "test ! -f b/1.o || echo # >> b/1.o",
    "rm -f a/1.d",
    "echo 'b/1.o: b/1.c inc/z.h' > b/1.d",
    "echo 'a/1.o b/2.o: a/1.c other/y.h' > a/1.d",
    "rm -f .makepp/targets* a/.makepp/targets*",
    "for file in .makepp/snapshots/*; do test ! -f $file || truncate -s -#00 $file; done",
    // Listings, and files that are tested or read.
    "echo 'use y.h' > b/3.c",
    "rm -f b/3.c b/3.o b/3.d",
    "touch marker",
    "rm -f marker",
    "touch other/#",
    "echo -# > flags.txt",
    "echo -# > asked.txt",
    "echo # > plan",
    "cp inc/* other; ln -sfn other way",
    "ln -sfn inc way",
    // Makefiles.
    "echo 'MORE = -#' > more.mk",
    "echo 'FLAGS += -optional#' > optional.mk",
    "rm -f optional.mk",
    "for file in Makefile b/Makeppfile; do test ! -f $file || echo 'FLAGS += -#' >> $file; done",
    // The environment and the command line of later builds.
    "echo 'export FROM_OUTSIDE=-#' >> ../settings",
    "echo 'unset FROM_OUTSIDE SWITCH' >> ../settings",
    "echo 'export SWITCH=#' >> ../settings",
    "echo 'export NAMED=N# N1_FLAGS=-n#' >> ../settings",
    "echo 'export N2_FLAGS=-n#' >> ../settings",
    "echo 'export WATCHED=#' >> ../settings",
    "echo 'export UNRELATED=#' >> ../settings",
    "echo 'set -- FLAGS=-typed#' >> ../settings",
    "echo 'set --' >> ../settings",
];

pub(crate) fn script(rng: &mut Rng) -> String {
    let choices: &[&str] = if rng.u8(0..5) < 2 { &EDITS } else { &OTHERS };
    let number = rng.u8(1..=3).to_string();
    let parts = choices[rng.usize(..choices.len())].split("##");
    let parts: Vec<String> = parts.map(|part| part.replace('#', &number)).collect();
    parts.join("#")
}
