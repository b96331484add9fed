package Mkpp::Script;

# Runs a Perl script within this process.

use strict;
use warnings;
use Cwd ();
use Mkpp::Diagnostics;
use Mkpp::Streams;

sub run {
    my ($name, @arguments) = @_;
    my $path    = locate($name // '');
    my $dir     = Cwd::getcwd();
    my $streams = Mkpp::Streams->save;
    my $error   = do {
        local *ARGV = \@arguments;
        local *0    = \$name;

        # A script defines its subs anew each time that it runs.
        local $SIG{__WARN__} =
          sub { $_[0] =~ /^(?:Constant s|S)ubroutine \S+ redefined/ or Mkpp::Diagnostics::print_warning(@_) };
        local $SIG{__DIE__} = 'DEFAULT';
        load($path);
        $@;
    };
    $streams->restore;
    chdir $dir;
    if (ref $error eq 'Mkpp::Exit') {
        die "$name exited with status $error->{status}\n" if $error->{status};
    }
    elsif (ref $error || length $error) {
        die $error;
    }
    return 1;
}

sub locate {
    my ($name) = @_;
    my @places = $name =~ m{^/} ? $name : map { "$_/$name" } '.', $name =~ m{/} ? () : split /:/, $ENV{PATH} // '';
    my ($path) = grep { -f } @places or die "`$name' is neither a built-in command, a sub c_$name nor a Perl script\n";
    open my $script, '<', $path or die "could not read `$path': $!\n";
    read $script, my $start, 256;
    close $script;
    die "`$path' is not a Perl script\n" if $start =~ /\0|\A#!(?!.*perl)/;
    return $path =~ m{^\.?/} ? $path : "./$path";
}

sub load {
    my ($path) = @_;

    package main;    ## no critic (ProhibitMultiplePackages) -- where a script expects to be
    do $path;
    return;
}

1;
