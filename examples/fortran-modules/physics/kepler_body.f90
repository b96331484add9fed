submodule (kepler) body
  use constants, only: pi, solar_gravity
  implicit none
contains
  module procedure period
    period = 2 * pi * sqrt(radius**3 / solar_gravity)
  end procedure
end submodule
