package Mpp::BuildCheck::only_action;

# The built-in build check, for others to inherit from.

use strict;
use warnings;
use parent 'Mpp::BuildCheck::exact_match';

our $only_action = bless [], __PACKAGE__;

sub compares { return $_[1] eq 'command' }

1;
