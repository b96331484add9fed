package Mpp::Rule;

# What Perl code knows as $Mpp::Subs::rule. It also collects what parsers find.

use strict;
use warnings;
use Mkpp::Fields;
use Mpp::Makefile;

sub new {
    my ($class, $site) = @_;
    return Mkpp::Fields::object(
        $class,
        MAKEFILE    => Mpp::Makefile->of($site),
        RULE_SOURCE => $site->position,
        found       => [],
        seen        => {}
    );
}

sub makefile { return $_[0]{MAKEFILE} }

sub build_cwd { return $_[0]{MAKEFILE}{CWD} }

sub source { return $_[0]{RULE_SOURCE} }

sub add_dependency { return $_[0]->note(input => $_[1]) }

sub add_target { return $_[0]->note(output => $_[1]) }

sub add_env_dependency { return $_[0]->note(pair => $_[1], $ENV{ $_[1] } // '') }

sub add_implicit_dependency { goto &add_dependency }

sub add_implicit_target { goto &add_target }

sub add_implicit_env_dependency { goto &add_env_dependency }

# Has a built-in parser read the words too.
sub hand_on {
    my ($self, $parser, @words) = @_;
    push @{ $self->{found} }, [delegate => $parser, @words];
    return 1;
}

# Names the method that signs the rule's inputs. An empty name keeps a built-in parser from choosing.
sub set_signature_class {
    my ($self, $name) = @_;
    return $self->note(signature => $name // '');
}

# What a Perl parser finds is never cached, so there is nothing to mark.
sub mark_scaninfo_uncacheable { return }

sub note {
    my ($self, $tag, $subject, @more) = @_;
    push @{ $self->{found} }, [$tag, "$subject", @more] if !$self->{seen}{"$tag $subject"}++;
    return $subject;
}

sub findings { return @{ $_[0]{found} } }

1;
