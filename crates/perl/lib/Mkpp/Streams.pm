package Mkpp::Streams;

# Remembers the standard handles, so that they can be redirected, or closed by careless code.

use strict;
use warnings;

my @STANDARD = ([\*STDIN, '<&'], [\*STDOUT, '>&'], [\*STDERR, '>&']);

# mkpp's own two streams, and the files that the next capture is to use.
my (@original, $lent);

sub remember_original {
    @original = map { scalar duplicate(@$_) } @STANDARD[1, 2];
    return;
}

# A fork may be made while the output goes elsewhere.
sub return_to_original {
    open STDOUT, '>&', $original[0] or die "could not restore the output: $!\n" if $original[0];
    open STDERR, '>&', $original[1] or die "could not restore the errors: $!\n" if $original[1];
    return;
}

# Gives what stands for the outermost capture of a later fork, for when that does not live to tell.
sub lend_files {
    $lent = { stdout => scratch_file(), stderr => scratch_file() };
    return bless { captured => $lent }, __PACKAGE__;
}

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
    my @copies  = map { scalar duplicate(@$_) } @STANDARD;
    my $chosen  = select STDOUT;                             ## no critic (ProhibitOneArgSelect)
    return bless { copies => \@copies, selected => $chosen, is_unbuffered => $| }, $class;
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
    set_unbuffered(0);
    return;
}

sub set_unbuffered {
    my $chosen = select STDOUT;    ## no critic (ProhibitOneArgSelect)
    $| = $_[0];                    ## no critic (RequireLocalizedPunctuationVars)
    select $chosen;                ## no critic (ProhibitOneArgSelect)
    return;
}

sub capture {
    my ($self, $is_outermost) = @_;
    $self->{captured} = $is_outermost && $lent || { stdout => scratch_file(), stderr => scratch_file() };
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
    set_unbuffered($self->{is_unbuffered});
    select $self->{selected};    ## no critic (ProhibitOneArgSelect)
    return;
}

# The name and content of each captured stream, whose file is then empty again.
sub captured {
    my ($self) = @_;
    my %files = %{ $self->{captured} // {} };
    return map { ($_, drain($files{$_})) } keys %files;
}

sub drain {
    my ($file) = @_;
    my $text = '';
    sysseek $file, 0, 0;
    1 while sysread $file, $text, 1 << 16, length $text;
    truncate $file, 0;
    sysseek $file, 0, 0;
    return $text;
}

1;
