package Mkpp::Streams;

# Remembers the standard handles, so that they can be redirected, or closed by careless code.

use strict;
use warnings;

my @STANDARD = ([\*STDIN, '<&'], [\*STDOUT, '>&'], [\*STDERR, '>&']);

# Perl flushes every handle before an exec, even a failing one. Nothing else reaches them all.
sub flush_all {
    no warnings 'exec';
    local $! = 0;
    exec {''} '' or return;
}

sub scratch_file {
    open my $file, '+>:raw', undef or die "could not create a temporary file: $!\n";
    return $file;
}

sub duplicate {
    my ($handle, $mode) = @_;
    no warnings qw(closed unopened);
    open my $copy, $mode, $handle or return;
    return $copy;
}

sub save {
    my ($class) = @_;
    my @copies = map { scalar duplicate(@$_) } @STANDARD;
    return bless { copies => \@copies, selected => select STDOUT }, $class;    ## no critic (ProhibitOneArgSelect)
}

sub read_from {
    my (undef, $handle) = @_;

    # Closing drops what the old input had buffered.
    close STDIN;
    open STDIN, '<&', $handle or die "could not redirect the input: $!\n";
    return;
}

sub write_to {
    my (undef, $handle) = @_;
    open STDOUT, '>&', $handle or die "could not redirect the output: $!\n";
    return;
}

sub capture {
    my ($self) = @_;
    $self->{captured} = { stdout => scratch_file(), stderr => scratch_file() };
    $self->write_to($self->{captured}{stdout});
    open STDERR, '>&', $self->{captured}{stderr} or die "could not redirect the errors: $!\n";
    return;
}

sub identity {
    my ($handle) = @_;
    return $handle && defined fileno $handle ? join ' ', (stat $handle)[0, 1] : '';
}

sub restore {
    my ($self) = @_;

    # An input that is still the same keeps what it has read ahead.
    my $same_input = identity(\*STDIN) eq identity($self->{copies}[0]);
    close STDIN if !$same_input;
    for my $index (grep { $self->{copies}[$_] } ($same_input ? () : 0), 1, 2) {
        my ($handle, $mode) = @{ $STANDARD[$index] };
        open $handle, $mode, $self->{copies}[$index] or CORE::exit 1;
    }
    select $self->{selected};    ## no critic (ProhibitOneArgSelect)
    return;
}

# The name and content of each captured stream.
sub captured {
    my ($self) = @_;
    my %files = %{ $self->{captured} // {} };
    local $/ = undef;
    seek $_, 0, 0 for values %files;
    return map { ($_, readline($files{$_}) // '') } keys %files;
}

1;
