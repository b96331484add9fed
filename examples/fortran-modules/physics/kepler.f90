module kepler
  use, intrinsic :: iso_fortran_env, only: real64
  implicit none

  interface
    ! The seconds that one orbit of the sun takes.
    module function period(radius)
      real(real64), intent(in) :: radius
      real(real64) :: period
    end function
  end interface
end module
