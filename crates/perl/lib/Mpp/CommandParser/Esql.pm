package Mpp::CommandParser::Esql;

# The parser of embedded SQL preprocessors.

use strict;
use warnings;
use parent 'Mpp::CommandParser::Gcc';
use Mpp::Scanner::Esqlc;

sub factory { return __PACKAGE__->new(@_[1, 2]) }

sub new { goto &Mkpp::BuiltInParser::new }

sub native_name { return 'esql_compilation' }

sub scanner_class { return 'Mpp::Scanner::Esqlc' }

sub source_suffixes { return qw(.e .ec .ecpp .epp .exx .pc .pgc .sc .sqc .sqC .sqx) }

1;
