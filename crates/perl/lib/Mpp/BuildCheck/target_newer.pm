package Mpp::BuildCheck::target_newer;

# The built-in build check, for others to inherit from.

use strict;
use warnings;
use parent 'Mpp::BuildCheck';
use Time::HiRes ();

our $target_newer = bless [], __PACKAGE__;

sub build_check {
    my (undef, $target, $dependencies) = @_;
    my $made = date($target) // return 1;
    return (grep { (date($_) // $made) > $made } @$dependencies) ? 1 : 0;
}

sub date { return (Time::HiRes::stat("$_[0]"))[9] }

1;
