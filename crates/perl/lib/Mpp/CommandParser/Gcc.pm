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

sub native_name { return $_[0]{is_no_gcc} ? 'c_compilation' : 'gcc_compilation' }

sub scanner_class { return 'Mpp::Scanner::C' }

sub source_suffixes { return qw(.c .C .cc .cpp .cxx .c++ .h .hh .hpp .hxx .i .ii .m .mm .s .S) }

1;
