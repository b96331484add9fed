package Mkpp::Stash;

# A package's symbols, and what mkpp knows of them.

use strict;
use warnings;
no strict 'refs';    ## no critic (ProhibitNoStrict) -- symbols are looked up by name here

my %stashes;

sub of {
    my ($class, $package) = @_;
    return $stashes{$package} //= bless { package => $package, scalars => {}, subs => {} }, $class;
}

sub set {
    my ($self, $name, $value) = @_;

    # The first kind of name would land in another package, and the second is Perl's.
    return if $name =~ /::|'/ || $name eq 'makefile';

    # A scalar that Perl code has made read-only keeps its value.
    local $@ = '';
    $self->{scalars}{$name} = $value if eval { ${"$self->{package}::$name"} = $value; 1 };
    return;
}

# Binds a name to something of the library's, which is then not reported as new.
sub provide {
    my ($self, $name, $reference) = @_;
    *{"$self->{package}::$name"} = $reference;
    $self->{subs}{$name} = $reference if ref $reference eq 'CODE';
    return;
}

sub code {
    my ($self, $name) = @_;
    return defined &{"$self->{package}::$name"} ? \&{"$self->{package}::$name"} : undef;
}

# Each change as a name and a value, or a name alone for undef.
sub changed_scalars {
    my ($self) = @_;
    my ($symbols, $known) = (\%{"$self->{package}::"}, $self->{scalars});
    my @changes;
    for my $name (keys %$symbols) {
        my $glob = \$symbols->{$name};
        next if ref $glob ne 'GLOB';
        my $value = ${*$glob};
        my $old   = $known->{$name};
        next if defined $value ? ref $value || (defined $old && $value eq $old) : !defined $old;

        # `use English` makes aliases of Perl's own variables.
        next if $INC{'English.pm'} && \${*$glob} == \${"English::$name"};
        $known->{$name} = $value;
        push @changes, [$name, $value // ()];
    }
    @changes = sort { $a->[0] cmp $b->[0] } @changes;
    return @changes;
}

sub new_subs {
    my ($self) = @_;
    my ($package, $known) = @$self{qw(package subs)};
    my @names = grep { /^[cfps]_/ && defined &{"${package}::$_"} && \&{"${package}::$_"} != ($known->{$_} // 0) }
      keys %{"${package}::"};
    $known->{$_} = $self->code($_) for @names;
    @names = sort @names;
    return @names;
}

1;
