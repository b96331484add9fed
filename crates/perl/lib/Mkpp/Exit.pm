package Mkpp::Exit;

# Turns `exit` into an exception, since all makefiles share this process.

use strict;
use warnings;
use Mkpp::Channel;
use overload '""' => sub { "Perl code called exit($_[0]{status}) at $_[0]{file} line $_[0]{line}.\n" }, fallback => 1;

sub throw : prototype(;$) {
    my $status = $_[0] // 0;
    end_fork($status) if Mkpp::Channel::is_fork();
    my (undef, $file, $line) = caller;
    local $SIG{__DIE__} = 'DEFAULT';
    die bless { status => $status, file => $file, line => $line }, __PACKAGE__;
}

sub end_fork {
    my ($status) = @_;
    require Mkpp::Streams;
    Mkpp::Streams::flush_all();
    return Mkpp::Channel::quit($status);
}

{
    no warnings 'once';
    *CORE::GLOBAL::exit = \&throw;
}

1;
