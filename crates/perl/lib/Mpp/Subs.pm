package Mpp::Subs;

# The functions that every makefile's package starts with, and that `use Mpp::Subs` imports.

use strict;
use warnings;
use Mkpp::Argument;
use Mkpp::Bridge;
use Mkpp::Site;
use Mkpp::Stash;

our $rule;

my @AUTOMATIC = qw(changed_dependencies changed_inputs dependencies dependency foreach input inputs output outputs
  sorted_dependencies sorted_inputs stem target targets);
my @PREDEFINED = qw(AR ARFLAGS AS CC CFLAGS CURDIR CXX CXXFLAGS F77 FC LD LEX LIBTOOL MAKE MAKECMDGOALS MAKEINFO PERL
  PWD RM ROOT YACC);
my @STATEMENTS = qw(_include autoload build_cache build_check export global include load_makefile make no_implicit_load
  prebuild register_command_parser register_input_suffix register_parser repository runtime signature unexport vpath);
my %PARSERS = (
    c_compilation    => ['Gcc', 'new_no_gcc'],
    esql_compilation => ['Esql'],
    gcc_compilation  => ['Gcc'],
    swig             => ['Swig'],
    vcs_compilation  => ['Vcs'],
);

my %exports;

sub import { return export_to(scalar caller) }

sub export_to {
    my ($package) = @_;
    define_exports() if !%exports;
    my $stash = Mkpp::Stash->of($package);
    $stash->code($_) or $stash->provide($_, $exports{$_}) for keys %exports;
    return;
}

sub define_exports {
    my @functions = (@AUTOMATIC, split ' ', Mkpp::Bridge::ask('function_names'));
    my %made;
    for my $name (@PREDEFINED) {
        $made{"f_$name"} = sub { Mkpp::Bridge::ask(expand_variable => $name) };
    }
    for my $name (@functions) {
        $made{"f_$name"} = sub { call_function($name, @_) };
    }
    for my $name (@STATEMENTS) {
        $made{"s_$name"} = sub { Mkpp::Bridge::ask(statement => "$name " . ($_[0] // '')); return };
    }
    for my $name (keys %PARSERS) {
        $made{"p_$name"} = sub { new_parser($name, @_) };
    }
    Mkpp::Stash->of(__PACKAGE__)->provide($_, $made{$_}) for keys %made;
    %exports = (%made, map { ($_, __PACKAGE__->can($_)) } qw(arg args p_none p_shell p_skip_word run));
    return;
}

sub new_parser {
    my ($name, undef, $for_rule, $dir) = @_;
    my ($class, $constructor) = (@{ $PARSERS{$name} }, 'new');
    require Mkpp::Parse;
    return "Mpp::CommandParser::$class"->$constructor($for_rule // $rule, $dir);
}

sub call_function {
    my ($name, $text) = @_;
    return Mkpp::Bridge::ask(function => $name, $text // '') if !is_unexpanded($text);

    # Expanding the whole call keeps `if` and `foreach` lazy, but would come back to an override.
    my $visible = Mkpp::Stash->of(Mkpp::Site::current()->{package})->code("f_$name");
    return Mkpp::Bridge::ask(expand_text => "\$($name $$text)") if $visible && $visible == $exports{"f_$name"};
    return Mkpp::Bridge::ask(function    => $name, Mkpp::Bridge::ask(expand_text => $$text));
}

sub is_unexpanded { return ref $_[0] eq 'SCALAR' || ref $_[0] eq 'Mkpp::Argument' }

sub arg {
    my ($text, $makefile) = @_;
    return $text if !is_unexpanded($text);
    return $makefile ? $makefile->expand_text($$text) : $$text;
}

sub args {
    my ($text, $makefile, undef, $most, $least, $only_comma) = @_;
    $most ||= 2;
    $least //= $most == ~0 ? 0 : $most;
    my $unexpanded = is_unexpanded($text);
    $text = $unexpanded ? $$text : $text // '';
    my @parts = Mkpp::Argument::split_at_commas($text, $most);
    die 'a function got ', scalar @parts, " of its $least arguments in `$text'\n" if @parts < $least;
    return if !length $text;

    if (!$only_comma) {
        s/\s+\z//a for @parts[0 .. $#parts - 1];
        s/^\s+//a  for @parts[1 .. $#parts];
    }
    return map { $unexpanded && $makefile && /\$/ ? $makefile->expand_text($_) : $_ } @parts;
}

sub run {
    my @words = @_;
    require Mkpp::Script;
    return Mkpp::Script::run(@words);
}

sub p_none : prototype()      { return 0 }
sub p_skip_word : prototype() { return 1 }
sub p_shell : prototype()     { return 2 }

1;
