"""`python -m pgwind` is the `pgwind` program."""

from pgwind.cli.main import main

if __name__ == "__main__":
    main()
