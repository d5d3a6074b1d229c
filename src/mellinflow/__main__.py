"""`python -m mellinflow`."""

from mellinflow.cli.main import main

raise SystemExit(main())
