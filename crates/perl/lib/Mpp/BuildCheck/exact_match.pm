package Mpp::BuildCheck::exact_match;

# The default build check, for others to inherit from.

use strict;
use warnings;
use parent 'Mpp::BuildCheck';
use Mkpp::Check;

our $exact_match = bless [], __PACKAGE__;

sub compares { return 1 }

# It heeds the command and the dependencies that it is given, so a subclass can leave some out.
sub build_check {
    my ($self, undef, $dependencies, $command) = @_;
    my $facts = Mkpp::Check::facts();
    return 1 if !$facts->{has_record} || $facts->{environment};
    return 1 if $self->compares('command')      && $command ne $facts->{command};
    return 1 if $self->compares('architecture') && $facts->{architecture};
    return 0 if !$self->compares('files');
    return 1 if $facts->{output} || grep { $_ eq 'removed' } values %{ $facts->{states} };
    return (grep { ($facts->{states}{$_} // 'added') ne 'same' } @$dependencies) ? 1 : 0;
}

1;
