//! The grammar of rules, recipes and the options that steer them.
//!
//! Names are few, so that statements which know nothing of each other meet often.

#[rustfmt::skip]
pub(crate) fn choices(name: &str) -> Option<&'static [&'static str]> {
    Some(match name {
        "plain" => &["a", "b", "c", "d"],
        "stem" => &["x", "x", "x", "y", "sub/x"],
        "suffix" => &[".src", ".mid", ".obj"],
        "file" => &["«plain»", "«plain»", "«stem»«suffix»", "«stem».obj"],
        "files" => &["«file»", "«file»", "«file» «file»", "«file» «file» «file»"],
        "needs" => &["", "«files»", "«files»", "«files»", "«files» | «file»", "| «files»", "./«file»"],
        "show" => &["$(info $@ <$< ^$^ ?$? +$+ |$| *$*)", "$(info $@ $^)", "$(info $@ $(«var»))"],
        "command" => &[
            "touch $@", "touch $@", "touch $@", "@touch $@", "@touch $@", "@:", "", "@echo $@",
            "‹touch $@ a¦touch $@ all¦touch $@¦touch $@›",
            "‹false¦-false¦@exit 3¦touch $@; false›", "‹+¦+@¦-¦@-¦ @ ›touch $@",
        ],
        "recipe" => &[
            " ; «show»«command»", " ; «show»«command»", "\n\t«show»\n\t«command»",
            "\n\t«command»\n\t«show»«command»",
        ],
        "maybe-recipe" => &["", "«recipe»", "«recipe»"],
        "explicit" => &[
            "a: ‹b¦b c¦c d¦d b¦x.obj b›«recipe»", "b: ‹c¦d¦c d¦x.obj¦| c›«recipe»", "c: ‹d¦x.obj¦y.obj¦›«recipe»",
            "d:«recipe»", "«file»: «needs»«maybe-recipe»", "«file»: «needs»«maybe-recipe»",
            "«file» «file»: «needs»«maybe-recipe»",
        ],
        "several" => &[
            "e:: «needs»«maybe-recipe»\ne:: «needs»«recipe»\n«plain»: e",
            "e:: «needs»«recipe»\nall: e",
            "f g &: «needs» ; $(info $@ $^)‹touch f g¦touch $@¦@:›\n«plain»: ‹f¦g¦f g¦g f›",
            "h i &:: «needs» ; $(info $@ $^)touch h i\nall: ‹h¦i¦h i¦i h›",
        ],
        "static" => &[
            "x.obj y.obj: %.obj: ‹%.src¦%.mid¦%.src «file»¦| %.src¦%.mid %.src›«maybe-recipe»",
            "«file» x.mid: ‹%.mid¦x%¦%¦x.mid%›: ‹%¦%.src¦«file»¦›«maybe-recipe»",
        ],
        "pattern" => &[
            "%.obj: %.mid«recipe»", "%.mid: %.src«recipe»", "%.obj: %.mid«recipe»\n%.mid: %.src«recipe»",
            "%.obj: %.src ‹«file»¦| «file»¦%.mid¦| %.mid¦›«maybe-recipe»", "%.obj:: %.‹src¦mid›«recipe»",
            "‹x%¦sub/%.obj›: ‹%.src¦«plain»›«maybe-recipe»", "‹%.mid¦%.src›: ‹%.src¦«plain»¦›«maybe-recipe»",
            "%.obj %.mid: %.src ; $(info $@ $^ $*)touch $*.obj $*.mid",
            ".SUFFIXES:\n.SUFFIXES: .src .mid .obj .one\n‹.src.obj¦.mid.obj¦.src.mid¦.one›:‹¦¦¦ d›«recipe»",
        ],
        "special" => &[
            ".PHONY: «files»", ".PHONY: all", ".PRECIOUS: ‹«files»¦%.mid›", ".INTERMEDIATE: «files»",
            ".SECONDARY: «files»", ".SECONDARY:", ".DELETE_ON_ERROR:", ".IGNORE: ‹«file»¦›",
            ".SILENT: ‹«file»¦›", ".DEFAULT:«recipe»", ".SUFFIXES:", ".ONESHELL:", ".POSIX:",
            ".NOTPARALLEL:", ".DEFAULT_GOAL := ‹«file»¦›", "b: .EXTRA_PREREQS = «files»\nb:", ".EXTRA_PREREQS = d",
            ".LOW_RESOLUTION_TIME: «file»",
        ],
        "search" => &[
            "VPATH = ‹far¦far:near¦near far¦far/›", "vpath ‹%.src¦%.obj¦%¦x%› ‹far¦near¦near:far›",
            "vpath‹ %.src¦›", "VPATH = far\nGPATH = far", "vpath lib% ‹far near¦near far›\n«plain»: -lq",
        ],
        "second" => &[
            ".SECONDEXPANSION:\n«file»: «late» ‹«late»¦›«maybe-recipe»",
            ".SECONDEXPANSION:\n%.obj: ‹$$*.src¦$$(@\\:.obj=.mid)¦$$(addsuffix .src,%)¦%.src› «late»«recipe»",
            ".SECONDEXPANSION:\nx.obj y.obj: %.obj: ‹$$*.src¦%.mid¦$$(firstword %.src)› «late»«maybe-recipe»",
        ],
        "late" => &["$$(if $$@,«file»)", "$$<", "$$^", "$$+", "$$|", "«file»", "| $$(firstword «file»)"],
        "include" => &[
            "‹include¦-include¦sinclude› ‹one.mk¦two.mk¦one.mk two.mk›",
            "‹include¦-include› one.mk\none.mk: ‹«plain»¦¦x.src› ; «remake»",
            "‹include¦-include› two.mk one.mk\none.mk two.mk: ‹«plain»¦› ; «remake»",
            "$(info read $(MAKE_RESTARTS) $(MAKEFILE_LIST))",
        ],
        // A second run fails, since one that changed the file each time would never end.
        "remake" => &[
            "$(if $(MAKE_RESTARTS),@:,echo '«var» += $@' >$@)", "$(if $(MAKE_RESTARTS),@:,touch $@)",
            "@echo not making $@", "false",
        ],
        "indirect" => &[
            "define canned\n«command»\n«command»\nendef\n«file»: «needs» ; ‹¦@¦-¦+›$(canned)",
            "define rule\n$1: «needs»\n\t$$(info $$@ $$^)touch $$@\nendef\n$(eval $(call rule,«file»))",
            "line = «file»: «files»\n$(line)«maybe-recipe»",
            ".RECIPEPREFIX = >\n«file»: «needs»\n>«show»«command»\n.RECIPEPREFIX =",
            "«file»: «needs»\nifdef «var»\n\t«command»\nelse\n\t«show»\nendif",
        ],
        "recursion" => &[
            "«plain»: ; ‹@¦¦-›$(MAKE) ‹-f sub.mk¦-C sub -f ../sub.mk¦-s -f sub.mk¦-f sub.mk «var»=down›",
        ],
        "rule" => &[
            "«explicit»", "«explicit»", "«explicit»", "«explicit»", "«explicit»", "«pattern»", "«pattern»",
            "«pattern»", "«special»", "«special»", "«static»", "«several»", "«search»", "«second»",
            "‹«include»¦«include»¦«recursion»›", "«specific»", "«indirect»",
        ],
        "flag" => &[
            "-k", "-k", "-k", "-n", "-n", "-q", "-t", "-i", "-s", "-B", "-r", "-R", "-e", "-w", "-S", "-L",
            "-W«file»", "-o«file»", "--trace", "--no-print-directory", "--warn-undefined-variables",
            "‹-j1¦-l9¦-Ifar¦-Otarget¦--no-silent¦-b¦-C.¦-fMakefile¦-EU=evaluated¦--eval=d:›",
        ],
        _ => return None,
    })
}
