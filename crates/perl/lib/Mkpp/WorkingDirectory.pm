package Mkpp::WorkingDirectory;

# A scalar that holds the working directory, whoever changes it.

use strict;
use warnings;

sub TIESCALAR { return bless [], $_[0] }

sub FETCH { return Mpp::File::file_info('.') }

1;
