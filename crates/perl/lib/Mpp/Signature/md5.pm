package Mpp::Signature::md5;

# For methods that inherit from this one. In Perl it goes by the exact content.

use strict;
use warnings;
use parent 'Mpp::Signature';

sub signature {
    my @arguments = @_;
    return Mpp::Signature::signature(@arguments);
}

1;
