"""``python -m flow`` is the `glyphflow` command."""

from flow.cli import main

if __name__ == "__main__":
    main()
