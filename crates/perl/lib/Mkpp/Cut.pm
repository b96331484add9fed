package Mkpp::Cut;

# &cut with a list that is Perl code.

use strict;
use warnings;
use Mkpp::Code;
use Mkpp::Frame;
use Mkpp::Records;

sub c_cut {
    my %options;
    return Mkpp::Frame::run(
        sub { cut(%options) },
        qw(f i I o O r s S),
        ['c', 'characters',     \$options{characters}, 1],
        ['d', 'delimiter',      \$options{delimiter},  1],
        ['E', 'noescape',       \$options{noescape}],
        ['f', 'fields',         \$options{fields}, 1],
        ['l', 'lines',          \$options{lines},  1],
        ['m', 'matching',       \$options{matching}],
        ['p', 'printf',         \$options{format}, 1],
        ['s', 'only-delimited', \$options{only_delimited}],
    );
}

sub cut {
    my %options = @_;
    my @lists   = grep { defined } @options{qw(characters fields lines)};
    die "exactly one of --characters, --fields and --lines is needed\n" if @lists != 1;
    local @::F = ();
    return cut_columns(compile_list($lists[0], 0), %options) if !defined $options{lines};
    die "--matching and --printf do not apply to --lines\n"  if $options{matching} || defined $options{format};
    return cut_lines(compile_list($lists[0], 1));
}

# In a list of plain numbers, a range may run from a positive index to a negative one.
sub compile_list {
    my ($list, $first_index) = @_;
    $list =~ s/(?<![-\d])(\d+\s*\.\.)\s*(-\d+)/$1 \@::F + $first_index $2/g if $list =~ /^[-\d\s,.]+\z/;
    return Mkpp::Code::compile($list);
}

sub exists_at { return $_[0] < @::F && $_[0] >= -@::F }

sub cut_lines {
    my ($list) = @_;
    my @records = Mkpp::Records::all();
    @::F = map { $_->[0] } @records;
    my @indices = map { $_ > 0 ? $_ - 1 : $_ || die "lines are counted from 1\n" } $list->();
    Mkpp::Records::put(@{ $records[$_] }) for grep { exists_at($_) } @indices;
    return;
}

sub cut_columns {
    my ($list, %options) = @_;
    my $by_field  = defined $options{fields};
    my $delimiter = $options{delimiter} // ($by_field ? "\t" : '');
    my $boundary  = $by_field && length $delimiter ? qr/\Q$delimiter/ : undef;
    my $format    = $options{noescape}             ? $options{format} : unescape($options{format});
    return Mkpp::Records::each_record(
        sub {
            my $line = my $record = $_;
            chomp $line;
            @::F = $boundary ? split $boundary, $line, -1 : split //, $line;
            my $undivided = @::F <= $by_field;
            return if $undivided && ($options{matching} || $options{only_delimited});
            my @indices = $undivided ? () : $list->();
            return if $options{matching} && grep { !exists_at($_) } @indices;
            @indices = grep { exists_at($_) } @indices if !$by_field && !defined $format;
            my @chosen = $undivided ? $line : map { $::F[$_] // '' } @indices;
            no warnings qw(missing redundant);
            Mkpp::Records::put(
                defined $format
                ? sprintf $format,
                @chosen
                : join($delimiter, @chosen) . substr $record,
                length $line
            );
        }
    );
}

sub unescape {
    my ($text) = @_;
    return $text if !defined $text;
    $text =~ s/(\\.)|(["\$\@])/$1 \/\/ "\\$2"/gse;
    return (Mkpp::Code::evaluate(qq{"$text"}))[0];
}

1;
