package Mpp::Signature::xml_space;

# The built-in method, for others to inherit from.

use strict;
use warnings;
use parent 'Mpp::Signature';

our $xml_space = bless [], __PACKAGE__;

sub signature { return Mpp::Signature::by_built_in_method(xml_space => $_[1]) }

1;
