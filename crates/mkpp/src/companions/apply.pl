# Arguments: the user's code, and how many of the NUL-ended texts on standard input make one call.
use strict;
my ($source, $width) = splice @ARGV, 0, 2;
my @texts = do { local $/ = "\0"; chomp(my @all = <STDIN>); @all };

# What the user's code prints must not mix with the answers.
open my $answers, '>&', \*STDOUT or die "$!\n";
open STDOUT, '>&', \*STDERR or die "$!\n";
my $code = eval "no strict; sub {\n#line 1 \"the option\"\n$source\n}" or die $@;    ## no critic (StringyEval)
while (my @row = splice @texts, 0, $width) {
    local $_ = shift @row;
    our $dependency = $row[0];
    my $value = $code->(@row);
    print {$answers} $_ // '', "\0", $value || '', "\0";
}
