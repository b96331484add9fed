package Mpp::CommandParser::Gcc;

# The parser of C compilers.

use strict;
use warnings;
use parent 'Mkpp::BuiltInParser';
use Mpp::Scanner::C;

sub factory { return __PACKAGE__->new(@_[1, 2]) }

sub new { goto &Mkpp::BuiltInParser::new }

sub new_no_gcc {
    my $self = &new;
    $self->{is_no_gcc} = 1;
    return $self;
}

sub xparse_command {
    my ($self, $command, @more) = @_;
    $self->set_default_signature_method(0);
    $self->rule->set_signature_class('') if !delete $self->{signs_as_usual};
    $self->tags((grep { /^-[cES]\z/ } @$command) ? 0 : 2);
    return $self->SUPER::xparse_command($command, @more);
}

# mkpp itself chooses the C signature, unless the comments are to count.
sub set_default_signature_method {
    my ($self, $comments_count) = @_;
    return $comments_count ? $self->rule->set_signature_class('md5') : ($self->{signs_as_usual} = 1);
}

# A subclass sets up the scanner's tags here. Its argument is true for a link. mkpp itself knows the usual ones.
sub tags { return }

sub native_name { return $_[0]{is_no_gcc} ? 'c_compilation' : 'gcc_compilation' }

sub scanner_class { return 'Mpp::Scanner::C' }

sub source_suffixes { return qw(.c .C .cc .cpp .cxx .c++ .h .hh .hpp .hxx .i .ii .m .mm .s .S) }

1;
