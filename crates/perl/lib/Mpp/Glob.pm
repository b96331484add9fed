package Mpp::Glob;

# Wildcards, as makefiles have them.

use strict;
use warnings;
use Exporter qw(import);
use Mkpp::Bridge;
use Mkpp::Site;
use Mpp::File ();
use Mpp::Text ();

our @EXPORT_OK = qw(zglob zglob_fileinfo);

# The names start from $dir, or else the working directory.
sub zglob {
    my ($pattern, $dir) = @_;
    return map { $pattern =~ m{^/} ? "$_" : $_->relative_filename($dir) } zglob_fileinfo($pattern, $dir);
}

sub zglob_fileinfo {
    my ($pattern, $dir) = @_;
    my $home  = Mkpp::Site::current()->{dir};
    my $whole = Mpp::File::file_info($pattern, $dir)->relative_filename($home);
    my $names = Mkpp::Bridge::ask(function => 'wildcard', $whole =~ /\s/ ? qq{"$whole"} : $whole);
    return map { Mpp::File::file_info($_, $home) } Mpp::Text::unquote_split_on_whitespace($names);
}

1;
