package Mpp::Scanner;

# The base of classes that follow includes. They override xscan_file.
# A tag names one kind of include, with its own search path and suffixes.

use strict;
use warnings;
no warnings 'recursion';
use Mkpp::InRule;
use Mpp::File ();
our @ISA = ('Mkpp::InRule');

# An undefined directory is that of the including file.
sub add_include_dir {
    my ($self, $tag, $dir, $in_front) = @_;
    my $dirs = $self->{include_dirs}{$tag} //= [];
    splice @$dirs, $in_front ? 0 : scalar @$dirs, 0, defined $dir ? Mpp::File::file_info($dir, $self->dirinfo) : undef;
    return;
}

sub add_include_suffix {
    my ($self, $tag, $suffix) = @_;
    push @{ $self->{include_suffixes}{$tag} }, $suffix;
    return;
}

sub add_include_suffix_list {
    my ($self, $tag, $suffixes) = @_;
    $self->add_include_suffix($tag, $_) for @$suffixes;
    return;
}

sub should_find { return $_[0]{should_find}{ $_[1] } = 1 }

# This names a cache entry, and what Perl scanners find is never cached.
sub info_string { return }

sub set_var { return $_[0]{variables}{ $_[1] } = $_[2] }

sub get_var { return $_[0]{variables}{ $_[1] } }

# Scanning is always quick: every include counts.
sub is_active { return 1 }

sub dont_scan { return 0 }

# Every place that is tried becomes a dependency, so a file that appears there later is noticed.
sub find {
    my ($self, $parser, $tag, $name, $source) = @_;
    my $beside = ref $source ? $source->{'..'} : $self->dirinfo;
    for my $dir ($name =~ m{^/} ? undef : @{ $self->{include_dirs}{$tag} // [] }) {
        for my $suffix (@{ $self->{include_suffixes}{$tag} // [''] }) {
            my $file = Mpp::File::file_info("$name$suffix", $dir // $beside);
            return $file if !$file->is_dir && $parser->add_optional_dependency($file);
        }
    }
    warn "could not find `$name'", $source ? ", which $source includes" : '', "\n" if $self->{should_find}{$tag};
    return;
}

sub add_dependency {
    my ($self, @request) = @_;
    $self->find(@request);
    return 1;
}

sub include {
    my ($self, $parser, $tag, $name, $source) = @_;
    my $file = $self->find($parser, $tag, $name, $source) // return 1;
    return $self->scan_file1($parser, $tag, $file);
}

sub scan_file {
    my ($self, $parser, $tag, $name) = @_;
    my $file = $parser->add_optional_dependency(Mpp::File::file_info($name, $self->dirinfo)) // return 1;
    return $self->scan_file1($parser, $tag, $file);
}

sub scan_file1 {
    my ($self, $parser, $tag, $file) = @_;
    return 1 if $self->{scanned}{$file}++ || $self->dont_scan($file, "$file");
    local $_ = undef;
    open my $handle, '<', "$file" or die "could not read `$file': $!\n";
    my $result = $self->xscan_file($parser, $tag, $file, 0, $handle);
    close $handle;
    return $result;
}

sub xscan_file { die ref $_[0], " must define xscan_file\n" }

1;
