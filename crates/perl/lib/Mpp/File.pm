package Mpp::File;

# A file name as an object. Used as a string, it is the absolute path.

use strict;
use warnings;
use Cwd      ();
use Exporter qw(import);
use Mkpp::Bridge;
use Mkpp::Fields;
use overload '""' => sub { $_[0]{path} }, '0+' => sub { $_[0]{id} }, fallback => 1;

our @EXPORT = qw(absolute_filename file_exists file_info is_dir relative_filename);

my %files;

# The one object for a name, which starts from $dir or else the working directory.
sub file_info {
    my ($name, $dir) = @_;
    return $name if ref $name eq __PACKAGE__;
    my $start = $name =~ m{^/} ? '' : defined $dir ? file_info($dir) : Cwd::getcwd();
    my $file  = entry(undef, '');
    for my $step (grep { length && $_ ne '.' } split m{/}, "$start/$name") {
        $file = file_info(Cwd::abs_path("$file") // $file) if $step eq '..' && -l "$file";
        $file = $step eq '..' ? $file->{'..'} // $file : entry($file, $step);
    }
    return $file;
}

sub entry {
    my ($parent, $name) = @_;
    my $path = ($parent && $parent->{'..'} ? $parent->{path} : '') . "/$name";
    return $files{$path} //=
      Mkpp::Fields::object(__PACKAGE__, NAME => $name, '..' => $parent, path => $path, id => 1 + keys %files);
}

sub absolute_filename { return $_[0]{path} }

sub name { return $_[0]{path} }

sub relative_filename {
    my ($file, $dir) = @_;
    require File::Spec;
    return File::Spec->abs2rel("$file", file_info($dir // '.')->{path});
}

sub file_exists { return -e "$_[0]" ? $_[0] : undef }

sub is_dir { return -d "$_[0]" ? $_[0] : undef }

# mkpp finds out by building it.
sub exists_or_can_be_built { return Mkpp::Bridge::ask(build => "$_[0]") ? $_[0] : undef }

1;
