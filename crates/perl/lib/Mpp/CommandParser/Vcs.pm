package Mpp::CommandParser::Vcs;

# The parser of Verilog compilers.

use strict;
use warnings;
use parent 'Mkpp::BuiltInParser';
use Mpp::Scanner::Verilog;

sub factory { return __PACKAGE__->new(@_[1, 2]) }

sub new { goto &Mkpp::BuiltInParser::new }

sub native_name { return 'vcs_compilation' }

sub scanner_class { return 'Mpp::Scanner::Verilog' }

sub source_suffixes { return qw(.v .sv .vh .svh) }

1;
