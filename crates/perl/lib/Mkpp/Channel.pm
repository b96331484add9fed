package Mkpp::Channel;

# Messages to and from mkpp: lists of byte strings, each after its length.

use strict;
use warnings;
use Errno qw(EINTR);
use Fcntl qw(F_SETFD FD_CLOEXEC F_SETFL F_SETOWN O_ASYNC);
use POSIX ();

my ($socket, $lifeline);
my $owner = my $first = $$;

sub attach {
    ($socket, $lifeline) = @_;
    fcntl $_, F_SETFD, FD_CLOEXEC for $socket, $lifeline;

    # The lifeline closes when mkpp ends, which must stop even code that never returns.
    $SIG{IO} = sub { CORE::exit 1 };
    fcntl $lifeline, F_SETOWN, 0 + $$;
    fcntl $lifeline, F_SETFL,  O_ASYNC;
    return;
}

# In a fork that is to answer calls itself.
sub move_to {
    ($socket) = @_;
    $owner = $$;
    close $lifeline;
    $SIG{IO} = 'DEFAULT';
    return;
}

sub is_first_process { return $$ == $first }

# The makefiles' END blocks belong to the first process alone.
sub quit {
    my ($status) = @_;
    CORE::exit $status if is_first_process();
    return POSIX::_exit($status);
}

# Lets END blocks finish, whenever mkpp leaves.
sub detach {
    $SIG{IO} = 'IGNORE';
    return;
}

sub is_fork { return $$ != $owner }

sub bytes {
    my $text = '' . ($_[0] // '');
    utf8::downgrade($text, 1) or utf8::encode($text);
    return $text;
}

sub encode {
    my @fields = @_;
    return pack '(N/a*)*', map { bytes($_) } @fields;
}

sub decode { return unpack '(N/a)*', $_[0] }

sub put {
    my @fields = @_;
    my $bytes  = pack 'N/a*', encode(@fields);
    my $done   = 0;
    while ($done < length $bytes) {
        my $count = syswrite $socket, $bytes, length($bytes) - $done, $done;
        quit(1) if !defined $count && $! != EINTR;
        $done += $count // 0;
    }
    return;
}

# The next message, or nothing once mkpp has hung up.
sub get {
    my $length = read_exactly(4) // return;
    return decode(read_exactly(unpack 'N', $length) // return);
}

sub read_exactly {
    my ($length) = @_;
    my $bytes = '';
    while (length($bytes) < $length) {
        my $count = sysread $socket, $bytes, $length - length $bytes, length $bytes;
        return if defined $count ? !$count : $! != EINTR;
    }
    return $bytes;
}

1;
