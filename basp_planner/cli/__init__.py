"""The `basp` command: one module a subcommand, which `main.py` lists.

Each has `configure(parser)`, which adds its arguments, and `run(arguments)`, which may return an exit status.
Its docstring is its text in `basp --help`, and so is a single line. A module imports Numba and Matplotlib only
inside `run`, so that `--help` is quick. `inputs`, `map_inputs` and the three report modules serve the
subcommands, and `precompile` is a step of the build.
"""
