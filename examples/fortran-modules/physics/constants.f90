module constants
  use, intrinsic :: iso_fortran_env, only: real64
  implicit none

  real(real64), parameter :: pi = acos(-1.0_real64)
  real(real64), parameter :: day = 86400
  real(real64), parameter :: astronomical_unit = 1.495978707e11_real64
  real(real64), parameter :: solar_gravity = 1.32712440018e20_real64
end module
