package Mkpp::Check;

# Runs a makefile's own build check, and holds what mkpp has told it of the target.

use strict;
use warnings;
use Mkpp::Classes;
use Mpp::File ();
use Mpp::Signature;

our $facts;

sub facts { return $facts // die "a build check can be asked only while its target is being checked\n" }

sub ask {
    my ($site, $row, @inputs) = @_;
    my %told = (states => { map { @$_ } @inputs });
    (my ($name, $target, $command), @told{qw(has_record command architecture environment output)}) = @$row;
    my $dir     = Mpp::File::file_info($site->{dir});
    my @paths   = sort keys %{ $told{states} };
    my @current = map  { Mpp::File::file_info($_) } grep { $told{states}{$_} ne 'removed' } @paths;
    my @old     = grep { $told{states}{$_} ne 'added' } @paths;
    my %info    = (
        COMMAND     => $told{command},
        ARCH        => $told{architecture} || Mpp::ARCHITECTURE(),
        CWD         => $dir->relative_filename(Mpp::File::file_info($target)->parent),
        SORTED_DEPS => join "\cA",
        map { Mpp::File::relative_filename($_, $dir) } @old
    );
    @info{ keys %info } = () if !$told{has_record};
    local $facts = \%told;
    local $Mpp::File::build_info{$target} = \%info;
    my $check    = Mkpp::Classes::object('Mpp::BuildCheck', $name);
    my @question = (Mpp::File::file_info($target), \@current, $command, $dir, $Mpp::Signature::signature, {});
    return $check->build_check(@question) ? ['stale'] : ();
}

1;
