package Mpp::BuildCheck::ignore_action;

# The built-in build check, for others to inherit from.

use strict;
use warnings;
use parent 'Mpp::BuildCheck::exact_match';

our $ignore_action = bless [], __PACKAGE__;

sub compares { return $_[1] ne 'command' }

1;
