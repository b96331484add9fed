package Mkpp::Options;

# Takes the options out of a command's words.

use strict;
use warnings;
use Mpp::Text qw(unquote_split_on_whitespace);

# Ends an arguments file that names itself.
my $MOST_ARGUMENTS_FILES = 1000;

# Each spec is [short, long, \$variable, takes a value, sub]. An earlier one hides a later one.
sub parse {
    my ($words, @specs) = @_;
    my @pending = @$words;
    my ($files_read, @operands);
    my $splice_file = sub {
        die "arguments files include each other without end\n" if ++$files_read > $MOST_ARGUMENTS_FILES;
        unshift @pending, read_arguments($_[0]);
    };
    push @specs, ['A', qr/arg(?:ument)?s-?file/, undef, 1, $splice_file];
    while (@pending) {
        my $word = shift @pending;
        if ($word eq '--') {
            push @operands, splice @pending;
        }
        elsif (my ($name, $glued) = $word =~ /^--([^=]*)(?:=(.*))?\z/s) {
            my ($spec) = grep { has_long_name($_, $name) } @specs or die "unknown option --$name\n";
            die "option --$name takes no value\n" if defined $glued && !$spec->[3];
            take($spec, "--$name", $glued, \@pending);
        }
        elsif ($word =~ /^-(.+)/s) {
            take_shorts("$1", \@specs, \@pending);
        }
        else {
            push @operands, $word;
        }
    }
    return @operands;
}

sub has_long_name {
    my ($spec, $name) = @_;
    my $long = $spec->[1] // return 0;
    my $bare = $name =~ tr/_-//dr;
    return ref $long ? $name =~ /^$long\z/ || $bare =~ /^$long\z/ : $bare eq $long =~ tr/_-//dr;
}

sub take_shorts {
    my ($shorts, $specs, $pending) = @_;
    while (length $shorts) {
        my $short  = substr $shorts, 0, 1, '';
        my ($spec) = grep { ($_->[0] // '') eq $short } @$specs or die "unknown option -$short\n";
        return take($spec, "-$short", length $shorts ? $shorts : undef, $pending) if $spec->[3];
        take($spec, "-$short");
    }
    return;
}

sub take {
    my ($spec, $name, $value, $pending) = @_;
    my (undef, undef, $variable, $takes_value, $action) = @$spec;
    $value //= shift @$pending // die "option $name needs a value\n" if $takes_value;
    $$variable = $takes_value ? $value : 1 + ($$variable || 0)       if $variable;
    $action->($value)                                                if $action;
    return;
}

sub read_arguments {
    my ($name) = @_;
    open my $file, '<', $name or die "could not read `$name': $!\n";
    my $content = do { local $/ = undef; <$file> };
    close $file;
    return unquote_split_on_whitespace($content // '');
}

1;
