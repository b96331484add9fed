package Mkpp::Code;

# Compiles a makefile's Perl code in its package and under its file name.

use strict;
use warnings;

# This comes first so that the code sees no lexical variable of the library's.
sub evaluate_bare { return eval shift }    ## no critic (ProhibitStringyEval) -- running the user's code is the job

use Mkpp::Diagnostics;
use Mkpp::Site;

sub evaluate {
    my ($code) = @_;
    my $site   = Mkpp::Site::current();
    my $file   = $site->{file} =~ tr/"\n/??/r;
    Mkpp::Diagnostics::warn_of_internal_variables($code);
    my @values = evaluate_bare(
qq{package $site->{package}; no strict; no warnings qw(exiting redefine void);\n#line $site->{line} "$file"\n$code}
    );
    die $@ if ref $@ || length $@;
    return @values;
}

sub compile {
    my ($body) = @_;
    return (evaluate("sub { $body\n}"))[0];
}

# A sub of two arguments, which the code sees as $a and $b.
sub comparison {
    my ($code) = @_;
    return compile("local (\$a, \$b) = \@_; $code");
}

sub hash {
    my ($code) = @_;
    my $hash = compile($code)->();
    return eval { +{%$hash} } // die "`$code' gives no hash reference\n";
}

1;
