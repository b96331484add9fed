package Mkpp::InRule;

# The base of command parsers and scanners: an object that works for one rule, in one directory.

use strict;
use warnings;
use Mpp::File ();

sub new {
    my ($class, $rule, $dir) = @_;
    return bless { RULE => $rule, DIR => $dir // '.' }, ref $class || $class;
}

sub rule { return $_[0]{RULE} }

sub dir { return $_[0]{DIR} }

sub dirinfo { return Mpp::File::file_info($_[0]->dir, $_[0]->rule->build_cwd) }

1;
