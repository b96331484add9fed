//! Custom parsers and scanners.

use std::path::Path;

use super::{Makefile, text, words};
use crate::{Call, Outcome};

const CLASSES: &str = r#"
package Uses;
use Mpp::Scanner;
our @ISA = 'Mpp::Scanner';
sub xscan_file {
    my ($self, $parser, $tag, $file, $conditional, $handle) = @_;
    while (<$handle>) { $self->include($parser, 'use', $1, $file) if /use (\w+)/ }
    1;
}
package Mpp::CommandParser::Mine;
use Mpp::CommandParser;
our @ISA = 'Mpp::CommandParser';
sub factory { shift; __PACKAGE__->new(@_) }
sub xparse_command {
    my ($self, $words) = @_;
    my $scanner = Uses->new($self->rule, $self->dir);
    $scanner->add_include_dir('use', $_) for undef, '../inc';
    $scanner->add_include_suffix('use', '.x');
    $self->add_target('out');
    $self->add_env_dependency('MODE');
    $scanner->scan_file($self, 'use', $words->[1]);
}
"#;

fn parse(makefile: &mut Makefile, parser: &str) -> Outcome {
    makefile.quiet(Call::Parse {
        parser: parser.as_bytes(),
        words: &words("tool  a.x  b c"),
        dir: Path::new("src"),
    })
}

#[test]
fn a_scanner_follows_and_builds_includes() {
    let mut makefile: Makefile = Makefile::with(&[
        ("src/a.x", "use generated\n"),
        ("inc/c.x", "use generated\n"),
    ]);
    makefile.eval(CLASSES);
    let outcome: Outcome = parse(&mut makefile, "Mine");
    let root: String = format!("{}/", makefile.site.dir.display());
    let names = |paths: &[Vec<u8>]| text(&paths.join(&b' ')).replace(&root, "");
    assert_eq!(
        names(&outcome.inputs),
        "src/a.x src/generated.x inc/generated.x inc/c.x"
    );
    assert_eq!(names(&outcome.outputs), "src/out");
    assert_eq!(
        (outcome.pairs, outcome.delegate),
        (vec![(b"MODE".to_vec(), Vec::new())], None)
    );
}

#[test]
fn a_function_may_hand_over_to_a_built_in_parser() {
    let mut makefile: Makefile = Makefile::new();
    makefile.eval(
        r#"sub p_a_b { $got = "$_[0] in $_[2]"; p_skip_word } sub p_c { &p_gcc_compilation } sub p_d { \1 }"#,
    );
    assert_eq!(parse(&mut makefile, "a-b").delegate.unwrap(), b"skip_word");
    assert_eq!(makefile.variables["got"], "tool a.x 'b c' in src");
    assert_eq!(
        parse(&mut makefile, "c").delegate.unwrap(),
        b"gcc_compilation"
    );
    assert_eq!(parse(&mut makefile, "d"), Outcome::default());
    let unknown = makefile.call(Call::Parse {
        parser: b"e",
        words: &[],
        dir: Path::new("."),
    });
    assert!(unknown.unwrap_err().to_string().contains("no parser `e'"));
}
