package Mpp;

# What every makefile's Perl code may use without loading it.

use strict;
use warnings;
use Carp        ();
use Config      ();
use Digest::MD5 ();
use POSIX       ();
use Mpp::Glob   ();
use Mpp::Text   ();

my $program;

sub is_windows : prototype() { return 0 }

sub PERL : prototype() { return $^X }

sub ARCHITECTURE : prototype() { return $Config::Config{archname} }

# The path of mkpp itself.
sub set_program { return $program = $_[0] }

sub program { return $program }

1;
