package Mkpp::Argument;

# A reference to a function's unexpanded text. Used as a string, it is the expanded text.

use strict;
use warnings;
use Mkpp::Bridge;
use overload
  '""'     => sub { Mkpp::Bridge::ask(expand_text => ${ $_[0] }) },
  bool     => sub { 1 },
  fallback => 1;

sub new {
    my ($class, $text) = @_;
    return bless \$text, $class;
}

my $BRACKETED =
  qr/( \( (?: [^()]++ | (?-1) )*+ \) ) | ( \{ (?: [^{}]++ | (?-1) )*+ \} ) | ( \[ (?: [^\[\]]++ | (?-1) )*+ \] )/x;

# Splits into at most $most parts, at commas outside quotes and make expressions.
sub split_at_commas {
    my ($text, $most) = @_;
    my @parts = ('');
    while ($text =~ /\G( \$\$ | \$(?:$BRACKETED) | "[^"]*" | '[^']*' | . )/gsx) {
        my $token = $1;
        $token eq ',' && @parts < $most ? push @parts, '' : ($parts[-1] .= $token);
    }
    return @parts;
}

1;
