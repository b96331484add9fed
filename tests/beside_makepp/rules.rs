//! The grammar of rules and wildcards.
//!
//! Names are few, so that statements which know nothing of each other meet often.

#[rustfmt::skip]
pub(crate) fn choices(name: &str) -> Option<&'static [&'static str]> {
    Some(match name {
        "stem" => &["x", "y", "z"],
        "source" => &["«stem».src", "«stem».src", "sub/«stem».src", "h", "*.src", "$( x y).src"],
        "wildcard" => &[
            "*.src", "*.mid", "*.obj", "*.obj", "?.obj", "[xy].mid", "**/*.src", "**/*.obj", "*/*.mid",
            "sub/*.obj", "x.*", "*.z", "x*",
        ],
        "need" => &["«source»", "«source»", "«wildcard»", "«wildcard»", "h"],
        "action" => &[
            "\n\t&echo made $(relative_to $(output),$(TOP)): «automatic» -o >>$(LOG)\n\t&touch $(outputs)",
        ],
        "automatic" => &["$(inputs)", "$(inputs)", "$(input) : $(outputs)", "$(sorted_inputs)", "$(input -1)", "$^"],
        "pattern" => &[
            "%.mid: %.src‹¦¦ h›«action» $(stem).mid", "%.obj: %.mid‹¦¦ h›«action»", "%.obj: %.src«action»",
            "%.mid: %.src«action»\n%.obj: %.mid«action»", "%.tab %.lst: %.src«action»",
            "%.obj.z: %.obj«action»", "%.mid: sub/%.src«action»",
            "$(basename $(foreach)).mid: $(foreach) : foreach ‹*.src¦x.src y.src›«action»",
            "$( x y).obj: %.obj: %.src«action»",
        ],
        "explicit" => &[
            "‹a¦b¦d e›: «source» «source»«action»", "‹a¦b›: «source»", "w.mid: h«action»", "w.src:«action»",
            "all: «wildcard»", "all: «wildcard» «wildcard»", "c:: «source»«action»\nall: c",
        ],
        "question" => &[
            "&echo asked: $(‹wildcard¦wildcard¦only_targets¦only_nontargets› «wildcard») -o >>$(LOG)",
            "&echo first: $(first_available «stem».obj «stem».mid h) -o >>$(LOG)",
        ],
        "rule" => &["«pattern»", "«pattern»", "«pattern»", "«explicit»", "«explicit»", "«question»"],
        "rule-below" => &["%.mid: %.src«action»", "%.obj: %.src«action»", "%.obj: ../%.src«action»", "w.src:«action»"],
        "goal" => &["$(phony all): «need» «need» ‹¦$(only_targets a b d e)›\n\t&echo all: $(inputs) -o >>$(LOG)"],
        _ => return None,
    })
}
