package Mpp::Text;

# Words and quotes as makefiles have them.

use strict;
use warnings;
use Exporter qw(import);

our @EXPORT_OK = qw(is_cpp_source_name is_object_or_library_name requote split_on_whitespace unquote
  unquote_split_on_whitespace);
our @EXPORT = @EXPORT_OK;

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

sub requote { return '"' . $_[0] =~ s/(["\\])/\\$1/gr . '"' }

sub is_cpp_source_name { return $_[0] =~ /\.(?:[ch](?:pp|xx|\+\+)?|cc|hh|moc|idl)\z/i ? 1 : 0 }

sub is_object_or_library_name { return $_[0] =~ /\.(?:l?[ao]|s[aol](?:\.[\d.]+)?)\z/ ? 1 : 0 }

1;
