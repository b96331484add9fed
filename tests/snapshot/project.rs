//! A random project, as the shell script that writes it. Its makefiles take in all that evaluation can.

use fastrand::Rng;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Dialect {
    Gnu,
    Makepp,
}

/// `cc FLAGS... SOURCE OBJECT` joins its flags, the source and the headers that this names, and lists
/// them as a compiler would. A source that says `broken` fails.
const COMPILER: &str = r#"#!/bin/sh
while [ $# -gt 2 ]; do flags="$flags $1"; shift; done
if grep -q broken "$1"; then exit 1; fi
headers=$(sed -n "s|^use |$INCLUDE/|p" "$1")
{ echo "$flags"; cat "$1" $headers; } > "$2"
echo "$2:" "$1" $headers > "${2%.o}.d"
"#;

const SOURCES: &str = "\
mkdir -p a b inc other tools
for file in a/1.c a/2.c a/3.c b/1.c b/2.c; do echo 'use x.h' > $file; done
echo 'use y.h' >> a/1.c; echo 'use made.h' >> b/2.c
for file in inc/x.h inc/y.h inc/z.h other/y.h made.in flags.txt asked.txt unlisted data; do echo $file > $file; done
echo 'MORE = -m' > more.mk; ln -s inc way; touch plan
echo 'report: a/1.c' > extra.d
";

/// Lines that are in a makefile or not, and the changes that bear on them. `@/` leads to the top.
type Feature = (&'static str, &'static [&'static str]);

const OUTSIDE: &[&str] = &[
    "echo 'export FROM_OUTSIDE=-#' >> ../settings",
    "echo 'unset FROM_OUTSIDE' >> ../settings",
];
const MARKER: &[&str] = &["touch marker", "rm -f marker"];
const ASKED: &[&str] = &["echo -# > asked.txt"];

const IN_BOTH: [Feature; 14] = [
    ("FLAGS += $(FROM_OUTSIDE)", OUTSIDE),
    ("export SEEN = $(FROM_OUTSIDE)", OUTSIDE),
    (
        "ifdef SWITCH\nFLAGS += -switched\nendif",
        &[
            "echo 'export SWITCH=#' >> ../settings",
            "echo 'unset SWITCH' >> ../settings",
        ],
    ),
    (
        "FLAGS += $($(NAMED)_FLAGS)",
        &[
            "echo 'export NAMED=N#' >> ../settings",
            "echo 'export N1_FLAGS=-# N2_FLAGS=-n#' >> ../settings",
        ],
    ),
    ("FLAGS += $(if $(wildcard @/marker),-marked)", MARKER),
    (
        "FLAGS += $(notdir $(wildcard @/other/*))",
        &["touch other/#", "rm -f other/#"],
    ),
    (
        "-include @/optional.mk",
        &[
            "echo 'FLAGS += -optional#' > optional.mk",
            "rm -f optional.mk",
        ],
    ),
    (
        "include @/more.mk\nFLAGS += $(MORE)",
        &["echo 'MORE = -#' > more.mk"],
    ),
    ("$(info reading with $(FLAGS))", &[]),
    ("$(warning mind this)", &[]),
    ("2.o %/2.o: FLAGS += -second", &[]),
    (
        "FLAGS += $(strip $(file <@/flags.txt))",
        &["echo -# > flags.txt"],
    ),
    (
        "FLAGS += $(notdir $(realpath @/way))",
        &["cp inc/* other; ln -sfn other way", "ln -sfn inc way"],
    ),
    (
        "ASKED := $(shell cat @/asked.txt)\nFLAGS += $(ASKED)",
        ASKED,
    ),
];

/// Those from this one on keep a run from being replayed.
const FIRST_UNTRACKED: usize = 11;

const GNU: &str = "\
export INCLUDE = way
OBJECTS := $(patsubst %.c,%.o,$(sort $(wildcard a/*.c b/*.c)))
all: program report
program: a/all b/all ; cat $^ > $@
a/all: $(filter a/%,$(OBJECTS)) ; cat $^ > $@
b/all: $(filter b/%,$(OBJECTS)) ; cat $^ > $@
%.o: %.c | inc/made.h ; tools/cc $(FLAGS) $< $@
inc/made.h: made.in ; cp $< $@
report: data ; cat data unlisted > $@
.PHONY: all
-include $(OBJECTS:.o=.d)
";

const IN_GNU: [Feature; 9] = [
    ("a/all: FLAGS += -inherited", &[]),
    ("a/all b/all: a/3.o", &[]),
    ("report: FLAGS += -reported\nreport: b/1.o", &[]),
    ("all: way/x.h.copy\n%.copy: % ; cp $< $@", &[]),
    (
        "VPATH = other\nreport: y.h",
        &["echo # > other/y.h", "echo # > y.h", "rm -f y.h"],
    ),
    (
        "-include extra.d",
        &[
            "echo 'report: a/#.c inc/z.h' > extra.d",
            "echo 'a/#.o: a/1.c data' > extra.d",
        ],
    ),
    (
        "all: data.twice\n%.twice: %.mid ; cp $< $@\n%.mid: % ; cp $< $@",
        &[],
    ),
    (
        "$(OBJECTS): | prepare\n.PHONY: prepare\nprepare: ; @test ! -s plan || { cat plan >> b/1.c; : > plan; }",
        &["echo # > plan"],
    ),
    (
        "$(OBJECTS): stamp\nstamp: FORCE ; @echo $(FLAGS) | cmp -s - $@ || echo $(FLAGS) > $@\nFORCE:",
        &[],
    ),
];

const MAKEPP: &str = "\
$(phony all): program report
program: a/all b/all
\tcat $(inputs) > $(output)
inc/made.h: made.in
\t&cp $(input) $(output)
report: data
\tcat data unlisted > $(output)
";

const MAKEPP_BELOW: &str = "\
export INCLUDE = ../way
%.o: %.c ../inc/made.h
\t../tools/cc $(FLAGS) $(EVERYWHERE) $(input) $(output)
all: *.o
\tcat $(sorted_inputs) > $(output)
";

const IN_MAKEPP: [Feature; 5] = [
    ("LATE ;= $(shell cat @/asked.txt)\nFLAGS += $(LATE)", ASKED),
    ("global EVERYWHERE += $(FROM_OUTSIDE)", OUTSIDE),
    (
        "FLAGS += $(notdir $(first_available @/marker @/data))",
        MARKER,
    ),
    (
        "all: listed\nlisted: @/data : env WATCHED\n\techo $$WATCHED > $(output)",
        &["echo 'export WATCHED=#' >> ../settings"],
    ),
    (
        "all: *.up\n$(foreach).up: $(foreach) : foreach *.c\n\ttr a-z A-Z < $(input) > $(output)",
        &[],
    ),
];

pub(crate) struct Project {
    pub(crate) script: String,
    /// Those that its makefiles should notice.
    pub(crate) changes: Vec<&'static str>,
}

impl Project {
    pub(crate) fn random(dialect: Dialect, rng: &mut Rng) -> Self {
        let mut project = Self {
            script: SOURCES.into(),
            changes: Vec::new(),
        };
        project.add_file("tools/cc", COMPILER);
        project.script += "chmod +x tools/cc\n";
        let in_both = &IN_BOTH[..rng.choice([FIRST_UNTRACKED, IN_BOTH.len()]).unwrap()];
        let makefiles: &[(&str, &str, &str, &[Feature])] = match dialect {
            Dialect::Gnu => &[("Makefile", "", GNU, &IN_GNU)],
            Dialect::Makepp => {
                project.add_file("RootMakeppfile", MAKEPP);
                &[
                    ("a/Makeppfile", "../", MAKEPP_BELOW, &IN_MAKEPP),
                    ("b/Makeppfile", "../", MAKEPP_BELOW, &IN_MAKEPP),
                ]
            }
        };
        for &(path, top, rules, own) in makefiles {
            let text = project.some(in_both, rng) + rules + &project.some(own, rng);
            project.add_file(path, &text.replace("@/", top));
        }
        project
    }

    fn some(&mut self, features: &[Feature], rng: &mut Rng) -> String {
        let mut text = String::new();
        for (lines, changes) in features.iter().filter(|_| rng.u8(0..3) == 0) {
            text += &format!("{lines}\n");
            self.changes.extend(*changes);
        }
        text
    }

    fn add_file(&mut self, path: &str, text: &str) {
        self.script += &format!("cat > {path} <<'END'\n{text}END\n");
    }
}
