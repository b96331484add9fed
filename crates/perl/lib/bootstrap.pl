# mkpp: runs the Perl code of makefiles. The library arrives on a socket.
use 5.022;
use strict;
use warnings;

open my $socket,   '+<&=', shift or die "mkpp: no socket: $!\n";
open my $lifeline, '<&=',  shift or die "mkpp: no lifeline: $!\n";
my $program = shift;
*0 = \$program;
binmode $socket;
my $bytes = '';
while (length($bytes) < 4 || length($bytes) < 4 + unpack 'N', $bytes) {
    my $wanted = length($bytes) < 4 ? 4 : 4 + unpack 'N', $bytes;
    sysread $socket, $bytes, $wanted - length $bytes, length $bytes or exit 1;
}
my %sources = unpack 'x4 (N/a)*', $bytes;
unshift @INC, sub {
    my $name = $_[1];
    return exists $sources{$name} ? \qq{#line 1 "$name"\n$sources{$name}} : ();
};
require Mkpp::Bridge;
require Mkpp::Calls;
require Mpp;
Mpp::set_program($program);
Mkpp::Bridge::serve($socket, $lifeline, \&Mkpp::Calls::perform);
