"""The phases of a round of dispatching, one in each file. `dispatcher.PHASES` has their order."""
