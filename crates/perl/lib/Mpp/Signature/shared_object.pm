package Mpp::Signature::shared_object;

# The built-in method, for others to inherit from.

use strict;
use warnings;
use parent 'Mpp::Signature';

our $shared_object = bless [], __PACKAGE__;

sub signature { return Mpp::Signature::by_built_in_method(shared_object => $_[1]) }

1;
