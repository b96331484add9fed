package Mpp::BuildCheck::architecture_independent;

# The built-in build check, for others to inherit from.

use strict;
use warnings;
use parent 'Mpp::BuildCheck::exact_match';

our $architecture_independent = bless [], __PACKAGE__;

sub compares { return $_[1] ne 'architecture' }

1;
