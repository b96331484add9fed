package Mkpp::Fork;

# Gives a rule's Perl actions a process of their own.

use strict;
use warnings;
use POSIX  ();
use Socket qw(AF_UNIX SOCK_STREAM pack_sockaddr_un);
use Mkpp::Bridge;
use Mkpp::Channel;
use Mkpp::Exit;

# Loaded here once, and not in every fork.
use Mkpp::Filters ();
use Mkpp::Script  ();

my %running;

sub start {
    my (undef, $row) = @_;
    waitpid($_, POSIX::WNOHANG()) and delete $running{$_} for keys %running;
    socket my $socket, AF_UNIX, SOCK_STREAM, 0 or die "could not make a socket: $!\n";
    connect $socket, pack_sockaddr_un($row->[0]) or die "could not connect to $row->[0]: $!\n";
    my $process = fork // die "could not fork perl: $!\n";
    if ($process) {
        $running{$process} = 1;
        return;
    }
    Mkpp::Channel::move_to($socket);
    srand;
    Mkpp::Bridge::await_reply();
    return Mkpp::Exit::end_fork(0);
}

# However mkpp has ended, its actions must not go on.
END {
    local $? = $?;
    kill 'TERM', grep { !waitpid $_, POSIX::WNOHANG() } keys %running;
}

1;
