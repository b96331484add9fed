package Mkpp::Fork;

# Gives a rule's Perl actions a process of their own.

use strict;
use warnings;
use POSIX  ();
use Socket qw(AF_UNIX MSG_PEEK SOCK_STREAM pack_sockaddr_un);
use Mkpp::Bridge;
use Mkpp::Channel;
use Mkpp::Exit;
use Mkpp::Site;
use Mkpp::Streams;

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
    local $Mkpp::Site::current = undef;
    eval { supervise($socket); 1 } or print {*STDERR} $@;
    return Mkpp::Exit::end_fork(0);
}

# The code runs one process further down, so that someone is left to tell how an `exec` has ended.
sub supervise {
    my ($socket) = @_;
    Mkpp::Streams::return_to_original();
    my $streams = Mkpp::Streams::lend_files();
    while (has_call($socket)) {
        my $status  = run_worker($socket);
        my $ending  = $status & 127 ? 'signal ' . ($status & 127)         : 'exit status ' . ($status >> 8);
        my @verdict = $status       ? ('died', "perl ended with $ending") : 'done';
        Mkpp::Channel::put('', @verdict, $streams->captured);
    }
    return;
}

sub has_call {
    my ($socket) = @_;
    my $start = '';
    1 while !defined recv($socket, $start, 1, MSG_PEEK) && $!{EINTR};
    return length $start;
}

# Gives its wait status.
sub run_worker {
    my ($socket) = @_;
    my $worker;
    my %handlers = map { ($_, $SIG{$_} // 'DEFAULT') } qw(CHLD TERM);
    local @SIG{qw(CHLD TERM)} = ('DEFAULT', sub { kill 'TERM', $worker || (); Mkpp::Channel::quit(1) });
    $worker = fork // die "could not fork perl: $!\n";
    if ($worker) {
        waitpid $worker, 0;
        return $?;
    }
    local @SIG{ keys %handlers } = values %handlers;
    Mkpp::Channel::move_to($socket);
    srand;

    # An answer is meant for a worker that ended while it waited.
    my ($answer) = Mkpp::Bridge::await_reply();
    return Mkpp::Exit::end_fork(defined $answer ? 1 : 0);
}

# However mkpp has ended, its actions must not go on.
END {
    local $? = $?;
    kill 'TERM', grep { !waitpid $_, POSIX::WNOHANG() } keys %running;
}

1;
