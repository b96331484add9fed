package Mpp::CommandParser;

# The base of classes that find what a command reads and writes. They override xparse_command.

use strict;
use warnings;
use Mkpp::InRule;
use Mpp::Lexer;
our @ISA = ('Mkpp::InRule');

# Gives undef for failure.
sub parse_command {
    my ($self, $words, $environment) = @_;
    return $self->xparse_command($words, $environment);
}

sub xparse_command { return 1 }

sub place { return ($_[0]->dir, $_[0]->dirinfo, $_[0]->rule) }

sub add_dependency { return Mpp::Lexer::add_dependency($_[0]->place, $_[1]) }

sub add_simple_dependency { return Mpp::Lexer::add_simple_dependency($_[0]->place, $_[1]) }

sub add_optional_dependency { return Mpp::Lexer::add_optional_dependency($_[0]->place, $_[1]) }

sub add_target { return Mpp::Lexer::add_target($_[0]->place, $_[1]) }

sub add_env_dependency { return $_[0]->rule->add_env_dependency($_[1]) }

1;
