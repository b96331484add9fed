package Mkpp::Parse;

# Runs a makefile's own command parser.

use strict;
use warnings;
use Mkpp::Stash;
use Mpp::CommandParser;
use Mpp::File;
use Mpp::Rule;
use Mpp::Scanner;
use Mpp::Subs    ();
use Scalar::Util qw(blessed);

# What the constants p_none, p_skip_word and p_shell stand for.
my %PSEUDO_PARSERS = (0 => 'none', 1 => 'skip_word', 2 => 'shell');

sub parse {
    my ($site, $name, $dir, @words) = @_;
    my $rule = local $Mpp::Subs::rule = Mpp::Rule->new($site);
    my $line = join ' ', map { quote($_) } @words;
    $dir = relative_filename(file_info($dir), $rule->build_cwd);
    my $parser = factory($site, $name)->($line, $rule, $dir);
    my $delegate;
    if (ref $parser eq 'Mkpp::Delegate') {
        $delegate = $parser->{parser};
    }
    elsif (blessed $parser && $parser->isa('Mpp::CommandParser')) {
        $parser->parse_command(\@words, {}) // die "the parser $name could not scan `$line'\n";
    }
    elsif (defined $parser && !ref $parser) {
        $delegate = $PSEUDO_PARSERS{$parser};
    }
    return ($rule->findings, defined $delegate ? (delegate => $delegate) : ());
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
        load($class)                  if !$class->can('factory') && !$class->can('new');
        return $class->can('factory') if $class->can('factory');
        return sub { shift; return $class->new(@_) }
          if $class->isa('Mpp::CommandParser');
    }
    die "there is no parser `$name': neither a sub p_$name nor a class with a factory\n";
}

sub load {
    my ($class) = @_;
    my $file    = "$class.pm" =~ s{::}{/}gr;
    return eval { require $file } || $@ =~ /^Can't locate \Q$file/ || die $@;
}

1;
