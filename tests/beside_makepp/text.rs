//! The grammar of assignments, lists and functions.
//!
//! A value refers only to variables earlier in the alphabet, since makepp hangs on a circle. `§` is
//! the probe's number, which keeps global names apart.

#[rustfmt::skip]
pub(crate) fn choices(name: &str) -> Option<&'static [&'static str]> {
    Some(match name {
        "word" => &["a", "b", "c", "x.c", "y.o", "d/e.c", "f-", "1", "2"],
        "words" => &["«word»", "«word»", "«word» «word»", "«word» «word»", "«word»  «word» «word»"],
        "before" => &["", "", "", "p", "d/", "I-", "k=", "p,", "«word» "],
        "after" => &["", "", "", ".o", "/q", "=1", ",z", " «word»", "$( 1 2)"],
        "ref-a" => &["$(A§)", "$(A§)", "${A§}", "$((A§))", "$( $(A§))", "$( ‹¦«words»¦«words»›)", "$(A§:.c=.o)", "$(A§:%=t%)"],
        "ref-b" => &["«ref-a»", "$(B§)", "$(B§)", "$( $(B§))", "$(patsubst %.c,%.h,$(B§))"],
        "ref" => &["«ref-b»", "$(C§)", "$(C§)", "$(C§)", "«call»", "«call»"],
        "list" => &["«word» «word»", "«ref-b»", "«ref-b» «word»", "‹p¦d/¦k=›«ref-b»"],
        "call" => &[
            "$(‹addprefix¦addsuffix› ‹p¦.s¦d/›,«list»)",
            "$(‹basename¦dir¦notdir¦suffix¦sort¦strip¦words¦firstword¦dir_noslash› «list»)",
            "$(‹filter¦filter-out¦filter_out› ‹%.c¦a b¦*.c¦d/%¦%›,«list»)",
            "$(patsubst ‹%.c¦%¦d/%›,‹%.o¦q%¦z›,«list»)", "$(subst ‹a¦.c¦/›,‹¦Q›,«list»)",
            "$(word ‹1¦2¦3¦-1›,«list»)", "$(wordlist ‹1¦2›,‹2¦3›,«list»)", "$(join «list»,«list»)",
            "$(if $(strip «ref-b»),«list»,«word»)", "$(foreach v,«list»,‹$(v)¦p$(v)¦$(v) $(v).o›)",
            "$(findstring ‹a¦.c›,«list»)", "$(‹or¦and› $(strip «ref-b»),«word»)",
            "$(origin ‹A¦B¦C›§)", "$(iftrue ‹0¦1¦$(strip $(A§))›,«word»,«word»)",
        ],
        "operator" => &["=", "=", ":=", ":=", "+=", "+=", "&=", "?="],
        "assignment" => &[
            "A§ «operator» «words»", "B§ «operator» «before»«ref-a»«after»", "B§ «operator» «words»",
            "C§ «operator» «before»«ref-b»«after»", "C§ «operator» «words»", "‹A¦B¦C›§ ‹=¦:=›",
        ],
        "modifier" => &["", "", "", "", "", "export ", "override ", "global "],
        "condition" => &[
            "‹ifdef¦ifndef› ‹A¦B¦C›§", "‹ifeq¦ifneq› ($(strip «ref-b»),‹¦a›)", "‹iftrue¦ifntrue› $(words «ref-b»)",
        ],
        "statement" => &[
            "«modifier»«assignment»", "«modifier»«assignment»", "«modifier»«assignment»", "«assignment»",
            "‹one¦two¦one two¦*e¦t*¦sub/one›: «assignment»", "‹one¦two›: «assignment»",
            "‹¦override ¦global ›ONCE§ ;= p$( «words»)\n‹¦ONCE§ += «word»\n›A§ «operator» $(ONCE§)",
            "«condition»\n«assignment»\n‹¦else\n«assignment»\n›endif",
            "«condition»\n‹and¦or› «condition»\n«assignment»\nendif",
            "define A§ ‹¦=¦:=¦+=¦?=›\n«word» «word»\n‹endef¦enddef›",
            "&echo read: «shown» -o >>$(LOG)", "‹export¦global› ‹A¦B¦C›§",
            "E§ = ‹¦«words»¦«words»›\nC§ := «before»$[E§]«early-after»",
        ],
        "early-after" => &["", ".o", "/q", "=1", ",z", "$[ 1 2]"],
        "shown" => &["«before»«ref»«after»", "«ref» : «before»«ref»«after»", "$(A§) : $(B§) : $(C§)"],
        "showing" => &[
            "$(phony all): one two sub/one\n\techo exported: $$A§ : $$B§ : $$C§ >>$(LOG)\n\
             one:\n\t&echo one: «shown» : $(A§) : $(B§) : $(C§) -o >>$(LOG)\n\t&touch one\n\
             $(phony two):\n\t&echo two: «shown» -o >>$(LOG)",
        ],
        "showing-below" => &["$(phony one):\n\t&echo sub/one: «shown» : $(A§) : $(B§) : $(C§) -o >>$(LOG)"],
        _ => return None,
    })
}
