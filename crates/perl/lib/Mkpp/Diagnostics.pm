package Mkpp::Diagnostics;

# Words errors and warnings for the author of a makefile.

use strict;
use warnings;
use Mkpp::Site;

sub lacking { return "mkpp's Perl interface has no $_[0]" }

# Adds the makefile's line to a message that names no line of the user's.
sub locate {
    my ($message) = @_;
    $message                    =~ s{ at Mk?pp/\w+\.pm line \d+(?:, <\S*> \w+ \d+)?\.$}{}mg;
    $message                    =~ s/\n+\z//;
    return $message if $message =~ / at .+ line \d/ || !Mkpp::Site::is_active();
    return Mkpp::Site::current()->position . ": $message";
}

sub describe {
    my ($error) = @_;
    my $message = "$error";
    $message =~ s{^Can't locate (Mpp\b[\w/]*)\.pm in \@INC.*?\)(?= at )}{lacking('module ' . $1 =~ s!/!::!gr)}me;
    $message =~ s{^Undefined subroutine &(Mpp::(?!makefile_)\S+) called}{lacking("function $1")}me;
    $message =~
      s{^Can't locate object method "(\w+)" via package "(Mpp::\S+)"(?: \(perhaps.*?\))?}{lacking("method $2::$1")}me;
    return locate($message);
}

sub print_warning {
    my ($warning) = @_;
    local ($\, $,) = (undef, undef);
    print {*STDERR} locate("$warning"), "\n";
    return;
}

# Perl would make up a variable that it does not know, so only the source shows their use.
sub warn_of_internal_variables {
    my ($source) = @_;
    my $internal = qr/Mpp::(?:(?:Cmds|File|Glob|Makefile|Rule|Subs|Text)::)?\w++(?!::)/;
    for my $variable ($source =~ /([\$\@%]$internal)/g) {
        warn lacking("variable $variable"), "\n" if $variable !~ /^\$Mpp::(?:Subs::rule|File::CWD_INFO)\z/;
    }
    return;
}

1;
