//! The programs that a case's script and actions may call. `tests/README.md` says what each does.

use std::path::Path;

/// Gives up after about half of the case's time limit, so that a failure names the condition.
const AWAIT: &str = r#"tries=1200
until "$@"; do
    [ $((tries -= 1)) -gt 0 ] || { echo "waited in vain for: $*" >&2; exit 1; }
    sleep 0.05
done"#;

/// Each helper's name, and its body as a script for `sh`.
pub(super) fn helpers(tool: &Path, home: &Path) -> Vec<(&'static str, String)> {
    let tool = quoted(tool);
    let [log, notes, before, after, script_pid] =
        ["log", "notes", "clock-before", "clock-after", "script-pid"]
            .map(|name| quoted(&home.join(name)));
    vec![
        (
            "mk",
            format!(r#"{tool} "$@" >{log} 2>&1 </dev/null || echo failed"#),
        ),
        (
            "said",
            format!(
                r#"if grep -qE -- "$1" {log}; then echo "said $1"; else echo "did not say $1"; fi"#
            ),
        ),
        ("lines", format!(r#"grep -E -- "$1" {log}; true"#)),
        ("note", format!(r#"echo "$*" >>{notes}"#)),
        (
            "ran",
            format!("touch {notes}; echo ran: $(sort {notes}); : >{notes}"),
        ),
        (
            "order",
            format!("touch {notes}; echo order: $(cat {notes}); : >{notes}"),
        ),
        // The reference programs need a pause for their clock; mkpp must not.
        ("tick", "true".to_string()),
        ("await", AWAIT.to_string()),
        // Files are dated by a clock that moves in steps, so only a file can show that it has moved.
        (
            "later",
            format!(
                r#"touch {before}; await bash -c 'touch "$1"; test "$1" -nt "$0"' {before} {after}"#
            ),
        ),
        // It ends with the script, so that a failed case leaves no process behind.
        (
            "hang",
            format!(r#"exec tail --pid="$(cat {script_pid})" -f /dev/null"#),
        ),
    ]
}

fn quoted(path: &Path) -> String {
    format!("'{}'", path.display().to_string().replace('\'', r"'\''"))
}
