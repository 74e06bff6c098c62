"""`python -m ddgas`."""

from ddgas.cli import main

if __name__ == "__main__":
    main()
