package Mpp::Scanner;

# The base of classes that follow includes. They override xscan_file.
# A tag names one kind of include, with its own search path and suffixes.

use strict;
use warnings;
no warnings 'recursion';
use Mkpp::InRule;
use Mpp::File ();
our @ISA = ('Mkpp::InRule');

# Ends the scan of files that include each other.
my $MOST_VISITS = 32;

# Subclasses call this as a function too.
sub new { goto &Mkpp::InRule::new }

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

# A scope is a branch of a conditional. Under :smartscan, the includes of an inactive one do not count.
sub push_scope {
    my ($self, $is_active) = @_;
    push @{ $self->{scopes} }, $is_active;
    return;
}

sub pop_scope { return pop @{ $_[0]{scopes} } }

sub is_active {
    my ($self) = @_;
    return !$self->rule->{is_smart} || !grep { !$_ } @{ $self->{scopes} // [] };
}

sub get_context { return [{ %{ $_[0]{variables} // {} } }, [@{ $_[0]{scopes} // [] }]] }

# Goes back to the variables and scopes of a context, or to none. The search paths stay.
sub reset {    ## no critic (ProhibitBuiltinHomonyms) -- the name is makepp's
    my ($self,      $context) = @_;
    my ($variables, $scopes)  = @{ $context // [{}, []] };
    @$self{qw(variables scopes)} = ({%$variables}, [@$scopes]);
    delete $self->{scanned} if $self->rule->{is_smart};
    return;
}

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
    if ($self->{should_find}{$tag} && !$self->{missed}{$name}++ && !-e "/usr/include/$name") {
        warn "can't locate file $name", ref $source ? ', included from ' . $source->relative_filename : '', "\n";
    }
    return;
}

sub add_dependency {
    my ($self, @request) = @_;
    $self->find(@request);
    return 1;
}

sub include {
    my ($self, $parser, $tag, $name, $source) = @_;
    return 1 if !$self->is_active;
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

    # Under other variables a file may include others.
    return 1 if $self->{scanned}{$file}++ >= ($self->rule->{is_smart} ? $MOST_VISITS : 1);
    return 1 if $self->dont_scan($file, "$file");
    local $_ = undef;
    open my $handle, '<', "$file" or die "could not read `$file': $!\n";
    my $result = $self->xscan_file($parser, $tag, $file, $self->rule->{is_smart} ? 1 : 0, $handle);
    close $handle;
    return $result;
}

sub xscan_file { die ref $_[0], " must define xscan_file\n" }

1;
