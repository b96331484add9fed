//! The grammar of variables, functions, conditionals and the ways to write a line.

#[rustfmt::skip]
pub(crate) fn choices(name: &str) -> Option<&'static [&'static str]> {
    Some(match name {
        "var" => &["U", "V", "V", "W"],
        "word" => &[
            "p", "q", "p.c", "q.o", "s/p.c", "s.d/q", "/", ".", "%", "%.c", "p%", "\\%", "1", "2", "0", "$$",
            "‹p\\q¦\\\\¦(p)¦{q}¦=¦p:q¦../p¦$(E)¦'›",
        ],
        "gap" => &["", "", "", " ", "  ", "\t", " \\\n  "],
        "words" => &["", "«word»", "«word»", "«word» «word»", "«gap»«word» «gap»«word» «word»«gap»"],
        "reference" => &[
            "$(«var»)", "${«var»}", "$«var»", "$(«var»:‹.c¦%.c¦p¦¦%›=‹.o¦%.o¦¦[%]›)", "$($(«var»))",
            "$(‹origin¦flavor¦value› ‹«var»¦«var»¦CC¦@¦@D¦MAKE¦SHELL¦MAKEFLAGS¦CURDIR¦MAKELEVEL›)",
        ],
        "argument" => &["«words»", "«words»", "«words»", "«reference»", "«gap»«call»«gap»"],
        "call" => &[
            "$(‹strip¦sort¦words¦firstword¦lastword¦dir¦notdir¦suffix¦basename¦abspath› «argument»)",
            "$(‹findstring¦filter¦filter-out¦addprefix¦addsuffix¦join› «argument»,«argument»)",
            "$(‹subst¦patsubst› «word»,«words»,«argument»)",
            "${‹subst¦patsubst› «words»,«word»,«argument»}",
            "$(word ‹1¦2¦ 3 ¦1¦2¦«word»›,«argument»)",
            "$(wordlist ‹1¦2¦3¦1¦«word»›,‹0¦1¦2¦ 9¦2¦«word»›,«argument»)",
            "$(if «argument»,«argument»‹,«argument»¦›)",
            "$(‹or¦and› «argument»,«argument»‹,«argument»¦›)",
            "$(foreach ‹i¦«var»¦ i ›,«argument»,‹[$i]¦«argument»¦$(«var»)›)",
            "$(call ‹F¦F¦ F ¦words¦subst¦if¦none›‹¦,«argument»¦,«argument»,«words»,«words»›)",
            "$(wildcard ‹*.src¦x.*¦*/x.src¦[a-c]¦a b¦sub/¦*/¦./?¦far/../a›)",
        ],
        "value" => &["«words»", "«words»", "«word» «reference»", "«call»"],
        "operator" => &["=", "=", ":=", "::=", "+=", "+=", "?="],
        "modifier" => &["", "", "", "", "", "override ", "export ", "private ", "override export "],
        "assignment" => &["«modifier»«var»«gap»«operator»«gap»«value»"],
        "owners" => &["all", "a", "«file»", "‹all¦a› «file»", "‹%¦%.obj¦x%¦a%¦%l›", "‹%¦a%¦%l›"],
        "specific" => &[
            "«owners»: «modifier»«var»«gap»‹=¦=¦:=¦::=¦+=¦+=›«gap»«value»",
            "«owners»: «modifier»«var» ‹=¦:=¦+=› «value»",
            "«owners»: «modifier»«var» ?= «value»",
        ],
        "print" => &[
            "$(info [«call»])", "$(info [«call»])", "$(info [«reference»])", "$(warning «reference»)",
            "$(info $(origin «var») $(flavor «var») [$(value «var»)])",
        ],
        "test" => &[
            "‹ifeq¦ifneq› («argument»,«argument»)", "‹ifeq¦ifneq› \"«reference»\" '«word»'",
            "‹ifdef¦ifndef› «var»", "ifdef ‹$(firstword $(«var»))¦CC¦›",
        ],
        "simple" => &["«assignment»", "«print»"],
        "statement" => &[
            "«assignment»", "«assignment»", "«assignment»", "«assignment»‹ # note¦\\# more¦#›",
            "«specific»", "«specific»", "«print»", "«print»", "«print»",
            "«modifier»define «var»‹¦ «operator»›\n«value»‹¦\n«words»›\nendef",
            "‹undefine¦override undefine¦export¦unexport› «var»",
            "‹export¦unexport¦.EXPORT_ALL_VARIABLES:›",
            "F = ‹$0:$1:$2¦$(words $1)$3¦$(call G,$2)\nG = [$1|$2]›",
            "«test»\n«simple»\n‹¦else\n«simple»\n¦else «test»\n«simple»\n›endif",
            "$(eval «var» «operator» «words»)",
            "‹¦override ›Z ‹:=¦+=› p\nZ «operator» $(info expanded)\nunexport Z",
            "«var» != ‹echo p¦printf 'p\\n\\nq\\n\\n'¦exit 2›\n$(info $(.SHELLSTATUS))",
            "‹a¦all›: ; @echo \"$@ [$$U] [$$V] [$$W]\"",
            "‹MAKEFLAGS¦GNUMAKEFLAGS› += ‹-k¦-s¦-r¦-rR¦-R¦-i¦--no-print-directory¦-n¦«var»=flag›",
            "‹$(info $(MAKEFLAGS)|$(MFLAGS))¦b: ; $(info $(MAKEFLAGS)|$(MFLAGS))›",
            "«oddity»",
        ],
        "piece" => &[
            "a", "b", "V", " ", " ", ":", ":", "=", ";", "#", "\\", "%", "|", "$(E)", "$(COLON)", "$(SEMI)",
            "$(EQUALS)", "$V", "(", ")", "&", "+", "\\\n",
        ],
        "keyword" => &[
            "ifeq", "ifdef", "else", "endif", "endef", "export", "override", "private",
            "undefine", "vpath", "-include", "unexport",
        ],
        "oddity" => &[
            "«piece»«piece»«piece»«piece»", "a«piece»«piece»«piece»«piece»«piece» ; @echo '$@ $^'",
            "«keyword» «piece»«piece»«piece»", "define ‹a b¦V = p¦V #¦a:b¦$(E)¦V +=›\nendef‹¦ a›", "«keyword»‹¦ «keyword»¦ V¦: ; @echo $@¦ = p›",
            "$(info $(«piece»«piece»«piece»))", "$(info $(subst «piece»,«piece»«piece»,a«piece»b))",
            "ifeq ‹(a,a)¦(a,a¦\"a\" \"a\"¦(a)¦'a'›‹¦ a¦ #¦ (›\nendif‹¦ a›",
        ],
        "setting" => &["«var»‹=¦:=¦+=›‹typed¦p q¦$$¦$(CC)¦›"],
        _ => return None,
    })
}
