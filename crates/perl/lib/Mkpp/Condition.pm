package Mkpp::Condition;

# The value of a C preprocessor's condition.

use strict;
use warnings;

my $NUMBER   = qr/0[xX][[:xdigit:]]+|0[0-7]*|[1-9]\d*/;
my $OPERATOR = qr/&&|\|\||[=!<>]=|<<|>>|[-+*\/%()!~<>&|^?:]/;

# Takes it with its macros expanded. Gives undef if only the compiler can tell.
sub value {
    my ($text) = @_;
    my (@tokens, $follows_value);
    while ($text =~ /\G\s*(?:($NUMBER)[uUlL]*\b|([A-Za-z]\w*)|($OPERATOR))/gc) {
        my $token = $1 // $3 // 0;

        # In any other place Perl would take these for a pattern, a glob or a variable.
        return if !$follows_value && $token !~ /^[-+!~(\d]/;
        $follows_value = $token =~ /^[\d)]/;
        push @tokens, $token;
    }
    return if $text !~ /\G\s*\z/gc;
    local ($@, $SIG{__DIE__}) = ('', 'DEFAULT');
    return scalar eval "no warnings; use integer; @tokens";    ## no critic (ProhibitStringyEval) -- only arithmetic
}

1;
