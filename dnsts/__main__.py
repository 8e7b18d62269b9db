"""`python -m dnsts`."""

from dnsts.cli import main

if __name__ == "__main__":
    main()
