package Mpp::File;

# A file name as an object. Used as a string, it is the absolute path.

use strict;
use warnings;
use Cwd      ();
use Exporter qw(import);
use Mkpp::Bridge;
use Mkpp::Fields;
use Mkpp::WorkingDirectory;
use overload '""' => sub { $_[0]{path} }, '0+' => sub { $_[0]{id} }, fallback => 1;

our @EXPORT = qw($CWD_INFO absolute_filename absolute_filename_nolink case_sensitive_filenames dereference file_exists
  file_info is_dir is_or_will_be_dir may_have_changed path_file_info relative_filename touched_filesystem);

tie our $CWD_INFO, 'Mkpp::WorkingDirectory';

# What the record of the target that is being checked holds, by path.
our %build_info;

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

sub path_file_info { goto &file_info }

sub entry {
    my ($parent, $name) = @_;
    my $path = ($parent && $parent->{'..'} ? $parent->{path} : '') . "/$name";
    return $files{$path} //= Mkpp::Fields::object(
        __PACKAGE__,
        NAME     => $name,
        FULLNAME => $path,
        '..'     => $parent,
        path     => $path,
        id       => 1 + keys %files
    );
}

sub absolute_filename { return $_[0]{path} }

sub dereference { return file_info(Cwd::abs_path("$_[0]") // $_[0]) }

sub absolute_filename_nolink { return dereference($_[0])->{path} }

sub parent { return $_[0]{'..'} }

sub name { return $_[0]{path} }

# With $as_distance it gives the number of slashes in the name.
sub relative_filename {
    my ($file, $dir, $as_distance) = @_;
    require File::Spec;
    my $name = File::Spec->abs2rel("$file", file_info($dir // '.')->{path});
    return $as_distance ? $name =~ tr{/}{} : $name;
}

sub file_exists { return -e "$_[0]" ? $_[0] : undef }

sub is_dir { return -d "$_[0]" ? $_[0] : undef }

sub is_or_will_be_dir { goto &is_dir }

sub is_readable { return -r "$_[0]" ? $_[0] : undef }

sub is_writable { return -w "$_[0]" ? $_[0] : undef }

sub is_symbolic_link { return -l "$_[0]" ? $_[0] : undef }

sub file_mtime { return (stat "$_[0]")[9] }

sub signature { return -e "$_[0]" ? join ',', (stat _)[9, 7] : undef }

sub case_sensitive_filenames : prototype() { return 1 }

sub chdir { return CORE::chdir "$_[0]" }    ## no critic (ProhibitBuiltinHomonyms) -- the name is makepp's

# mkpp looks at the disk anew after any Perl code, so it need not be told.
sub may_have_changed   { return }
sub touched_filesystem { return }

sub build_info_string {
    my ($file, @keys) = @_;
    my $info = $build_info{$file} // die Mkpp::Diagnostics::lacking("record of $file outside its build check"), "\n";
    exists $info->{$_} or die Mkpp::Diagnostics::lacking("build info $_"), "\n" for @keys;
    return @$info{@keys};
}

# mkpp finds out by building it.
sub exists_or_can_be_built { return Mkpp::Bridge::ask(build => "$_[0]") ? $_[0] : undef }

1;
