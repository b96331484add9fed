package Mpp::Scanner::Verilog;

# Follows Verilog's directives, which are C's with a backquote.

use strict;
use warnings;
use parent 'Mpp::Scanner::C';

sub get_directive {
    return s/^\s*`(\w+)\s*// ? ($1 eq 'elsif' ? do { $_ = "defined $_"; 'elif' } : $1) : undef;
}

1;
