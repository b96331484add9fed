package Mpp::Scanner::Swig;

# Follows %include and %import.

use strict;
use warnings;
use parent 'Mpp::Scanner::C';

sub get_directive {
    my ($name) = /^\s*%(?:include|import|extern)\b\s*(?:\([^()]*\)\s*)?["<]?([^\s">]+)/ or return;
    $_ = qq{"$name"};
    return 'include';
}

1;
