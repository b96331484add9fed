package Mkpp::Records;

# Reads a filter's input, and writes it with #line directives on request.

use strict;
use warnings;
use Mkpp::Frame;

# Where the record in hand comes from: [serial number of the file, its name, line].
our $origin;

# Calls $visit with each record of the files in @ARGV in $_.
sub each_record {
    my ($visit) = @_;
    return if !@ARGV;
    for my $name (grep { $_ ne '-' } @ARGV) {
        die "could not read `$name': it is a directory\n" if -d $name;
        die "could not read `$name': $!\n"                if !-e $name || !-r _;
    }

    # The double diamond takes no name for a command, but it takes no dash for the input either.
    s{^-\z}{/dev/stdin} for @ARGV;
    my ($serial, $line, $starts_file) = (0, 0, 1);
    local $origin = undef;
    local $_      = undef;
    while (defined($_ = <<>>)) {
        if ($starts_file) {
            ($serial, $line) = ($serial + 1, 0);
            $ARGV = '-' if $ARGV eq '/dev/stdin';
        }
        $origin      = [$serial, $ARGV, ++$line];
        $starts_file = eof;
        $visit->();
    }
    return;
}

# Every record as [text, origin].
sub all {
    my @records;
    each_record(sub { push @records, [$_, $origin] });
    return @records;
}

sub put {
    my ($text, $from) = @_;
    return if !length $text;
    $from //= $origin;
    if ($Mkpp::Frame::given{S} && $from) {
        my ($serial, $name, $line) = @$from;
        my $state    = $Mkpp::Frame::given{synced} //= { serial => 0 };
        my $new_file = $serial != $state->{serial};
        if ($new_file || $line != $state->{line}) {
            print $state->{mid_line} ? "\n" : '', "#line $line", $new_file ? qq{ "$name"\n} : "\n";
        }
        my $lines = ($/ // '') eq "\n" ? $text =~ tr/\n// : 1;
        %$state = (serial => $serial, line => $line + ($lines || 1), mid_line => scalar($text !~ /\n\z/));
    }
    print $text;
    return;
}

1;
