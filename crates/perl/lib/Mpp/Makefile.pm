package Mpp::Makefile;

# What Perl code knows as $makefile.

use strict;
use warnings;
use Mkpp::Bridge;
use Mkpp::Fields;
use Mkpp::Site;
use Mkpp::Stash;
use Mpp::Cmds;
use Mpp::File ();
use Mpp::Subs ();

my %makefiles;

sub of {
    my ($class, $site) = @_;
    return $makefiles{ $site->{package} } //= Mkpp::Fields::object(
        $class,
        PACKAGE  => $site->{package},
        CWD      => Mpp::File::file_info($site->{dir}),
        MAKEFILE => Mpp::File::file_info($site->{makefile}),
    );
}

# Gives the makefile's package the names that it starts with.
sub furnish_package {
    my ($self) = @_;
    return if $self->{furnished}++;
    my $stash = Mkpp::Stash->of($self->{PACKAGE});
    $stash->provide(makefile => \$self);
    $stash->provide("c_$_", Mpp::Cmds->can("c_$_")) for Mpp::Cmds::names();
    Mpp::Subs::export_to($self->{PACKAGE});
    return;
}

sub ask {
    my ($self, @request) = @_;
    if ($self->{PACKAGE} ne Mkpp::Site::current()->{package}) {
        die "the variables of $self->{MAKEFILE} cannot be expanded from another makefile\n";
    }
    return Mkpp::Bridge::ask(@request);
}

sub expand_variable { return $_[0]->ask(expand_variable => $_[1]) }

sub expand_text { return $_[0]->ask(expand_text => $_[1]) }

sub expand_expression { return $_[0]->expand_text("\$($_[1])") }

1;
