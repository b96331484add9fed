package Mkpp::Calls;

# The kinds of call that mkpp makes. Each gives the tagged fields of an outcome.

use strict;
use warnings;
use Mkpp::Argument;
use Mkpp::Channel;
use Mkpp::Code;
use Mkpp::Stash;
use Mpp::Cmds;
use Mpp::Makefile;
use Mpp::Rule;
use Mpp::Subs ();

my %KINDS = (
    command   => \&command,
    eval      => sub { value(Mkpp::Code::evaluate($_[1])) },
    function  => \&function,
    hash      => \&hash,
    invoke    => \&invoke,
    map       => \&map_words,
    parse     => sub { require Mkpp::Parse; Mkpp::Parse::outcome(@_) },
    statement => \&statement,
);

sub perform {
    my ($site, $kind, @arguments) = @_;
    Mpp::Makefile->of($site)->furnish_package;
    local $Mpp::Subs::rule = $site->{in_rule} ? Mpp::Rule->new($site) : undef;
    return $KINDS{$kind}->($site, @arguments);
}

sub value {
    my @values = @_;
    my $text   = join ' ', map { Mkpp::Channel::bytes($_) } @values;
    return (value => $text, truth => @values > 1 || $values[0] ? 1 : 0);
}

sub map_words {
    my (undef, $code, @words) = @_;
    my $rewrite = Mkpp::Code::compile($code);
    $rewrite->() for @words;
    return value(grep { length } @words);
}

sub hash {
    my (undef, $code) = @_;
    my $hash = Mkpp::Code::hash($code);
    return map { (pair => $_, scalar(ref $hash->{$_} eq 'CODE' ? $hash->{$_}->() : $hash->{$_})) } sort keys %$hash;
}

# The function takes rows of fields, and gives such rows.
sub invoke {
    my ($site, $function, @rows) = @_;
    my ($module, $name) = $function =~ /(.+)::(.+)/;
    my $file = "$module.pm" =~ s{::}{/}gr;
    require $file;
    my @found = $module->can($name)->($site, map { [Mkpp::Channel::decode($_)] } @rows);
    return (value => Mkpp::Channel::encode(map { Mkpp::Channel::encode(@$_) } @found));
}

sub find {
    my ($package, $name) = @_;
    return Mkpp::Stash->of($package)->code($name =~ tr/-/_/r =~ s/\./_dot_/gr);
}

sub function {
    my ($site, $name, $text) = @_;
    my $code = find($site->{package}, "f_$name") // die "there is no sub f_$name\n";
    return value(
        scalar $code->(length $text ? Mkpp::Argument->new($text) : '', Mpp::Makefile->of($site), $site->position));
}

sub statement {
    my ($site, $name, $text) = @_;
    my $code = find($site->{package}, "s_$name") // die "there is no sub s_$name\n";
    $code->($text, Mpp::Makefile->of($site), $site->position, {});
    return;
}

sub command {
    my ($site, $name, @words) = @_;
    die "a command name must follow the &\n" if !length $name;
    local $Mpp::Cmds::name = $name;
    my $code = find($site->{package}, "c_$name") // find('Mpp::Cmds', "c_$name");
    $code ? $code->(@words) : Mpp::Subs::run($name, @words);
    return;
}

1;
