//! The project's makefiles, as a user of each dialect would write them.

use crate::project::{Dialect, Library, Project};

/// The same in both dialects: a generated header, and a stamp file that stands for `vendor/data`.
const GENERATORS: &str = "\
gen/config.h: config.in
\tgenerate $< -o $@
vendor/stamp: vendor/bundle
\tgenerate $< -o vendor/data
\techo unpacked > $@
table: vendor/stamp
\tgenerate vendor/data -o $@
";

pub(crate) fn of(project: &Project) -> Vec<(String, String)> {
    let (top, library): (_, fn(&Library) -> _) = match project.dialect {
        Dialect::Makepp => (
            ("RootMakeppfile".into(), makepp_top(project)),
            makepp_library,
        ),
        Dialect::Gnu => (("Makefile".into(), gnu_top(project)), gnu_library),
    };
    project.libraries.iter().map(library).chain([top]).collect()
}

impl Library {
    fn name(&self) -> String {
        self.dir.replace('/', "_")
    }

    fn way_up(&self) -> String {
        "../".repeat(self.dir.split('/').count())
    }

    fn compile(&self, way_up: &str) -> String {
        let depfiles = if self.depfiles { " -MMD -MP" } else { "" };
        format!(
            "gcc {} $(COMMON) {}{depfiles} -c $< -o $@",
            self.flags,
            include_flags(way_up)
        )
    }
}

fn include_flags(way_up: &str) -> String {
    format!("-I{way_up}override -I{way_up}include -I{way_up}gen")
}

fn link(project: &Project) -> String {
    let flags = project
        .libraries
        .iter()
        .map(|library| format!(" -L{} -l{}", library.dir, library.name()));
    format!("\tgcc main.o{} -o $@\n", flags.collect::<String>())
}

/// Nothing lists the libraries or the generated header: scanning must find them and have them built.
fn makepp_top(project: &Project) -> String {
    let (includes, link) = (include_flags(""), link(project));
    format!(
        "$(phony all): app table\n\
         app: main.o\n{link}\
         main.o: main.c\n\tgcc $(COMMON) {includes} -c $(input) -o $(output)\n\
         {GENERATORS}"
    )
}

fn makepp_library(library: &Library) -> (String, String) {
    let members = if library.other_style {
        "*.o"
    } else {
        "$(patsubst %.c,%.o,$(wildcard *.c))"
    };
    let option = if library.depfiles {
        " : include %.d"
    } else {
        ""
    };
    let (name, compile) = (library.name(), library.compile(&library.way_up()));
    let text = format!(
        "%.o: %.c{option}\n\t{compile}\nlib{name}.a: {members}\n\tar rc $(output) $(inputs)\n"
    );
    (format!("{}/Makeppfile", library.dir), text)
}

fn gnu_top(project: &Project) -> String {
    let mut text = format!(
        ".PHONY: all FORCE\nall: app table\napp: main.o\n{}",
        link(project)
    );
    text += &format!(
        "main.o: main.c | gen/config.h\n\tgcc $(COMMON) {} -c $< -o $@\n",
        include_flags("")
    );
    for library in &project.libraries {
        let (dir, archive) = (
            &library.dir,
            format!("{}/lib{}.a", library.dir, library.name()),
        );
        text += &format!("app: {archive}\n");
        text += &if library.other_style {
            format!("{archive}: FORCE | gen/config.h\n\t$(MAKE) -C {dir}\n")
        } else {
            format!("include {dir}/part.mk\n")
        };
    }
    text + GENERATORS
}

fn gnu_library(library: &Library) -> (String, String) {
    let (file, prefix, way_up, first) = if library.other_style {
        ("Makefile", String::new(), library.way_up(), "")
    } else {
        (
            "part.mk",
            format!("{}/", library.dir),
            String::new(),
            " | gen/config.h",
        )
    };
    let (name, compile) = (library.name(), library.compile(&way_up));
    let text = format!(
        "{name} := $(patsubst %.c,%.o,$(wildcard {prefix}*.c))\n\
         {prefix}lib{name}.a: $({name})\n\tar rc $@ $^\n\
         $({name}): %.o: %.c{first}\n\t{compile}\n\
         -include $({name}:.o=.d)\n"
    );
    (format!("{}/{file}", library.dir), text)
}
