package Mpp::CommandParser::Swig;

# The parser of swig.

use strict;
use warnings;
use parent 'Mkpp::BuiltInParser';
use Mpp::Scanner::Swig;

sub factory { return __PACKAGE__->new(@_[1, 2]) }

sub new { goto &Mkpp::BuiltInParser::new }

sub native_name { return 'swig' }

sub scanner_class { return 'Mpp::Scanner::Swig' }

sub source_suffixes { return qw(.i .swg .swig) }

1;
