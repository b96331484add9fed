//! The page: its data, and the code that shows it.

use super::story::Story;
use std::io;

pub(super) fn of(story: &Story) -> io::Result<String> {
    // JSON has these only inside strings. Written so, none can end the script or look like a link.
    let data = serde_json::to_string(story)?
        .replace('<', r"\u003c")
        .replace('>', r"\u003e")
        .replace("//", r"/\/");
    Ok(format!(
        include_str!("page.html"),
        style = include_str!("page.css"),
        data = data,
        script = concat!(
            include_str!("scripts/model.js"),
            include_str!("scripts/details.js"),
            include_str!("scripts/charts.js"),
            include_str!("scripts/tables.js"),
            include_str!("scripts/main.js"),
        ),
    ))
}
