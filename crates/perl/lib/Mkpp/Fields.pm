package Mkpp::Fields;

# The hash behind an Mpp:: object. Reading a field that only makepp has is an error.

use strict;
use warnings;
use Mkpp::Diagnostics;
use Tie::Hash ();
our @ISA = ('Tie::ExtraHash');

sub object {
    my ($class, %fields) = @_;
    tie my %object, __PACKAGE__, $class;
    %object = %fields;
    return bless \%object, $class;
}

sub FETCH {
    my ($self,   $key)   = @_;
    my ($fields, $class) = @$self;
    return $fields->{$key} if exists $fields->{$key} || $key !~ /^[A-Z_]+\z/;
    die Mkpp::Diagnostics::lacking("field $key in $class"), "\n";
}

1;
