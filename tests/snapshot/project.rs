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
echo 'MORE = -m' > more.mk; ln -s inc way
";

/// Each is in the project or not. `@` stands for the top of the tree.
const IN_BOTH: [&str; 14] = [
    "FLAGS += $(FROM_OUTSIDE)",
    "ifdef SWITCH\nFLAGS += -switched\nendif",
    "FLAGS += $($(NAMED)_FLAGS)",
    "FLAGS += $(if $(wildcard @/marker),-marked)",
    "FLAGS += $(notdir $(wildcard @/other/*))",
    "-include @/optional.mk",
    "include @/more.mk\nFLAGS += $(MORE)",
    "$(info reading with $(FLAGS))",
    "$(warning mind this)",
    "FLAGS += $(strip $(file <@/flags.txt))",
    "FLAGS += $(notdir $(realpath @/way))",
    "ASKED := $(shell cat @/asked.txt)\nFLAGS += $(ASKED)",
    "2.o %/2.o: FLAGS += -second",
    "export SEEN = $(FROM_OUTSIDE)",
];

/// Those from this one on keep a run from being replayed.
const FIRST_UNTRACKED: usize = 9;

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

const IN_GNU: [&str; 8] = [
    "a/all: FLAGS += -inherited",
    "a/all b/all: a/3.o",
    "report: FLAGS += -reported\nreport: b/1.o",
    "$(OBJECTS): | prepare\n.PHONY: prepare\nprepare: ; @test ! -f plan || { cat plan >> b/1.c; rm plan; }",
    "$(OBJECTS): stamp\nstamp: FORCE ; @echo $(FLAGS) | cmp -s - $@ || echo $(FLAGS) > $@\nFORCE:",
    "VPATH = other\nreport: y.h",
    "all: twice\n%ce: %.mid ; cp $< $@\n%.mid: data ; cp $< $@",
    "all: way/x.h.copy\n%.copy: % ; cp $< $@",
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

const IN_MAKEPP: [&str; 5] = [
    "LATE ;= $(shell cat @/asked.txt)\nFLAGS += $(LATE)",
    "global EVERYWHERE += $(FROM_OUTSIDE)",
    "FLAGS += $(notdir $(first_available @/marker @/data))",
    "all: listed\nlisted: @/data : env WATCHED\n\techo $$WATCHED > $(output)",
    "all: *.up\n$(foreach).up: $(foreach) : foreach *.c\n\ttr a-z A-Z < $(input) > $(output)",
];

fn some(choices: &[&str], top: &str, rng: &mut Rng) -> String {
    let chosen = choices.iter().filter(|_| rng.u8(0..3) == 0);
    let lines = chosen.map(|lines| format!("{}\n", lines.replace("@/", top)));
    lines.collect()
}

fn file(path: &str, text: &str) -> String {
    format!("cat > {path} <<'END'\n{text}END\n")
}

pub(crate) fn script(dialect: Dialect, rng: &mut Rng) -> String {
    let in_both = &IN_BOTH[..if rng.bool() {
        FIRST_UNTRACKED
    } else {
        IN_BOTH.len()
    }];
    let makefiles = match dialect {
        Dialect::Gnu => {
            let text = some(in_both, "", rng) + GNU + &some(&IN_GNU, "", rng);
            file("Makefile", &text)
        }
        Dialect::Makepp => {
            let mut below = |dir: &str| {
                let text = some(in_both, "../", rng) + MAKEPP_BELOW + &some(&IN_MAKEPP, "../", rng);
                file(&format!("{dir}/Makeppfile"), &text)
            };
            below("a") + &below("b") + &file("RootMakeppfile", MAKEPP)
        }
    };
    format!(
        "{SOURCES}{}chmod +x tools/cc\n{makefiles}",
        file("tools/cc", COMPILER)
    )
}
