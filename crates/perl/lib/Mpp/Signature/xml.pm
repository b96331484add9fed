package Mpp::Signature::xml;

# The built-in method, for others to inherit from.

use strict;
use warnings;
use parent 'Mpp::Signature';

our $xml = bless [], __PACKAGE__;

sub signature { return Mpp::Signature::by_built_in_method(xml => $_[1]) }

1;
