package Mkpp::Parse;

# Runs a makefile's own command parser.

use strict;
use warnings;
use Mkpp::Classes;
use Mkpp::Stash;
use Mpp::CommandParser;
use Mpp::CommandParser::Esql;
use Mpp::CommandParser::Gcc;
use Mpp::CommandParser::Swig;
use Mpp::CommandParser::Vcs;
use Mpp::File;
use Mpp::Rule;
use Mpp::Subs    ();
use Scalar::Util qw(blessed);

# What the constants p_none, p_skip_word and p_shell stand for.
my %PSEUDO_PARSERS = (0 => 'none', 1 => 'skip_word', 2 => 'shell');

# Gives a row for each thing that the parser finds.
sub findings {
    my ($site, $row, $words, $environment, $suffixes) = @_;
    my ($name, $dir, $is_smart) = @$row;
    my $rule = local $Mpp::Subs::rule = Mpp::Rule->new($site);
    @$rule{qw(is_smart input_suffixes)} = ($is_smart, $suffixes);
    my $line   = join ' ', map { quote($_) } @$words;
    my $parser = factory($site, $name)->($line, $rule, relative_filename(file_info($dir), $rule->build_cwd));
    if (blessed $parser && $parser->isa('Mpp::CommandParser')) {
        my %environment = map { split /=/, $_, 2 } @$environment;
        $parser->parse_command($line, \%environment) // die "the parser $name could not scan `$line'\n";
    }
    elsif (defined $parser && !ref $parser && $PSEUDO_PARSERS{$parser}) {
        $rule->hand_on($PSEUDO_PARSERS{$parser}, @$words);
    }
    return $rule->findings;
}

# The same as the fields of an outcome, which names a built-in parser without its words.
sub outcome {
    my ($site, $name, $dir, @words) = @_;
    my @found = grep { $_->[0] ne 'signature' } findings($site, [$name, $dir], \@words, [], []);
    return map { $_->[0] eq 'delegate' ? @$_[0, 1] : @$_ } @found;
}

sub quote {
    my ($word) = @_;
    return $word =~ m{^[-\w+=:,./@%]+\z} ? $word : "'" . $word =~ s/'/'\\''/gr . "'";
}

sub factory {
    my ($site, $name) = @_;
    $name =~ tr/-/_/;
    my $function = Mkpp::Stash->of($site->{package})->code("p_$name");
    return $function if $function;
    my @classes = $name =~ /^\w+(?:::\w+)*\z/ ? ("Mpp::CommandParser::$name", $name) : ();
    for my $class (@classes) {
        Mkpp::Classes::load($class) if !$class->can('factory') && !$class->can('new');

        # The factory that a built-in class has would make that class, not this one.
        my $factory = $class->can('factory');
        return $factory if $factory && (Mkpp::Stash->of($class)->code('factory') || !is_built_in($factory));
        return sub { shift; return $class->new(@_) }
          if $class->isa('Mpp::CommandParser');
    }
    die "there is no parser `$name': neither a sub p_$name nor a class with a factory\n";
}

sub is_built_in {
    my ($factory) = @_;
    return grep { $factory == "Mpp::CommandParser::$_"->can('factory') } qw(Esql Gcc Swig Vcs);
}

1;
