package Mpp::Signature;

# The base of signature methods that are written in Perl.

use strict;
use warnings;
use Digest::SHA ();
use Mpp::File   ();

my $current;

# By content. makepp's manual calls this without arguments, for the file being signed.
sub signature {
    my (undef, $file) = @_;
    $file //= $current;
    return -f "$file" ? Digest::SHA->new(256)->addfile("$file")->hexdigest : '';
}

# What the method $name makes of a file. Its object is the package variable of the same name.
sub of_file {
    my ($name, $path) = @_;
    my $glob   = $Mpp::Signature::{"${name}::"}{$name};
    my $method = ($glob && ${*$glob}) // "Mpp::Signature::$name";
    $current = Mpp::File::file_info($path);
    return scalar $method->signature($current) // '';
}

1;
