package Mpp::BuildCacheControl;

# The commands of makepp_build_cache_control, as & commands.

use strict;
use warnings;
use Exporter qw(import);

our @EXPORT = qw(c_clean c_create c_show c_stats);

sub c_clean  { return control(clean  => @_) }
sub c_create { return control(create => @_) }
sub c_show   { return control(show   => @_) }
sub c_stats  { return control(stats  => @_) }

sub control {
    my ($command, @words) = @_;
    local $? = 0;
    my $status = system { Mpp::program() } 'mkpp', '--build-cache-control', $command, @words;
    die "could not run &$command: $!\n" if $status < 0;
    die "&$command failed\n"            if $status;
    return 1;
}

1;
