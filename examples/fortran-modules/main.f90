program orbit
  use constants, only: astronomical_unit, day
  use kepler, only: period
  implicit none

  print '(a, i0, a)', 'a year has ', nint(period(astronomical_unit) / day), ' days'
end program
