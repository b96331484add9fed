package Mkpp::Filters;

# &expr, &grep, &perl, &sed, &sort and &uniq. Each finds its words in @ARGV.

use strict;
use warnings;
use Mkpp::Code;
use Mkpp::Frame;
use Mkpp::Output;
use Mkpp::Records;

my @FILTER = qw(f i I o O r s S);

sub code_operand { return Mkpp::Code::compile(shift @ARGV // die "Perl code is needed\n") }

# The code is no file, so it must be gone before the frame looks for input.
sub filter {
    my ($body, @options) = @_;
    my $code;
    return Mkpp::Frame::run_with_operands(sub { $code = code_operand() }, sub { $body->($code) }, @FILTER, @options);
}

sub c_expr {
    my ($no_newline, $value);
    my $print = sub {
        $value = Mkpp::Code::compile("@ARGV")->();
        print $value // '', $no_newline ? '' : "\n";
    };
    Mkpp::Frame::run($print, qw(f o O), ['n', 'nonewline', \$no_newline]);
    return $value || die "the expression is false\n";
}

sub c_perl { return filter(\&Mkpp::Records::each_record) }

sub c_sed {
    return filter(
        sub {
            my ($edit) = @_;
            Mkpp::Records::each_record(sub { $edit->(); Mkpp::Records::put($_) });
        }
    );
}

sub c_grep {
    my %options = (invert => 0);
    my $printed;
    filter(
        sub { $printed = select_records($_[0], %options) },
        ['c', 'count',                              \$options{count}],
        ['l', qr/list|files-?with-?matches/,        \$options{list}],
        ['v', qr/vice-?versa|(?:re|in)vert-?match/, \$options{invert}],
        ['w', 'waste-file',                         \$options{waste}, 1],
    );
    return $printed || die "no record matches\n";
}

# Says whether anything was printed.
sub select_records {
    my ($test, %options) = @_;
    my @names = @ARGV;
    my $waste = defined $options{waste} && Mkpp::Output->new($options{waste}, $Mkpp::Frame::given{f}, @names);
    my ($count, %selected_in) = (0);
    Mkpp::Records::each_record(
        sub {
            my $name = $ARGV;
            if ($test->() xor $options{invert} % 2) {
                $count++;
                $selected_in{$name} = 1;
                Mkpp::Records::put($_) if !$options{count} && !$options{list};
            }
            elsif ($waste) {
                print { $waste->{handle} } $_ // '';
            }
        }
    );
    $waste->finish if $waste;
    my @listed = $options{list} ? grep { $selected_in{$_} xor $options{invert} == 2 } @names : ();
    print "$_\n" for @listed, $options{count} ? $count : ();
    return $options{count} || ($options{list} ? @listed : $count);
}

sub c_sort {
    my %options;
    return Mkpp::Frame::run(
        sub { print for sorted(%options) },
        qw(f i I o O r s),
        ['c', 'compare',              \$options{compare},     1],
        ['d', 'detransform',          \$options{detransform}, 1],
        ['n', qr/numeric(?:-?sort)?/, \$options{numeric}],
        ['r', 'reverse',              \$options{reverse}],
        ['t', 'transform',            \$options{transform}, 1],
        ['u', qr/uniq(?:ue)?/,        \$options{unique}],
    );
}

sub sorted {
    my %options = @_;
    my $order   = $options{compare} // ($options{numeric} ? 'no warnings "numeric"; $a <=> $b' : '$a cmp $b');
    my @records = mapped($options{transform}, map { $_->[0] } Mkpp::Records::all());
    @records = Mkpp::Code::compile("sort {; $order\n} \@_")->(@records);
    @records = reverse @records if $options{reverse};
    if ($options{unique}) {
        my $compare = Mkpp::Code::comparison($order);
        @records = @records[grep { !$_ || $compare->(@records[$_ - 1, $_]) } 0 .. $#records];
    }
    return mapped($options{detransform}, @records);
}

sub mapped {
    my ($code, @records) = @_;
    return @records if !defined $code;
    my $convert = Mkpp::Code::compile($code);
    return map { $convert->() } @records;
}

sub c_uniq {
    my ($code, $previous);
    my $body = sub {
        my $equal = Mkpp::Code::comparison($code // '$a eq $b');
        Mkpp::Records::each_record(
            sub {
                my $record = $_;
                Mkpp::Records::put($record) if !defined $previous || !$equal->($previous, $record);
                $previous = $record;
            }
        );
    };
    return Mkpp::Frame::run($body, @FILTER, ['c', 'compare', \$code, 1]);
}

1;
