package Mpp::Signature::md5;

# The built-in method, for others to inherit from.

use strict;
use warnings;
use parent 'Mpp::Signature';

our $md5 = bless [], __PACKAGE__;

sub signature { return Mpp::Signature::by_built_in_method(md5 => $_[1]) }

1;
