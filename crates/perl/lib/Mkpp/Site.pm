package Mkpp::Site;

# The makefile line that the running call comes from, with its directory and environment.

use strict;
use warnings;
use Mkpp::Channel;
use Mkpp::Stash;

our $current;

sub is_active { return defined $current }

sub current { return $current // die "no makefile is being read or built any more\n" }

sub new {
    my ($class, @fields) = @_;
    my %site;
    (@site{qw(number makefile dir file line in_rule capture has_environment)}, my @environment) = @fields;
    $site{package}     = "Mpp::makefile_$site{number}";
    $site{environment} = {@environment};
    return bless \%site, $class;
}

sub position { return "$_[0]{file}:$_[0]{line}" }

sub enter {
    my ($self) = @_;
    $self->{outer_environment} = {%ENV};
    set_environment($self->{environment}) if $self->{has_environment};
    $self->{known_environment} = {%ENV};
    chdir $self->{dir} or die "could not enter `$self->{dir}': $!\n";
    return;
}

sub leave {
    my ($self) = @_;
    set_environment($self->{outer_environment}) if $self->{outer_environment};
    return;
}

sub set_environment {
    my ($wanted) = @_;
    for my $name (differing($wanted, \%ENV)) {
        exists $wanted->{$name} ? ($ENV{$name} = $wanted->{$name}) : delete $ENV{$name};
    }
    return;
}

sub differing {
    my ($one, $other) = @_;
    return (grep({ !exists $other->{$_} || ($one->{$_} // '') ne ($other->{$_} // '') } keys %$one),
        grep { !exists $one->{$_} } keys %$other);
}

# Takes over the variables that mkpp has changed.
sub receive {
    my ($self, $scalars) = @_;
    my @fields = Mkpp::Channel::decode($scalars);
    while (my ($global, $name, $defined, $value) = splice @fields, 0, 4) {
        Mkpp::Stash->of($global ? 'Mpp::global' : $self->{package})->set($name, $defined ? $value : undef);
    }
    return;
}

# What Perl code has changed since mkpp was last told, as one field of a message.
sub changes {
    my ($self)  = @_;
    my $stash   = Mkpp::Stash->of($self->{package});
    my @changes = (
        map({ ['scalar', @$_] } $stash->changed_scalars),
        map({ ['global', @$_] } Mkpp::Stash->of('Mpp::global')->changed_scalars),
        map({ ['sub',    $_] } $stash->new_subs),
        map { ['environment', @$_] } $self->changed_environment
    );
    return Mkpp::Channel::encode(map { Mkpp::Channel::encode(@$_) } @changes);
}

# Outside a rule a change outlasts the call. mkpp keeps an action's changes for the rest of its rule.
sub changed_environment {
    my ($self) = @_;
    return if ($self->{in_rule} && !$self->{has_environment}) || !$self->{known_environment};
    my @names = sort { $a cmp $b } differing($self->{known_environment}, \%ENV);
    for my $copy ($self->{known_environment}, $self->{in_rule} ? () : $self->{outer_environment}) {
        exists $ENV{$_} ? ($copy->{$_} = $ENV{$_}) : delete $copy->{$_} for @names;
    }
    return map { [$_, $ENV{$_} // ()] } @names;
}

1;
