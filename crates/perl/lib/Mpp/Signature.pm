package Mpp::Signature;

# The base of signature methods that are written in Perl.

use strict;
use warnings;
use Digest::SHA ();
use Mkpp::Bridge;

our $signature = bless [], __PACKAGE__;

my $current;

# By content. makepp's manual calls this without arguments, for the file being signed.
sub signature {
    my (undef, $file) = @_;
    $file //= $current;
    return -f "$file" ? Digest::SHA->new(256)->addfile("$file")->hexdigest : '';
}

sub of_file {
    (my $method, $current) = @_;
    return scalar $method->signature($current) // '';
}

sub by_built_in_method {
    my ($name, $file) = @_;
    $file //= $current;
    return -e "$file" ? Mkpp::Bridge::ask(signature => $name, "$file") : '';
}

1;
