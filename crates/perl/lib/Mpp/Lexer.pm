package Mpp::Lexer;

# Records a parser's findings. Each function takes a directory's name and object, the rule and a file's name.

use strict;
use warnings;
use Mpp::File ();

sub add_dependency {
    my (undef, $dir, $rule, $name) = @_;
    return $rule->add_dependency(Mpp::File::file_info($name, $dir));
}

sub add_optional_dependency {
    my @arguments = @_;
    return add_dependency(@arguments)->exists_or_can_be_built;
}

sub add_simple_dependency { goto &add_dependency }

sub add_target {
    my (undef, $dir, $rule, $name) = @_;
    return $rule->add_target(Mpp::File::file_info($name, $dir));
}

1;
