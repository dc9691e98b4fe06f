"""Long runs of the tests' own scenarios, which print figures. `./dev long NAME` runs one."""
