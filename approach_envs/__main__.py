"""`python -m approach_envs` is the `approach-envs` command."""

import sys

from approach_envs.cli import main

if __name__ == "__main__":
    sys.exit(main())
