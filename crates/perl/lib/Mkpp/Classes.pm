package Mkpp::Classes;

# Finds signature methods and build checks by their names.

use strict;
use warnings;
use mro;
use Mpp::File ();
use Mpp::Signature;

# False if there is no such module.
sub load {
    my ($class) = @_;
    my $file = "$class.pm" =~ s{::}{/}gr;
    return 1 if eval { require $file };
    return $@ =~ /^Can't locate \Q$file/ ? 0 : die $@;
}

# A class may name a built-in one as its base without loading it.
sub load_bases {
    my ($class) = @_;
    for my $base (grep { /^Mpp::/ && $_ ne $class } @{ mro::get_linear_isa($class) }) {
        load($base) if !grep { $base->can($_) } qw(new signature build_check);
    }
    return;
}

# Loads the class unless a makefile has defined it. False if there is none.
sub prepare {
    my ($base, $name) = @_;
    my $class = "${base}::$name";
    load_bases($class);
    return 0 if !$class->can($base eq 'Mpp::Signature' ? 'signature' : 'build_check') && !load($class);
    load_bases($class);
    return 1;
}

sub find { return prepare(@{ $_[1] }) ? ['found'] : () }

# The package variable that has the class's last name, or else the class itself.
sub object {
    my ($base, $name) = @_;
    prepare($base, $name) or die "there is no class ${base}::$name\n";
    no strict 'refs';    ## no critic (ProhibitNoStrict) -- the variable is known only by name
    return ${"${base}::${name}::$name"} // "${base}::$name";
}

sub sign {
    my (undef, $row, $paths) = @_;
    my $method = object('Mpp::Signature', $row->[0]);
    return [map { Mpp::Signature::of_file($method, Mpp::File::file_info($_)) } @$paths];
}

1;
