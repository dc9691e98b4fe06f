"""The `basp` command: one module a subcommand, each with `configure` and `run`."""
