"""`python -m basp_planner` is the `basp` command."""

from basp_planner.cli.main import main

raise SystemExit(main())
