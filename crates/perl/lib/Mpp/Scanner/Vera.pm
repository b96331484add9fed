package Mpp::Scanner::Vera;

# Vera has the directives of C.

use strict;
use warnings;
use parent 'Mpp::Scanner::C';

1;
