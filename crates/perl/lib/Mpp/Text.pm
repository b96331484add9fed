package Mpp::Text;

# Words and quotes as makefiles have them.

use strict;
use warnings;
use Exporter qw(import);

our @EXPORT_OK = qw(split_on_whitespace unquote unquote_split_on_whitespace);
our @EXPORT    = @EXPORT_OK;

# The words keep their quotes.
sub split_on_whitespace {
    my $text = @_ ? $_[0] : $_;
    return $text =~ /( (?: [^\s'"\\]++ | \\.? | '[^']*'? | "(?:[^"\\]++|\\.?)*"? )+ )/gsxa;
}

sub unquote {
    my $word = @_ ? $_[0] : $_;
    return $word =~ s{ '([^']*)'? | "((?:[^"\\]++|\\.?)*)"? | \\([0-7]{1,3}) | \\([^*?\[\]]) }{
        $1 // $4 // (defined $3 ? chr oct $3 : "$2" =~ s/\\(.)/$1/gsr)
    }gsxer;
}

sub unquote_split_on_whitespace {
    my @text = @_;
    return map { unquote($_) } split_on_whitespace(@text);
}

1;
