//! Every option, under the headings of `--help`.

mod deciding;
mod limiting;
mod makefiles;
mod output;
mod running;
mod setters;
mod sharing;
mod tools;

use super::row::Row;

pub(super) struct Section {
    pub(super) heading: &'static str,
    pub(super) rows: &'static [Row],
}

pub(super) static SECTIONS: [Section; 7] = [
    Section {
        heading: "Asking, cleaning and installing",
        rows: tools::ROWS,
    },
    Section {
        heading: "Running actions",
        rows: running::ROWS,
    },
    Section {
        heading: "Reading makefiles",
        rows: makefiles::ROWS,
    },
    Section {
        heading: "Deciding what to rebuild",
        rows: deciding::ROWS,
    },
    Section {
        heading: "Following a build",
        rows: output::ROWS,
    },
    Section {
        heading: "Keeping to a part of the tree",
        rows: limiting::ROWS,
    },
    Section {
        heading: "Repositories, caches and remote execution",
        rows: sharing::ROWS,
    },
];

pub(crate) fn rows() -> impl Iterator<Item = &'static Row> + Clone {
    SECTIONS.iter().flat_map(|section| section.rows)
}
