package Mpp::BuildCheck;

# The base of build checks that are written in Perl. They override build_check.

use strict;
use warnings;

# Takes the target, its dependencies, the command and the directory. True has the target built.
sub build_check { die ref $_[0] || $_[0], " must define build_check\n" }

1;
