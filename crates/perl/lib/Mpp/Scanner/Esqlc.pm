package Mpp::Scanner::Esqlc;

# Follows the includes of embedded SQL, and those of C.

use strict;
use warnings;
use parent 'Mpp::Scanner::C';

sub get_directive {
    my ($self) = @_;
    my ($name) = /(?:\bEXEC\s+SQL\s+|\$\s*)INCLUDE\b\s*["'<]?([^\s"'>;]+)/i or return $self->SUPER::get_directive;
    $_ = $name =~ m{\.[^/]*\z} ? qq{"$name"} : qq{"$name.h"};
    return 'include';
}

1;
