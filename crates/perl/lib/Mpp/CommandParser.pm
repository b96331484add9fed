package Mpp::CommandParser;

# The base of classes that find what a command reads and writes. They override xparse_command.

use strict;
use warnings;
use Mkpp::InRule;
use Mpp::Lexer;
use Mpp::Text ();
our @ISA = ('Mkpp::InRule');

# Subclasses call this as a function too.
sub new { goto &Mkpp::InRule::new }

# Takes the command as a line or as words. Gives undef for failure.
sub parse_command {
    my ($self, $command, $environment) = @_;
    my $words = ref $command ? $command : [map { unquote($_) } Mpp::Text::split_on_whitespace($command)];
    return $self->xparse_command($words, $environment);
}

sub unquote { return $_[0] =~ s{'([^']*)'|"([^"]*)"|\\(.)}{$1 // $2 // $3}gser }

# Matches the names that end in one of the suffixes, or in one that is registered for the command.
sub input_filename_regexp {
    my ($self, undef, $suffixes) = @_;
    my $any = join '|', map { quotemeta } @{ $suffixes // [] }, @{ $self->rule->{input_suffixes} // [] };
    return length $any ? qr/(?:$any)\z/ : undef;
}

sub xparse_command { return 1 }

sub place { return ($_[0]->dir, $_[0]->dirinfo, $_[0]->rule) }

# A scanner reports a name that it could not find with an undefined file.
sub add_dependency { return defined $_[1] ? Mpp::Lexer::add_dependency($_[0]->place, $_[1]) : 1 }

sub add_executable_dependency {
    my ($self, $name) = @_;
    for my $path ($name =~ m{/} ? $name : map { "$_/$name" } grep { length } split /:/, $ENV{PATH} // '') {
        my $file = $self->add_optional_dependency($path);
        return $file if $file;
    }
    return;
}

sub add_simple_dependency { return Mpp::Lexer::add_simple_dependency($_[0]->place, $_[1]) }

sub add_optional_dependency { return Mpp::Lexer::add_optional_dependency($_[0]->place, $_[1]) }

sub add_target { return Mpp::Lexer::add_target($_[0]->place, $_[1]) }

sub add_env_dependency { return $_[0]->rule->add_env_dependency($_[1]) }

1;
